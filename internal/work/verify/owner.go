package verify

import (
	"context"

	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/token"
)

// Owned asks who owns each token in the request's secret, and changes nothing. The attempt has the requests that would
// revoke the owner's, and is job.Done unless a token's owner could not be learned.
func (r Runner) Owned(ctx context.Context, req job.Request, owner rules.Owner) job.Attempt {
	t := lookingAt(req, job.Which{Mode: job.AnyVersion})
	return r.Look(ctx, t, func(ctx context.Context, s rules.Snapshot, _ rules.Task) job.Attempt {
		whole := r.ReadOlder(ctx, s)
		return r.owned(ctx, whole, owner).Redacting(whole.Redact)
	})
}

func (r Runner) owned(ctx context.Context, s rules.Snapshot, owner rules.Owner) job.Attempt {
	tested := r.Providers.Test(ctx, rules.EveryToken(s, owner.Provider))
	owned, unknown, replaced := rules.Owned(s, tested, owner)
	untested := rules.Untested(tested)
	attempt := job.Attempt{Proposed: requestsFor(s, owned)}
	switch {
	case untested.Unfinished:
		attempt.Result = untested
	case len(s.Unread) > 0:
		attempt.Result = job.Postponed(rules.CannotReadVersions, s.FirstFailure())
	case len(unknown) > 0:
		attempt.Result = rules.OwnerUnknown(unknown)
	default:
		attempt.Result = tested.Result(job.Done)
	}
	attempt.Skipped = append(passedOver(s, owner), replaced...)
	return attempt
}

// passedOver returns the tokens of the other providers, on or off, at each of their places.
func passedOver(s rules.Snapshot, owner rules.Owner) (skipped []job.Skipped) {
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
