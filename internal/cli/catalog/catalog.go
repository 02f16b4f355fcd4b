// Package catalog lists secrets in the order of their names, and finds the name that was meant.
package catalog

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"revoker/internal/app"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/slice"
	"revoker/internal/store"
)

// Under returns home's secrets under a prefix, which may be empty, and need not be one of the app's.
func Under(ctx context.Context, secrets *store.Store, filter store.Filter, prefix string) ([]secret.Description, error) {
	filter.Prefixes = settings.ListBy(prefix)
	listed, err := sorted(secrets.List(ctx, filter))
	return slice.Where(listed, func(d secret.Description) bool { return settings.Under(prefix, d.Name) }), err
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
	return slice.Map(listed, func(d secret.Description) string { return d.Name })
}

// Found is what the listing of every place has brought. With only home, it has no Places and none that Failed.
type Found struct {
	Secrets []secret.Description // home's first; also those that a place listed before it failed
	Places  []secret.Area        // that were listed to their end
	Failed  secret.PlaceErrors
}

// Everything returns every place's secrets that are not deleted, under the prefixes or not.
func Everything(ctx context.Context, secrets *store.Store) (Found, error) {
	return everywhere(ctx, secrets.Places, func(ctx context.Context, at secret.Place) iter.Seq2[secret.Description, error] {
		return secrets.List(ctx, store.Filter{Place: at})
	})
}

// InScope returns every place's secrets under the app's prefixes, the deleted ones too.
func InScope(ctx context.Context, a *app.App) (Found, error) {
	return everywhere(ctx, a.Store.Places, func(ctx context.Context, at secret.Place) iter.Seq2[secret.Description, error] {
		return a.Store.InScope(ctx, a.Settings, store.Filter{Place: at, Deleted: true})
	})
}

type lister func(context.Context, secret.Place) iter.Seq2[secret.Description, error]

// everywhere fails only if the one place cannot be listed, or if no place can be tried.
func everywhere(ctx context.Context, places *store.Places, list lister) (Found, error) {
	visits := store.Everywhere(ctx, places, func(ctx context.Context, at secret.Place) ([]secret.Description, error) {
		return store.Collect(list(ctx, at))
	})
	if visits.Err != nil || len(visits.Failed) > 0 && ctx.Err() != nil {
		return Found{}, fmt.Errorf("the secrets cannot be listed: %w", visits.Failure())
	}
	found := Found{Failed: visits.Failed}
	for _, v := range visits.Made {
		if v.Err == nil && places.Several() {
			found.Places = append(found.Places, v.Place.Area())
		}
		found.Secrets = append(found.Secrets, v.Value...)
	}
	slices.SortFunc(found.Secrets, func(a, b secret.Description) int { return Compare(a.Address(), b.Address()) })
	return found, nil
}

// Compare orders secrets by their place, with names first, and then by their name.
func Compare(a, b secret.Address) int {
	return cmp.Or(a.Place().Compare(b.Place()), cmp.Compare(a.Name(), b.Name()))
}
