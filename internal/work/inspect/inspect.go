// Package inspect looks at secrets for a person, and changes nothing.
package inspect

import (
	"context"
	"errors"
	"time"

	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/token"
	"revoker/internal/work/revoke"
)

// A Runner is safe for concurrent use.
type Runner struct{ *revoke.Revoker }

// Run tests a secret's tokens, protected or not.
func (r Runner) Run(ctx context.Context, j job.Inspect) job.Attempt {
	t := rules.Task{Origin: job.Origin{DryRun: true, Arrived: time.Now()}, SecretID: j.SecretID, Which: job.Which{Mode: job.Listed}}
	if j.AnyScope {
		everywhere := *r.Revoker
		everywhere.Settings.Prefixes = []string{"*"}
		r.Revoker = &everywhere
	}
	if j.Owner == (job.Owner{}) {
		return r.Look(ctx, t, r.test)
	}
	t.Which.Mode = job.AnyVersion
	return r.Look(ctx, t, func(ctx context.Context, s rules.Snapshot, _ rules.Task) job.Attempt {
		whole := r.ReadOlder(ctx, s)
		return r.owned(ctx, whole, j.Owner).Redacting(whole.Redact)
	})
}

func (r Runner) test(ctx context.Context, s rules.Snapshot, t rules.Task) job.Attempt {
	return job.Attempt{Result: rules.Checked(rules.Renewable(r.Providers.Test(ctx, rules.CurrentTokens(s, t))))}
}

// Describe returns the description of a secret in scope, or else a result that says why there is none.
func (r Runner) Describe(ctx context.Context, id secret.Address) (secret.Description, job.Result) {
	if !r.Settings.Covers(id) {
		return secret.Description{}, rules.OutOfScope(r.Settings, id)
	}
	d, err := r.Store.Describe(ctx, id)
	return d, rules.WhyNotOpen(d, err, r.Settings)
}

// Current reads a secret's current value, whether it is in scope or not. One with no value holds no token.
func (r Runner) Current(ctx context.Context, d secret.Description) (rules.Snapshot, error) {
	value, err := r.Store.Read(ctx, d.ARN, secret.Current)
	if errors.Is(err, fault.ErrNotFound) {
		err = nil
	}
	d.Stages = map[string][]string{value.Version: {secret.Current}} // the description may be older
	inventory := secret.Inventory{Description: d, Values: map[string]secret.Value{value.Version: value}}
	return rules.Snapshot{Inventory: inventory, Settings: r.Settings}, err
}

// Redactor returns a function that takes all that a secret holds out of a text, as far as its versions can be read.
func (r Runner) Redactor(ctx context.Context, d secret.Description) func(string) string {
	s := rules.Snapshot{Inventory: secret.Inventory{Description: d, Values: map[string]secret.Value{}}}
	if d.Deleted {
		return s.Redact
	}
	s.Versions, _ = r.Store.Versions(ctx, d.ARN)
	if s.Versions == nil { // the labelled ones must do
		s.Versions = map[string]time.Time{}
	}
	for _, version := range d.Labelled() {
		s.Versions[version] = time.Time{}
	}
	return r.ReadOlder(ctx, s).Redact
}

// owned is job.Done unless a token's owner could not be learned. The attempt has the requests that would revoke the owner's tokens.
func (r Runner) owned(ctx context.Context, s rules.Snapshot, owner job.Owner) job.Attempt {
	tested := r.Providers.Test(ctx, rules.EveryToken(s, owner.Provider))
	owned, unknown, replaced := rules.Owned(s, tested, owner)
	result := resultOf(s, tested, unknown)
	forPerson := resultOf(s, rules.MayBePersons(s, tested), rules.MayBePersons(s, unknown))
	result.Skipped = append(passedOver(s, owner), replaced...)
	return job.Attempt{Result: result, Owned: job.Owned{
		Proposed: requestsFor(s, owned), Tested: tested.Result(job.Done).Tokens, IsClearForPerson: forPerson.Outcome == job.Done,
	}}
}

// resultOf says what is left in doubt about the tokens' owners.
func resultOf(s rules.Snapshot, tested, unknown rules.TokenStates) job.Result {
	untested := rules.Untested(tested)
	switch {
	case untested.Unfinished:
		return untested
	case len(s.Unread) > 0:
		return job.Postponed(rules.CannotReadVersions, s.FirstFailure())
	case len(unknown) > 0:
		return rules.OwnerUnknown(unknown)
	}
	return tested.Result(job.Done)
}

// passedOver returns the tokens of the other providers, on or off, at each of their places.
func passedOver(s rules.Snapshot, owner job.Owner) (skipped []job.Skipped) {
	for _, item := range s.Items() {
		isToken := item.Is == secret.OnToken || item.Is == secret.OffToken
		if !isToken || item.IsBeginning || item.Shape == token.Placeholder || item.Token.Provider() == owner.Provider {
			continue
		}
		skipped = append(skipped, job.Skipped{
			Key: item.Key, Kind: item.Token.Kind(), Fingerprint: item.Token.Fingerprint(), Provider: item.Token.Provider(),
			Reason: job.Because("its provider was not asked who owns it"),
		})
	}
	return skipped
}

// requestsFor revokes the tokens in the current value through their secret, and those in older versions by their value.
func requestsFor(s rules.Snapshot, owned rules.TokenStates) (requests []job.Request) {
	isCurrent := func(t rules.TokenState) bool { return s.Current().Holds(t.Value) }
	for _, t := range owned.Without(isCurrent) {
		// A current value that holds it too is found like any other, so no search is needed.
		progress := job.Progress{Searched: true, Observed: ownersOf(rules.TokenStates{t})}
		requests = append(requests, job.Request{Job: job.Leak{Token: t.Value, Shape: t.Looks}, Progress: progress})
	}
	inCurrent := owned.Where(isCurrent)
	if len(inCurrent) == 0 {
		return requests
	}
	return append(requests, job.Request{
		Job:      job.Revoke{SecretID: s.Address(), Which: job.Which{Mode: job.Listed, Fingerprints: inCurrent.Fingerprints()}},
		Progress: job.Progress{Pin: job.Pin{Current: s.Version(secret.Current)}, Observed: ownersOf(inCurrent)},
	})
}

func ownersOf(ts rules.TokenStates) map[string]job.Observed {
	owners := map[string]job.Observed{}
	for _, t := range ts {
		owners[t.Fingerprint] = job.Observed{Identity: t.Identity}
	}
	return owners
}
