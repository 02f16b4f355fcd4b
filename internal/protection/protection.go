// Package protection knows the tokens that must never be revoked.
//
// protection.go answers a revocation. With several places, table.go holds what they all protect, and update.go brings that up to date.
package protection

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
	"revoker/internal/slice"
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

	// Others protect too, whatever the settings are.
	Others []Other

	atHome, everywhere holderCache
	away               sync.Map // of *holderCache, by place
}

// An Other is the protection of a stack that the command line has found, and was not told to use.
type Other struct {
	*Protection
	Stack string
}

func (o Other) explain(err error) error {
	return fmt.Errorf("what the stack %s protects cannot be read (--no-stack goes on without it): %w", o.Stack, err)
}

type holderCache = flow.Cache[[]holder]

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
	WithoutList []secret.Area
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
	for _, other := range p.Others {
		if err := other.AddOwn(ctx, holders, among); err != nil {
			return other.explain(err)
		}
	}
	if !slices.ContainsFunc(among, func(t token.Token) bool { return t.Provider() == p.Own.Provider }) {
		return nil
	}
	own, err := p.Own.Read(ctx)
	for _, t := range own {
		holders[t.Hash()] = ""
	}
	return err
}

// For returns what is protected, for a revocation whose target is in this place. It fails if that cannot be read.
func (p *Protection) For(ctx context.Context, target secret.Place) (Known, error) {
	theirs, err := p.OfOthers(ctx, target)
	if err != nil {
		return Known{}, err
	}
	known, err := p.bySettings(ctx, target)
	return theirs.with(known), err
}

// OfOthers is For, for the others alone.
func (p *Protection) OfOthers(ctx context.Context, target secret.Place) (all Known, _ error) {
	for _, other := range p.Others {
		known, err := other.For(ctx, target)
		if errors.Is(err, fault.ErrUnlisted) { // the target's place is not one of that stack's
			known, err = other.For(ctx, secret.Place{})
		}
		if err != nil {
			return Known{}, other.explain(err)
		}
		all = all.with(known)
	}
	return all, nil
}

func (k Known) with(more Known) Known {
	isNamed := func(area secret.Area) bool { return slices.Contains(k.WithoutList, area) }
	return Known{
		holders:     slices.Concat(k.holders, more.holders),
		WithoutList: append(k.WithoutList, slices.DeleteFunc(more.WithoutList, isNamed)...),
	}
}

// bySettings reads the protected secrets of home and of the target's place, at most a minute old, and the table for all others.
func (p *Protection) bySettings(ctx context.Context, target secret.Place) (Known, error) {
	if !p.Store.Places.Several() {
		return p.readHome(ctx)
	}
	if p.Table == nil {
		return p.readEveryPlace(ctx)
	}
	waitForTable := flow.StartTry(func() (contents, error) { return p.Table.read(ctx) })
	near, nearErr := p.readNear(ctx, target)
	tabled, tableErr := waitForTable()
	notFilled := tabled.whyNotFilled(p.Settings)
	switch {
	case nearErr != nil:
		return Known{}, nearErr
	case tableErr != nil: // not as a denial, so that the work is queued whatever the cause
		return Known{}, errors.New(tableErr.Error())
	case notFilled != nil && p.ForPerson:
		return p.readInPlaceOf(ctx, tabled, notFilled)
	case notFilled != nil:
		return Known{}, notFilled
	}
	wasRead := func(area secret.Area) bool { return area == tabled.home.Area() || area == target.Area() }
	// What has just been read comes last, so that a holder that is sure to be protected is the one that is named.
	return Known{holders: append(tabled.holders(), near...), WithoutList: slices.DeleteFunc(p.withoutList(tabled, nil), wasRead)}, nil
}

// readInPlaceOf reads every place, since the table is not filled.
func (p *Protection) readInPlaceOf(ctx context.Context, tabled contents, notFilled error) (Known, error) {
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

// withoutList returns the places of which the table has no list. seen has places that it may not know yet.
func (p *Protection) withoutList(tabled contents, seen []secret.Area) []secret.Area {
	expected := p.Store.Places.Expected(tabled.home, append(tabled.places(), seen...))
	return slices.DeleteFunc(expected, func(at secret.Area) bool { return tabled.hasList[at] })
}

func (p *Protection) readEveryPlace(ctx context.Context) (Known, error) {
	holders, err := p.everywhere.Get(ctx, time.Now().Add(-oldest), func() (holders []holder, _ error) {
		visits := store.Everywhere(ctx, p.Store.Places, p.holdersIn)
		for _, v := range visits.Made {
			holders = append(holders, v.Value...)
		}
		return holders, visits.Failure()
	})
	return Known{holders: holders}, err
}

// readNear reads home, and beside it the target's place if that is another.
func (p *Protection) readNear(ctx context.Context, target secret.Place) ([]holder, error) {
	waitForHome := flow.StartTry(func() (Known, error) { return p.readHome(ctx) })
	there, err := p.holdersIn(ctx, target)
	home, homeErr := waitForHome()
	return slices.Concat(home.holders, there), cmp.Or(homeErr, err)
}

func (p *Protection) readHome(ctx context.Context) (Known, error) {
	holders, err := p.atHome.Get(ctx, time.Now().Add(-oldest), func() ([]holder, error) { return p.readListed(ctx, store.Filter{}) })
	return Known{holders: holders}, err
}

// oldest is how long what has been read of a place is used.
const oldest = time.Minute

// holdersIn returns the protected secrets of one place. It fails if one cannot be read.
func (p *Protection) holdersIn(ctx context.Context, at secret.Place) ([]holder, error) {
	isAway, err := p.Store.Places.IsAway(ctx, at)
	if err != nil {
		return nil, err
	}
	if !isAway {
		home, err := p.readHome(ctx)
		return home.holders, err
	}
	cache, _ := p.away.LoadOrStore(at, &holderCache{})
	read := func() ([]holder, error) { return p.readListed(ctx, store.Filter{Place: at}) }
	return cache.(*holderCache).Get(ctx, time.Now().Add(-oldest), read)
}

// readListed lists by tag, so its time does not grow with the number of other secrets.
func (p *Protection) readListed(ctx context.Context, filter store.Filter) ([]holder, error) {
	filter.TagKeys = tags.ProtectedKeys()
	listed, err := store.Collect(p.Store.InScope(ctx, p.Settings, filter))
	if err != nil {
		return nil, err
	}
	return flow.TryMap(slice.Where(listed, isProtected), func(d secret.Description) (holder, error) {
		hashes, err := p.Read(ctx, d)
		if err != nil {
			return holder{}, fmt.Errorf("%s: %w", d.Name, err)
		}
		return holder{arn: d.ARN, address: d.Address(), hashes: hashes}, nil
	})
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
	hashes := slice.Map(slices.Concat(lists...), token.Token.Hash)
	return slice.SortedSet(hashes), err
}
