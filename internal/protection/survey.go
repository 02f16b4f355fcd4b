package protection

import (
	"context"
	"errors"
	"slices"
	"time"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/secret"
	"revoker/internal/token"
)

// A Survey is one sweep's look at the protected secrets. It begins by reading the table, so that it can tell later
// whether `revoker protect` or another sweep has written something newer meanwhile.
type Survey struct {
	*Protection
	before contents
	err    error // why the table could not be read
}

// A List is what a survey has found in one place.
type List struct {
	Unreadable []Unreadable

	wasListed bool
	changes   []change
	mayPass   bool // something could not be listed or read, for a cause that passes
}

// Empty returns the List of a place that has been listed, and has no secret.
func Empty() List { return List{wasListed: true} }

// NotListed returns the List of a place that could not be listed.
func NotListed(cause error) List { return List{mayPass: !fault.IsLasting(cause)} }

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

// BeginSurvey changes nothing.
func (p *Protection) BeginSurvey(ctx context.Context) Survey {
	s := Survey{Protection: p}
	if p.Table != nil {
		s.before, s.err = p.Table.read(ctx)
	}
	return s
}

// IsFilled reports whether a sweep has filled the table, as of the survey's beginning.
func (s Survey) IsFilled() (bool, error) { return s.before.whyNotFilled(s.Settings) == nil, s.err }

// A candidate is a secret that a listing or the table calls protected.
type candidate struct {
	listed secret.Description // zero if only the table has it
	entry                     // with no revision if the table does not have it
}

// A finding is what a candidate protects now.
type finding struct {
	hashes      []token.Hash
	isProtected bool
	lastChanged time.Time // by its description; zero if it has none
	err         error
}

// Read reads the protected secrets among a place's whole listing, and those that the table has of that place. It changes nothing.
func (s Survey) Read(ctx context.Context, at secret.Place, listed []secret.Description) List {
	candidates := s.candidates(at, listed)
	findings := flow.Map(candidates, func(c candidate) finding {
		if s.Table == nil {
			hashes, err := s.Protection.Read(ctx, c.listed)
			return finding{hashes: hashes, isProtected: true, err: err}
		}
		return s.look(ctx, c.arn)
	})
	list := List{wasListed: true}
	for i, now := range findings {
		c := candidates[i]
		isTabled := c.revision != ""
		switch {
		case now.err != nil:
			list.Unreadable = append(list.Unreadable, Unreadable{Address: c.address(), Err: now.err})
			list.mayPass = list.mayPass || !fault.IsLasting(now.err)
		case !now.isProtected && isTabled && !c.mayBeNewerThan(now.lastChanged):
			list.changes = append(list.changes, change{entry: c.entry, drop: true})
		case now.isProtected && (!isTabled || !slices.Equal(now.hashes, c.hashes)):
			c.hashes = now.hashes
			list.changes = append(list.changes, change{entry: c.entry})
		}
	}
	return list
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

func (s Survey) candidates(at secret.Place, listed []secret.Description) (candidates []candidate) {
	index := map[secret.Address]int{}
	for i, d := range onlyProtected(listed) {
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
func (p *Protection) look(ctx context.Context, arn secret.Address) finding {
	if !p.Settings.Covers(arn) {
		return finding{}
	}
	d, err := p.Store.Describe(ctx, arn)
	if errors.Is(err, fault.ErrNotFound) {
		return finding{}
	}
	if err != nil || !isProtected(d) {
		return finding{lastChanged: d.LastChanged, err: err}
	}
	hashes, err := p.Read(ctx, d)
	return finding{hashes: hashes, isProtected: true, err: err}
}
