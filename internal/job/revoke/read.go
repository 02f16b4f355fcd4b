package revoke

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/rules"
	"revoker/internal/secret/mark"
	"revoker/internal/token"
)

// read completes the snapshot with the versions that the task is about, and their values.
func (r *Revoker) read(ctx context.Context, s *rules.Snapshot, t rules.Task) error {
	s.Pin = cmp.Or(t.Progress.Pin, rules.PinOf(s.Description))
	if mark.ReadOwnerTags(s.Description).Protected {
		return nil // nothing more is needed to refuse
	}
	if err := r.load(ctx, s, append(s.Labelled(), s.Pin.Current, s.Pin.Previous, s.Pin.Pending)...); err != nil {
		return err
	}
	s.Now = time.Now()
	if rules.NeedsVersions(*s, t) {
		versions, err := r.Store.Versions(ctx, s.ARN)
		if err != nil {
			return err
		}
		s.Versions = versions
		s.Now = time.Now()
	}
	s.Pin, s.Superseded = rules.Repin(*s, t)
	if s.Superseded {
		return nil
	}
	return r.load(ctx, s, append(rules.RenewedVersions(*s), s.Pin.Current)...)
}

// readProtected completes the snapshot with the protected tokens, unless the task is refused anyway.
func (r *Revoker) readProtected(ctx context.Context, s *rules.Snapshot) (err error) {
	if s.Superseded || mark.ReadOwnerTags(s.Description).Protected {
		return nil
	}
	s.Protected, err = r.Protection.TokensOutside(ctx, s.ARN, tokensIn(*s))
	return err
}

// readOlder returns a copy of the snapshot with every version, labelled or not.
func (r *Revoker) readOlder(ctx context.Context, s rules.Snapshot) rules.Snapshot {
	var err error
	if s.Versions == nil {
		s.Versions, err = r.Store.Versions(ctx, s.ARN)
	}
	if s.Values = maps.Clone(s.Values); err != nil {
		s.Unread = map[string]error{"": err}
	} else {
		s.Unread = r.loadEach(ctx, &s, slices.Collect(maps.Keys(s.Versions)))
	}
	s.Now = time.Now()
	return s
}

// ReadAll reads every version into the snapshot.
func (r *Revoker) ReadAll(ctx context.Context, s *rules.Snapshot) error {
	*s = r.readOlder(ctx, *s)
	return first(s.Unread)
}

// load reads the versions that have not been read. One that has no value is left out.
func (r *Revoker) load(ctx context.Context, s *rules.Snapshot, versions ...string) error {
	return first(r.loadEach(ctx, s, versions))
}

func (r *Revoker) loadEach(ctx context.Context, s *rules.Snapshot, versions []string) (failures map[string]error) {
	versions = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(versions))), func(v string) bool { return v == "" || s.Has(v) })
	var mutex sync.Mutex
	failures = map[string]error{}
	flow.Each(versions, func(version string) {
		value, err := r.Store.ReadVersion(ctx, s.ARN, version)
		mutex.Lock()
		defer mutex.Unlock()
		if err == nil {
			s.Values[version] = value
		} else if !errors.Is(err, fault.ErrNotFound) {
			failures[version] = err
		}
	})
	return failures
}

func first(failures map[string]error) error {
	if len(failures) == 0 {
		return nil
	}
	return failures[slices.Min(slices.Collect(maps.Keys(failures)))]
}

func tokensIn(s rules.Snapshot) (tokens []token.Token) {
	for _, value := range s.Values {
		for _, found := range value.Tokens {
			tokens = append(tokens, found.Token)
		}
	}
	return tokens
}
