package protection

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/secret"
)

// coverageTries bounds how often the item of the places is read again because another sweep has written it.
const coverageTries = 5

// longestWait is how long revocations wait for a place that the first sweep could not read.
const longestWait = 5 * time.Minute

// Add writes a secret's tokens to the table. It does not look at the secret's tags, which may not show a change yet.
func (p *Protection) Add(ctx context.Context, arn secret.Address) error {
	hashes, err := hashesOf(func(stage string) (secret.Value, error) {
		value, err := p.Store.Read(ctx, arn, stage)
		if errors.Is(err, fault.ErrNotFound) { // no version has the stage
			return secret.Value{}, nil
		}
		return value, err
	})
	if err != nil {
		return err
	}
	return p.Table.put(ctx, entry{arn: arn, hashes: hashes, protectedAt: time.Now()}.item(), anyRevision)
}

// Remove drops the entries of a secret and of its replicas in the same account, which have its tags.
func (p *Protection) Remove(ctx context.Context, arn secret.Address) error {
	tabled, err := p.Table.read(ctx)
	if err != nil {
		return err
	}
	isOther := func(e entry) bool { return e.arn.Path() != arn.Path() || e.arn.Place().Account != arn.Place().Account }
	return flow.Try(slices.DeleteFunc(tabled.entries, isOther), func(e entry) error {
		return p.Table.drop(ctx, e.arn, anyRevision)
	})
}

// apply leaves an entry as it is if it has been written since it was read, because that write is the newer one.
func (t *Table) apply(ctx context.Context, c change) error {
	var err error
	if c.drop {
		err = t.drop(ctx, c.arn, c.revision)
	} else {
		err = t.put(ctx, c.item(), c.revision)
	}
	if errors.Is(err, errChanged) {
		return nil
	}
	return err
}

// Write brings the table up to date, if there is one. lists has each place that was visited, whether it could be listed or not.
// If those are all of the stack's places, any other is no longer in the settings or the organisation, and is dropped.
func (s Survey) Write(ctx context.Context, lists map[secret.Place]List, isRetry bool) error {
	if s.Table == nil {
		return nil
	}
	home, err := s.Store.Places.Home(ctx)
	err = cmp.Or(s.err, err)
	if err != nil {
		return err
	}
	if _, isHomeUnknown := lists[secret.Place{}]; isHomeUnknown { // no place was tried
		return nil
	}
	organization, hasOrganization := lists[secret.Organization]
	knowsAccounts := !hasOrganization || organization.wasListed
	isEveryPlace := knowsAccounts && !isRetry && !s.ForPerson
	var changes []change
	for _, list := range lists {
		changes = append(changes, list.changes...)
	}
	if isEveryPlace {
		changes = append(changes, s.dropsOutside(lists)...)
	}
	if err := flow.Try(changes, func(c change) error { return s.Table.apply(ctx, c) }); err != nil {
		return err
	}
	return s.writeCoverage(ctx, update{home: home, lists: lists, isRetry: isRetry, isEveryPlace: isEveryPlace})
}

func (s Survey) dropsOutside(lists map[secret.Place]List) (drops []change) {
	for _, e := range s.before.entries {
		if _, isListed := lists[e.arn.Place()]; !isListed {
			drops = append(drops, change{entry: e, drop: true})
		}
	}
	return drops
}

// An update is what a survey has to say about the places.
type update struct {
	home         secret.Place
	lists        map[secret.Place]List
	isRetry      bool
	isEveryPlace bool
}

func (s Survey) writeCoverage(ctx context.Context, u update) error {
	was := s.before.coverage
	for range coverageTries {
		next := u.after(was, scopeOf(s.Settings))
		wouldFillByHalves := u.isRetry && next.scope != was.scope
		if next.equals(was) || wouldFillByHalves {
			return nil
		}
		err := s.Table.put(ctx, next.item(), was.revision)
		if !errors.Is(err, errChanged) {
			return err
		}
		now, err := s.Table.read(ctx)
		if err != nil {
			return err
		}
		was = now.coverage
	}
	return errChanged
}

// after returns the coverage with this update. A place that could not be listed keeps its list, unless that is of another scope.
func (u update) after(was coverage, scope string) coverage {
	next := coverage{home: u.home, scope: scope, hasList: map[secret.Place]bool{}}
	for at, had := range was.hasList {
		if _, isVisited := u.lists[at]; isVisited || !u.isEveryPlace {
			next.hasList[at] = had && was.scope == scope
		}
	}
	for at, list := range u.lists {
		keepsLastList := !list.wasListed && next.hasList[at]
		next.hasList[at] = keepsLastList || list.wasListed && len(list.Unreadable) == 0
	}
	next.awaited, next.waitUntil = u.awaited(was, next)
	return next
}

// awaited returns the places that revocations wait for, and until when. Only the sweep that first fills the table begins a wait.
//
// Without it, a short failure would lift a protection:
//  1. The first sweep is throttled in the place that protects a token, and fills the table without it.
//  2. The request that has been waiting for the table goes on, and revokes that token.
func (u update) awaited(was, next coverage) (places []secret.Place, until time.Time) {
	until = was.waitUntil
	if was.scope != next.scope {
		until = time.Now().Add(longestWait)
	}
	for _, at := range next.places() {
		list, isVisited := u.lists[at]
		mayPass := list.mayPass || !isVisited && slices.Contains(was.awaited, at)
		if mayPass && !next.hasList[at] && time.Now().Before(until) {
			places = append(places, at)
		}
	}
	if len(places) == 0 {
		return nil, time.Time{}
	}
	return places, until
}
