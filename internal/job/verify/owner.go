package verify

import (
	"context"
	"slices"
	"time"

	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
)

// Owned asks who owns each token in a secret, and changes nothing. It returns the requests that would revoke the owner's,
// and a result that is job.Done unless a token's owner could not be learned.
func (r Runner) Owned(ctx context.Context, id secret.Address, owner rules.Owner) (requests []job.Request, attempt job.Attempt) {
	t := rules.Task{Origin: job.Origin{DryRun: true, Arrived: time.Now()}, SecretID: id, Which: job.Which{Mode: job.AnyVersion}}
	attempt = r.Look(ctx, t, func(s *rules.Snapshot) job.Attempt {
		unread := r.ReadAll(ctx, s)
		tested := r.Providers.Test(ctx, rules.EveryToken(*s, owner.Provider))
		owned, unknown := rules.Owned(*s, tested, owner)
		requests = requestsFor(*s, owned)
		switch result, unfinished := rules.Untested(tested); {
		case unfinished:
			return job.Attempt{Result: result}
		case unread != nil:
			return job.Attempt{Result: job.Postponed(rules.CannotReadVersions, unread)}
		case len(unknown) > 0:
			return job.Attempt{Result: rules.OwnerUnknown(unknown)}
		}
		return job.Attempt{Result: tested.Result(job.Done)}
	})
	return requests, attempt
}

// requestsFor revokes the tokens in the current value through their secret, and those in older versions by their value.
func requestsFor(s rules.Snapshot, owned rules.TokenStates) (requests []job.Request) {
	var current []string
	known := map[string]job.Observed{}
	for _, t := range owned {
		if known[t.Fingerprint] = (job.Observed{Identity: t.Identity}); s.Current().Holds(t.Value) {
			current = append(current, t.Fingerprint)
			continue
		}
		// A current value that holds it too is found like any other, so no search is needed.
		progress := job.Progress{Searched: true, Observed: map[string]job.Observed{t.Fingerprint: known[t.Fingerprint]}}
		requests = append(requests, job.Request{Job: job.Leak{Token: t.Value, Shape: t.Looks}, Progress: progress})
	}
	if len(current) == 0 {
		return requests
	}
	return append(slices.Clip(requests), job.Request{
		Job:      job.Revoke{SecretID: secret.Address(s.Name), Which: job.Which{Mode: job.Listed, Fingerprints: current}},
		Progress: job.Progress{Pin: job.Pin{Current: s.Version(secret.Current)}, Observed: known},
	})
}
