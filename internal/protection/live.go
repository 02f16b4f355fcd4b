package protection

import (
	"context"
	"fmt"
	"slices"
	"time"

	"revoker/internal/flow"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/store"
	"revoker/internal/token"
)

const cacheTime = time.Minute

// everyPlace is the key under which the holders of all places are cached together.
var everyPlace = secret.Place{Account: "*"}

// cached returns the protected secrets of a place, at most a minute old.
func (p *Protection) cached(ctx context.Context, at secret.Place, read func() ([]holder, error)) ([]holder, error) {
	cache, _ := p.caches.LoadOrStore(at, &flow.Cache[[]holder]{})
	return cache.(*flow.Cache[[]holder]).Get(ctx, time.Now().Add(-cacheTime), read)
}

// holdersIn returns the protected secrets of one place, at most a minute old. It fails if one cannot be read.
func (p *Protection) holdersIn(ctx context.Context, at secret.Place) ([]holder, error) {
	isAway, err := p.Store.Places.IsAway(ctx, at)
	if err != nil {
		return nil, err
	}
	if !isAway {
		at = secret.Place{}
	}
	return p.cached(ctx, at, func() ([]holder, error) { return p.readPlace(ctx, at) })
}

// readPlace lists by tag, so its time does not grow with the number of other secrets.
func (p *Protection) readPlace(ctx context.Context, at secret.Place) ([]holder, error) {
	listed, err := store.Collect(p.Store.InScope(ctx, p.Settings, store.Filter{Place: at, TagKeys: tags.ProtectedKeys()}))
	if err != nil {
		return nil, err
	}
	return flow.TryMap(onlyProtected(listed), func(d secret.Description) (holder, error) {
		hashes, err := p.Read(ctx, d)
		if err != nil {
			return holder{}, fmt.Errorf("%s: %w", d.Name, err)
		}
		return holder{arn: d.ARN, address: d.Address(), hashes: hashes}, nil
	})
}

func onlyProtected(listed []secret.Description) []secret.Description {
	return slices.DeleteFunc(slices.Clone(listed), func(d secret.Description) bool { return !isProtected(d) })
}

func isProtected(d secret.Description) bool { return !d.Deleted && tags.ReadOwnerTags(d).Protected }

// Read returns the tokens that a protected secret from a listing protects, as sorted hashes.
func (p *Protection) Read(ctx context.Context, d secret.Description) ([]token.Hash, error) {
	return hashesOf(func(stage string) (secret.Value, error) {
		if stage != secret.Current && d.Version(stage) == "" {
			return secret.Value{}, nil
		}
		return p.Store.ReadListed(ctx, d.ARN, stage)
	})
}

// hashesOf returns the tokens that a secret's values protect, as sorted hashes.
func hashesOf(read func(stage string) (secret.Value, error)) ([]token.Hash, error) {
	lists, err := flow.TryMap([]string{secret.Current, secret.Pending, secret.Previous}, func(stage string) ([]token.Token, error) {
		value, err := read(stage)
		return rules.ProtectedIn(value, stage), err
	})
	var hashes []token.Hash
	for _, t := range slices.Concat(lists...) {
		hashes = append(hashes, t.Hash())
	}
	slices.Sort(hashes)
	return slices.Compact(hashes), err
}
