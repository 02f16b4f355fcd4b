// Package catalog lists secrets in the order of their names, and finds the name that was meant.
package catalog

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"revoker/internal/app"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/store"
)

// All returns home's secrets that are not deleted, under the prefixes or not.
func All(ctx context.Context, secrets *store.Store) ([]secret.Description, error) {
	return sorted(secrets.List(ctx, store.Filter{Prefixes: settings.ListBy("")}))
}

// Under returns home's secrets under a prefix, the deleted ones too.
func Under(ctx context.Context, secrets *store.Store, prefix string) ([]secret.Description, error) {
	listed, err := sorted(secrets.List(ctx, store.Filter{Prefixes: settings.ListBy(prefix), Deleted: true}))
	return slices.DeleteFunc(listed, func(d secret.Description) bool { return !settings.Under(prefix, d.Name) }), err
}

// AtHome returns home's secrets under the app's prefixes.
func AtHome(ctx context.Context, a *app.App, filter store.Filter) ([]secret.Description, error) {
	return sorted(a.Store.InScope(ctx, a.Settings, filter))
}

func sorted(listing iter.Seq2[secret.Description, error]) ([]secret.Description, error) {
	listed, err := store.Collect(listing)
	if err != nil {
		return nil, fmt.Errorf("the secrets cannot be listed: %w", err)
	}
	slices.SortFunc(listed, func(a, b secret.Description) int { return strings.Compare(a.Name, b.Name) })
	return listed, nil
}

// Nearest returns the name that is closest to a mistyped one, or "" if none is close.
func Nearest(typed string, names []string) (best string) {
	if slices.Contains(names, typed) {
		return typed
	}
	limit := max(2, len(typed)/5) + 1
	for _, name := range names {
		distance := levenshtein.ComputeDistance(strings.ToLower(typed), strings.ToLower(name))
		if strings.HasSuffix(name, "/"+typed) { // its folder was left out
			distance = 1
		}
		if distance < limit {
			best = name
			limit = distance
		}
	}
	return best
}

// Names returns the secrets' names.
func Names(listed []secret.Description) []string {
	var names []string
	for _, d := range listed {
		names = append(names, d.Name)
	}
	return names
}
