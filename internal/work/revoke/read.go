package revoke

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/protection"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/token"
)

// read returns the snapshot with all that Select needs, or else a result that says what could not be read.
func (r *Revoker) read(ctx context.Context, s rules.Snapshot, t rules.Task) (rules.Snapshot, job.Result) {
	s.Pin = rules.SeenPin(s, t)
	if tags.ReadOwnerTags(s.Description).Protected {
		return s, job.Result{} // nothing more is needed to refuse
	}
	s, err := r.readPinned(ctx, s, t)
	if err != nil {
		return s, job.Postponed(rules.CannotRead, err)
	}
	if s.Superseded {
		return s, job.Result{}
	}
	s, err = r.ReadProtected(ctx, s, tokensIn(s))
	if err != nil {
		return s, job.Postponed(rules.CannotCheckProtected, err)
	}
	return s, job.Result{}
}

// ReadProtected returns the snapshot with all that may protect these tokens. The snapshot may be of no secret.
func (r *Revoker) ReadProtected(ctx context.Context, s rules.Snapshot, tokens []token.Token) (rules.Snapshot, error) {
	if s.Protected == nil {
		known, err := r.Protection.For(ctx, s.ARN.Place())
		if err != nil {
			return s, err
		}
		s = knowing(s, known)
	}
	return s, r.Protection.AddOwn(ctx, s.Protected, tokens)
}

func knowing(s rules.Snapshot, known protection.Known) rules.Snapshot {
	s.Protected = known.Outside(s.ARN)
	s.WithoutList = known.WithoutList
	return s
}

// readPinned settles which versions the task is about, and reads them with those that have a stage.
func (r *Revoker) readPinned(ctx context.Context, s rules.Snapshot, t rules.Task) (rules.Snapshot, error) {
	s, err := r.load(ctx, s, append(s.Labelled(), s.Pin.Current, s.Pin.Previous, s.Pin.Pending)...)
	if err != nil {
		return s, err
	}
	if rules.NeedsVersions(s, t) {
		s.Versions, err = r.Store.Versions(ctx, s.ARN)
		s.Now = time.Now()
	}
	if err != nil {
		return s, err
	}
	s.Pin, s.Superseded = rules.Repin(s, t)
	if s.Superseded {
		return s, nil
	}
	return r.load(ctx, s, append(rules.RotatedVersions(s, t), s.Pin.Current)...)
}

// ReadOlder returns the snapshot with every version, labelled or not. What cannot be read is in its Unread.
func (r *Revoker) ReadOlder(ctx context.Context, s rules.Snapshot) rules.Snapshot {
	if s.Versions == nil {
		versions, err := r.Store.Versions(ctx, s.ARN)
		if err != nil {
			s.Unread = map[string]error{"": err}
			return s
		}
		s.Versions = versions
	}
	s.Values, s.Unread = r.readVersions(ctx, s, slices.Collect(maps.Keys(s.Versions)))
	s.Now = time.Now()
	return s
}

// load returns the snapshot with the values of these versions too. One that has no value is left out.
func (r *Revoker) load(ctx context.Context, s rules.Snapshot, versions ...string) (rules.Snapshot, error) {
	values, failures := r.readVersions(ctx, s, versions)
	s.Values = values
	s.Now = time.Now()
	return s, secret.Inventory{Unread: failures}.FirstFailure()
}

// readVersions returns the snapshot's values with those of the versions, and why any of those could not be read.
func (r *Revoker) readVersions(ctx context.Context, s rules.Snapshot, versions []string) (map[string]secret.Value, map[string]error) {
	type reading struct {
		value secret.Value
		err   error
	}
	versions = slices.Compact(slices.Sorted(slices.Values(versions)))
	versions = slices.DeleteFunc(versions, func(version string) bool { return version == "" || s.Has(version) })
	readings := flow.Map(versions, func(version string) reading {
		value, err := r.Store.ReadVersion(ctx, s.ARN, version)
		return reading{value, err}
	})
	values, failures := maps.Clone(s.Values), map[string]error{}
	for i, one := range readings {
		switch {
		case one.err == nil:
			values[versions[i]] = one.value
		case !errors.Is(one.err, fault.ErrNotFound):
			failures[versions[i]] = one.err
		}
	}
	return values, failures
}

func tokensIn(s rules.Snapshot) (tokens []token.Token) {
	for _, value := range s.Values {
		for _, found := range value.Tokens {
			tokens = append(tokens, found.Token)
		}
	}
	return tokens
}
