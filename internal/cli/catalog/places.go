package catalog

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"

	"revoker/internal/app"
	"revoker/internal/secret"
	"revoker/internal/store"
)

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
