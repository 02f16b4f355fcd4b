// Package protection knows the tokens that must never be revoked.
//
// protection.go answers a revocation, and live.go reads the protected secrets of one place. With several places,
// table.go holds what they all protect, and update.go brings that up to date.
package protection

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"revoker/internal/flow"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
	"revoker/internal/store"
	"revoker/internal/token"
)

// Protection is safe for concurrent use.
type Protection struct {
	Settings settings.Settings
	Store    *store.Store
	Own      OwnTokens
	Table    *Table // nil if there is none
	// ForPerson is set at the command line. It reads every place itself while the table is not filled. Its sweep
	// drops no place from the table, since its flags may list fewer than the stack does.
	ForPerson bool

	caches sync.Map // of *flow.Cache, by place
}

// OwnTokens are those that revoker itself works with.
type OwnTokens struct {
	Provider string
	Read     func(context.Context) ([]token.Token, error)
}

// A holder is a protected secret, with the tokens that it protects.
type holder struct {
	arn     secret.Address
	address secret.Address // what results call it
	hashes  []token.Hash
}

// Known is what is protected, as far as it is known.
type Known struct {
	holders []holder
	// WithoutList has the places that may protect more.
	WithoutList []secret.Place
}

// Outside returns each protected token's holder. It leaves out the secret with this ARN, whose own tags the caller has just read.
func (k Known) Outside(arn secret.Address) map[token.Hash]string {
	holders := map[token.Hash]string{}
	for _, h := range k.holders {
		if h.arn == arn {
			continue
		}
		for _, hash := range h.hashes {
			holders[hash] = string(h.address)
		}
	}
	return holders
}

// AddOwn adds revoker's own tokens to holders, with no name, if a token among these could be one.
func (p *Protection) AddOwn(ctx context.Context, holders map[token.Hash]string, among []token.Token) error {
	if !slices.ContainsFunc(among, func(t token.Token) bool { return t.Provider() == p.Own.Provider }) {
		return nil
	}
	own, err := p.Own.Read(ctx)
	for _, t := range own {
		holders[t.Hash()] = ""
	}
	return err
}

// For returns what is protected, for a revocation whose target is in this place. It reads the protected secrets of home and of
// that place, at most a minute old, and the table for all others. It fails if any of these cannot be read.
func (p *Protection) For(ctx context.Context, target secret.Place) (Known, error) {
	if !p.Store.Places.Several() {
		holders, err := p.holdersIn(ctx, secret.Place{})
		return Known{holders: holders}, err
	}
	if p.Table == nil {
		return p.readEveryPlace(ctx)
	}
	type reading struct {
		holders []holder
		err     error
	}
	live := flow.Start(func() reading {
		lists, err := flow.TryMap([]secret.Place{{}, target}, func(at secret.Place) ([]holder, error) { return p.holdersIn(ctx, at) })
		return reading{slices.Concat(lists...), err}
	})
	tabled, err := p.Table.read(ctx)
	near := live.Wait()
	switch {
	case near.err != nil:
		return Known{}, near.err
	case err != nil: // not as a denial, so that the work is queued whatever the cause
		return Known{}, errors.New(err.Error())
	}
	notFilled := tabled.whyNotFilled(p.Settings)
	if notFilled == nil {
		return p.combine(tabled, near.holders, target), nil
	}
	if !p.ForPerson {
		return Known{}, notFilled
	}
	known, err := p.readEveryPlace(ctx)
	if err != nil { // it is no denial, since the queue can finish the work once a sweep has run
		return Known{}, fmt.Errorf("%w, and they could not all be read now (%s)", notFilled, err.Error())
	}
	// A listing lags, so only the table may have what `revoker protect` has just written.
	return Known{holders: append(tabled.holders(), known.holders...)}, nil
}

func (c contents) holders() (holders []holder) {
	for _, e := range c.entries {
		h := holder{arn: e.arn, address: e.arn, hashes: e.hashes}
		if e.arn.Place() == c.home {
			h.address = secret.Address(e.arn.Name())
		}
		holders = append(holders, h)
	}
	return holders
}

// combine puts what has just been read last, so that a holder that is sure to be protected is the one that is named.
func (p *Protection) combine(tabled contents, near []holder, target secret.Place) Known {
	known := Known{holders: append(tabled.holders(), near...)}
	for _, at := range p.Store.Places.Expected(tabled.home, tabled.places()) {
		if !tabled.hasList[at] && at != tabled.home && at != target {
			known.WithoutList = append(known.WithoutList, at)
		}
	}
	return known
}

func (p *Protection) readEveryPlace(ctx context.Context) (Known, error) {
	holders, err := p.cached(ctx, everyPlace, func() ([]holder, error) {
		visits := store.Everywhere(ctx, p.Store.Places, p.holdersIn)
		var holders []holder
		for _, v := range visits {
			holders = append(holders, v.Value...)
		}
		return holders, store.Failures(visits).OrNil()
	})
	return Known{holders: holders}, err
}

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
