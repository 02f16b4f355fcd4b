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
	"revoker/internal/slice"
	"revoker/internal/token"
)

// An Update is one sweep's look at the protected secrets. It begins by reading the table, so that it can tell later
// whether `revoker protect` or another sweep has written something newer meanwhile.
type Update struct {
	*Protection
	before contents
	err    error // why the table could not be read
}

// A PlaceResult is what an update has found in one place.
type PlaceResult struct {
	Unreadable []Unreadable

	wasListed bool
	changes   []change
	mayPass   bool // something could not be listed or read, for a cause that passes
}

// Empty returns the result for a place that has been listed, and has no secret.
func Empty() PlaceResult { return PlaceResult{wasListed: true} }

// NotListed returns the result for a place that could not be listed.
func NotListed(cause error) PlaceResult { return PlaceResult{mayPass: !fault.IsLasting(cause)} }

// Unreadable is a protected secret that could not be read.
type Unreadable struct {
	Address secret.Address
	Err     error
}

// A change is a write to the table, which holds only if the entry still has its revision.
type change struct {
	entry
	drop bool
}

// BeginUpdate changes nothing.
func (p *Protection) BeginUpdate(ctx context.Context) Update {
	s := Update{Protection: p}
	if p.Table != nil {
		s.before, s.err = p.Table.read(ctx)
	}
	return s
}

// IsFilled reports whether a sweep has filled the table, as of the update's beginning.
func (s Update) IsFilled() (bool, error) { return s.before.whyNotFilled(s.Settings) == nil, s.err }

// A candidate is a secret that a listing or the table calls protected.
type candidate struct {
	listed secret.Description // zero if only the table has it
	entry                     // with no revision if the table does not have it
}

// A candidateState is what a candidate protects now.
type candidateState struct {
	hashes      []token.Hash
	isProtected bool
	lastChanged time.Time // by its description; zero if it has none
	err         error
}

// Read reads the protected secrets among a place's whole listing, and those that the table has of that place. It changes nothing.
func (s Update) Read(ctx context.Context, at secret.Place, listed []secret.Description) PlaceResult {
	candidates := s.candidates(at, listed)
	states := flow.Map(candidates, func(c candidate) candidateState {
		if s.Table == nil {
			hashes, err := s.Protection.Read(ctx, c.listed)
			return candidateState{hashes: hashes, isProtected: true, err: err}
		}
		return s.look(ctx, c.arn)
	})
	result := PlaceResult{wasListed: true}
	for i, now := range states {
		c := candidates[i]
		isTabled := c.revision != ""
		switch {
		case now.err != nil:
			result.Unreadable = append(result.Unreadable, Unreadable{Address: c.address(), Err: now.err})
			result.mayPass = result.mayPass || !fault.IsLasting(now.err)
		case !now.isProtected && isTabled && !c.mayBeNewerThan(now.lastChanged):
			result.changes = append(result.changes, change{entry: c.entry, drop: true})
		case now.isProtected && (!isTabled || !slices.Equal(now.hashes, c.hashes)):
			c.hashes = now.hashes
			result.changes = append(result.changes, change{entry: c.entry})
		}
	}
	return result
}

// staleFor is how long a description is taken to be able to lag.
const staleFor = 5 * time.Minute

// mayBeNewerThan reports whether a description with no tag, which last changed then, may be from before `revoker protect` set that.
func (e entry) mayBeNewerThan(lastChanged time.Time) bool {
	return !lastChanged.IsZero() && lastChanged.Before(e.protectedAt) && time.Since(e.protectedAt) < staleFor
}

func (c candidate) address() secret.Address {
	if c.listed.ARN == "" {
		return c.arn
	}
	return c.listed.Address()
}

func (s Update) candidates(at secret.Place, listed []secret.Description) (candidates []candidate) {
	index := map[secret.Address]int{}
	for i, d := range slice.Where(listed, isProtected) {
		index[d.ARN] = i
		candidates = append(candidates, candidate{listed: d, entry: entry{arn: d.ARN}})
	}
	for _, e := range s.before.entries {
		if i, isListed := index[e.arn]; isListed {
			candidates[i].entry = e
		} else if e.arn.Place() == at {
			candidates = append(candidates, candidate{entry: e})
		}
	}
	return candidates
}

// look describes the secret itself, since a listing may be minutes behind its tags and versions.
func (p *Protection) look(ctx context.Context, arn secret.Address) candidateState {
	if !p.Settings.Covers(arn) {
		return candidateState{}
	}
	d, err := p.Store.Describe(ctx, arn)
	if errors.Is(err, fault.ErrNotFound) {
		return candidateState{}
	}
	if err != nil || !isProtected(d) {
		return candidateState{lastChanged: d.LastChanged, err: err}
	}
	hashes, err := p.Read(ctx, d)
	return candidateState{hashes: hashes, isProtected: true, err: err}
}

