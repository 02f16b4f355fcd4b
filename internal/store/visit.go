package store

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/secret"
)

const (
	accountsAtOnce = 16
	// slowAccount is when an account stops counting towards accountsAtOnce.
	slowAccount = time.Second
)

// A Visit is what came of the work in one place.
type Visit[T any] struct {
	Place secret.Place
	Value T     // as far as the work got
	Err   error // without the place's name
}

// A Work is done in one place. With only home, that is the zero Place.
type Work[T any] func(context.Context, secret.Place) (T, error)

// Everywhere does the work in every place, side by side. Among the visits is one to secret.Organization if that is listed,
// in which nothing is done but to list the accounts. If not even home is known, the one visit has the zero Place.
func Everywhere[T any](ctx context.Context, p *Places, work Work[T]) []Visit[T] {
	if p == nil {
		value, err := work(ctx, secret.Place{})
		return []Visit[T]{{Value: value, Err: err}}
	}
	home, err := p.Home(ctx)
	if err != nil {
		return []Visit[T]{{Err: err}}
	}
	return visit(ctx, p, p.Expected(home, nil), work)
}

// Again is Everywhere for the places of visits that failed, or with none for all. It leaves out those that are listed no more.
func Again[T any](ctx context.Context, p *Places, failed []secret.Place, work Work[T]) []Visit[T] {
	if p == nil || len(failed) == 0 || slices.Contains(failed, secret.Place{}) {
		return Everywhere(ctx, p, work)
	}
	visits := visit(ctx, p, failed, work)
	return slices.DeleteFunc(visits, func(v Visit[T]) bool { return errors.Is(v.Err, fault.ErrUnlisted) })
}

// visit lists the organisation beside the other work, so that a failure of Organizations holds up no account that is known.
func visit[T any](ctx context.Context, p *Places, places []secret.Place, work Work[T]) []Visit[T] {
	known := slices.DeleteFunc(slices.Clone(places), func(at secret.Place) bool { return at == secret.Organization })
	visitor := &visitor[T]{places: p, work: work}
	first := flow.Start(func() []Visit[T] { return visitor.through(ctx, known) })
	if len(known) == len(places) || !p.settings.Organization {
		return first.Wait()
	}
	members, err := p.otherMembers(ctx)
	rest := visitor.through(ctx, p.placesOf(members))
	return slices.Concat(first.Wait(), rest, []Visit[T]{{Place: secret.Organization, Err: err}})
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
	return slices.DeleteFunc(slices.Clone(members), isKnown), err
}

// A visitor is one piece of work on its way through the places.
type visitor[T any] struct {
	places *Places
	work   Work[T]

	mutex       sync.Mutex
	done, total int // places
}

// count adds to the places that are done and to those that are to do, and reports how far the visitor is.
func (t *visitor[T]) count(ctx context.Context, done, more int) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.done += done
	t.total += more
	if done > 0 {
		flow.ReportProgress(ctx, t.done, t.total)
	}
}

func (t *visitor[T]) through(ctx context.Context, places []secret.Place) []Visit[T] {
	t.count(ctx, 0, len(places))
	visits := flow.MapOvertaking(accountsAtOnce, slowAccount, ByAccount(places), func(ofAccount []secret.Place) []Visit[T] {
		visits := t.inAccount(flow.WithProgress(ctx, func(int, int) {}), ofAccount)
		t.count(ctx, len(ofAccount), 0)
		return visits
	})
	return slices.Concat(visits...)
}

// inAccount assumes the role once for all of an account's places, also if that fails.
func (t *visitor[T]) inAccount(ctx context.Context, places []secret.Place) []Visit[T] {
	_, refusal := t.places.routeTo(ctx, secret.Place{Account: places[0].Account, Region: t.places.region})
	return flow.MapOvertaking(len(places), slowAccount, places, func(at secret.Place) Visit[T] {
		if refusal != nil {
			return Visit[T]{Place: at, Err: secret.CauseIn(refusal)}
		}
		value, err := t.work(ctx, at)
		return Visit[T]{Place: at, Value: value, Err: secret.CauseIn(err)}
	})
}

// ByAccount groups places by their account, in the order of the accounts' ids.
func ByAccount(places []secret.Place) (groups [][]secret.Place) {
	byAccount := map[string][]secret.Place{}
	for _, at := range places {
		byAccount[at.Account] = append(byAccount[at.Account], at)
	}
	for _, account := range slices.Sorted(maps.Keys(byAccount)) {
		groups = append(groups, byAccount[account])
	}
	return groups
}

// Failures returns the visits that failed.
func Failures[T any](visits []Visit[T]) (failures secret.PlaceErrors) {
	for _, v := range visits {
		if v.Err != nil {
			failures = append(failures, &secret.PlaceError{Place: v.Place, Cause: v.Err})
		}
	}
	return failures
}
