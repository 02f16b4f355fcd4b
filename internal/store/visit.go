package store

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/secret"
	"revoker/internal/slice"
)

const (
	accountsAtOnce = 16
	// slowAccount is when an account stops counting towards accountsAtOnce.
	slowAccount = time.Second
)

// A Visit is what came of the work in one place.
type Visit[T any] struct {
	Place secret.Place // not named if there is only home
	Value T            // as far as the work got
	Err   error        // without the place's name
}

// Visits are what came of one piece of work in all the places.
type Visits[T any] struct {
	Made []Visit[T]
	// Err is why the work has failed as a whole: in the only place that there is, or before any place could be tried.
	Err error
	// Failed has the failures in some of several places, and that of listing the organisation's accounts.
	Failed secret.PlaceErrors
	// HasListedAccounts is set if the organisation's accounts were asked for, and are known.
	HasListedAccounts bool
}

// Failure returns all that has gone wrong, or nil.
func (v Visits[T]) Failure() error { return cmp.Or(v.Err, v.Failed.OrNil()) }

// A Work is done in one place.
type Work[T any] func(context.Context, secret.Place) (T, error)

// Everywhere does the work in every place, side by side.
func Everywhere[T any](ctx context.Context, p *Places, work Work[T]) Visits[T] {
	home, err := p.Home(ctx)
	if err != nil {
		return Visits[T]{Err: err}
	}
	if p.Several() {
		return visit(ctx, p, p.Expected(home, nil), work)
	}
	value, err := work(ctx, home)
	return Visits[T]{Made: []Visit[T]{{Value: value, Err: err}}, Err: err}
}

// Again is Everywhere for the places that have failed, or with none for all.
func Again[T any](ctx context.Context, p *Places, failed []secret.Area, work Work[T]) Visits[T] {
	if !p.Several() || len(failed) == 0 {
		return Everywhere(ctx, p, work)
	}
	return visit(ctx, p, failed, work)
}

// visit lists the organisation beside the other work, so that a failure of Organizations holds up no account that is known.
// It leaves out the places that are listed no more.
func visit[T any](ctx context.Context, p *Places, places []secret.Area, work Work[T]) Visits[T] {
	known := slice.Without(places, func(area secret.Area) bool { return area.IsOtherAccounts })
	v := &visitor[T]{places: p, work: work}
	first := flow.Start(func() []Visit[T] { return v.through(ctx, known) })
	if len(known) == len(places) || !p.settings.Organization {
		return visitsOf(first.Wait())
	}
	members, err := p.otherMembers(ctx)
	rest := v.through(ctx, p.areasOf(members))
	visits := visitsOf(append(first.Wait(), rest...))
	visits.HasListedAccounts = err == nil
	if err != nil {
		visits.Failed = append(visits.Failed, &secret.PlaceError{Area: secret.OtherAccounts, Cause: err})
	}
	return visits
}

func visitsOf[T any](made []Visit[T]) Visits[T] {
	visits := Visits[T]{Made: slices.DeleteFunc(made, func(v Visit[T]) bool { return errors.Is(v.Err, fault.ErrUnlisted) })}
	for _, v := range visits.Made {
		if v.Err != nil {
			visits.Failed = append(visits.Failed, &secret.PlaceError{Area: v.Place.Area(), Cause: v.Err})
		}
	}
	return visits
}

// otherMembers returns the organisation's active accounts as of now, but for home's and those that are listed by their ids.
func (p *Places) otherMembers(ctx context.Context) ([]string, error) {
	home, err := p.Home(ctx)
	if err != nil {
		return nil, err
	}
	members, err := p.organization.since(ctx, time.Now())
	isKnown := func(account string) bool {
		return account == home.Account || slices.Contains(p.settings.Accounts, account)
	}
	return slice.Without(members, isKnown), err
}

// A visitor is one piece of work on its way through the places.
type visitor[T any] struct {
	places *Places
	work   Work[T]

	mutex       sync.Mutex
	done, total int // places
}

func (v *visitor[T]) expect(places int) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	v.total += places
}

func (v *visitor[T]) reportDone(ctx context.Context, places int) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	v.done += places
	flow.ReportProgress(ctx, v.done, v.total)
}

func (v *visitor[T]) through(ctx context.Context, places []secret.Area) []Visit[T] {
	v.expect(len(places))
	visits := flow.MapOvertaking(accountsAtOnce, slowAccount, ByAccount(places), func(ofAccount []secret.Area) []Visit[T] {
		visits := v.inAccount(flow.WithoutProgress(ctx), ofAccount)
		v.reportDone(ctx, len(ofAccount))
		return visits
	})
	return slices.Concat(visits...)
}

// inAccount assumes the role once for all of an account's places, also if that fails.
func (v *visitor[T]) inAccount(ctx context.Context, places []secret.Area) []Visit[T] {
	_, refusal := v.places.routeTo(ctx, secret.Place{Account: places[0].Account, Region: v.places.region})
	return flow.MapOvertaking(len(places), slowAccount, places, func(area secret.Area) Visit[T] {
		at := area.Place
		if refusal != nil {
			return Visit[T]{Place: at, Err: secret.CauseIn(refusal)}
		}
		value, err := v.work(ctx, at)
		return Visit[T]{Place: at, Value: value, Err: secret.CauseIn(err)}
	})
}

// ByAccount groups places by their account, in the order of the accounts' ids.
func ByAccount(places []secret.Area) [][]secret.Area {
	groups := slice.GroupBy(places, func(at secret.Area) string { return at.Stored().Account })
	slices.SortFunc(groups, func(a, b []secret.Area) int { return a[0].Compare(b[0]) })
	return groups
}