// WithoutList returns the places of which the table had no list when the update began. seen has places that it may not know yet.
func (s Update) WithoutList(seen []secret.Area) []secret.Area { return s.withoutList(s.before, seen) }

// IsOfOtherScope reports whether a sweep with other prefixes or providers had filled the table when the update began.
func (s Update) IsOfOtherScope() bool {
	return s.before.scope != "" && !s.before.hasScopeOf(s.Settings)
}

// Narrows reports whether the table has what an update of these places cannot renew: another scope, or another place.
func (s Update) Narrows(results map[secret.Area]PlaceResult) bool {
	for at := range s.before.hasList {
		if _, isVisited := results[at]; !isVisited {
			return true
		}
	}
	return s.IsOfOtherScope()
}

// placesTries bounds how often the item of the places is read again because another sweep has written it.
const placesTries = 5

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

// Write brings the table up to date, if there is one. results has each place that was visited, whether it could be listed or not.
// If those are all of the stack's places, any other is no longer in the settings or the organisation, and is dropped.
func (s Update) Write(ctx context.Context, results map[secret.Area]PlaceResult, isRetry bool) error {
	if s.Table == nil {
		return nil
	}
	home, err := s.Store.Places.Home(ctx)
	err = cmp.Or(s.err, err)
	if err != nil {
		return err
	}
	organization, hasOrganization := results[secret.OtherAccounts]
	knowsAccounts := !hasOrganization || organization.wasListed
	isEveryPlace := knowsAccounts && !isRetry && !s.ForPerson
	var changes []change
	for _, result := range results {
		changes = append(changes, result.changes...)
	}
	if isEveryPlace {
		changes = append(changes, s.dropsOutside(results)...)
	}
	if err := flow.Try(changes, func(c change) error { return s.Table.apply(ctx, c) }); err != nil {
		return err
	}
	return s.writePlaces(ctx, placesUpdate{home: home, results: results, isRetry: isRetry, isEveryPlace: isEveryPlace})
}

func (s Update) dropsOutside(results map[secret.Area]PlaceResult) (drops []change) {
	for _, e := range s.before.entries {
		if _, isListed := results[e.arn.Place().Area()]; !isListed {
			drops = append(drops, change{entry: e, drop: true})
		}
	}
	return drops
}

// A placesUpdate is what an update has to say about the places.
type placesUpdate struct {
	home         secret.Place
	results      map[secret.Area]PlaceResult
	isRetry      bool
	isEveryPlace bool
}

func (s Update) writePlaces(ctx context.Context, u placesUpdate) error {
	was := s.before.placesItem
	for range placesTries {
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
		was = now.placesItem
	}
	return errChanged
}

// after returns the item with this update. A place that could not be listed keeps its list, unless that is of another scope:
//  1. A sweep records what a place protects under the prefix slack/.
//  2. The stack gets the prefix github/ too, and the next sweep cannot list that place.
//  3. The old list would pass for whole, although it lacks the protected secrets under github/.
func (u placesUpdate) after(was placesItem, scope string) placesItem {
	next := placesItem{home: u.home, scope: scope, hasList: map[secret.Area]bool{}}
	for at, had := range was.hasList {
		if _, isVisited := u.results[at]; isVisited || !u.isEveryPlace {
			next.hasList[at] = had && was.scope == scope
		}
	}
	for at, result := range u.results {
		keepsLastList := !result.wasListed && next.hasList[at]
		next.hasList[at] = keepsLastList || result.wasListed && len(result.Unreadable) == 0
	}
	next.awaited, next.waitUntil = u.awaited(was, next)
	return next
}

// awaited returns the places that revocations wait for, and until when. Only the sweep that first fills the table begins a wait.
//
// Without it, a short failure would lift a protection:
//  1. The first sweep is throttled in the place that protects a token, and fills the table without it.
//  2. The request that has been waiting for the table goes on, and revokes that token.
func (u placesUpdate) awaited(was, next placesItem) (places []secret.Area, until time.Time) {
	until = was.waitUntil
	if was.scope != next.scope {
		until = time.Now().Add(longestWait)
	}
	for _, at := range next.places() {
		result, isVisited := u.results[at]
		mayPass := result.mayPass || !isVisited && slices.Contains(was.awaited, at)
		if mayPass && !next.hasList[at] && time.Now().Before(until) {
			places = append(places, at)
		}
	}
	if len(places) == 0 {
		return nil, time.Time{}
	}
	return places, until
}
