package cli

import (
	"context"
	"maps"
	"slices"
	"sync"

	"revoker/internal/engine/queue"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/settings"
)

// runAll runs the requests, and then the search and the clean-ups that they hand on. It returns the requests' runs, and the results to show.
func (r *revocation) runAll(ctx context.Context, runner runner, what string, requests []job.Request) (runs []queue.Run, results []job.Result) {
	// Tokens that go by their value are first, since a secret's deletion may wait for them.
	secrets := slices.IndexFunc(requests, func(req job.Request) bool { return req.Job.Secret() != "" })
	if secrets < 0 {
		secrets = len(requests)
	}
	runs = append(runner.run(ctx, what, requests[:secrets]), runner.run(ctx, what, requests[secrets:])...)

	held, searchedAll := map[string]bool{}, r.local != nil
	for r.local != nil {
		followUps := r.local.followUps.take()
		if len(followUps) == 0 {
			break
		}
		for _, x := range runner.run(ctx, what+" secrets", followUps) {
			if revocation, ok := x.Request.Job.(job.Revoke); ok {
				for _, fingerprint := range revocation.Which.Fingerprints {
					held[fingerprint] = true
				}
			} else if x.Result.Unfinished || x.Result.Outcome == job.NotDone {
				searchedAll = false
			}
			_, isSearch := x.Request.Job.(job.Search)
			foundNoHolder := isSearch && x.Result.Outcome == job.NotFound // each leak's own result says that
			if x.Result.Topic != job.TopicNone && !foundNoHolder {
				results = append(results, x.Result)
			}
		}
	}
	var first []job.Result
	for _, x := range runs {
		if leak, ok := x.Request.Job.(job.Leak); ok {
			x.Result = withLeak(x.Result, leak, searchedAll && !held[leak.Token.Fingerprint()], r.policy)
		}
		if x.Result.Topic != job.TopicNone {
			first = append(first, x.Result)
		}
	}
	return runs, append(first, results...)
}

// withLeak makes sure that a leak's result names its token, and says at once if no secret holds it.
func withLeak(result job.Result, leak job.Leak, noHolder bool, set settings.Settings) job.Result {
	if t := leak.Token; len(result.Tokens) == 0 {
		result.Tokens = []job.TokenResult{{Kind: t.Kind(), Fingerprint: t.Fingerprint(), Provider: t.Provider(), Verdict: job.Verdict{Status: job.StatusUnchecked}}}
	}
	if noHolder && result.HoldersFollow {
		result.HoldersFollow = false
		result = result.With(rules.NoHolder(set)).Written()
	}
	return result
}

// followUps collects the jobs that other jobs hand on, so that every leaked token is revoked before the one search for their secrets begins.
type followUps struct {
	mutex   sync.Mutex
	waiting []job.Request
}

// Send implements engine.Queue.
func (l *followUps) Send(_ context.Context, requests ...job.Request) error {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.waiting = append(l.waiting, requests...)
	return nil
}

// take returns the requests that have been handed on since it was last called. The searches of all secrets become one.
func (l *followUps) take() (requests []job.Request) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	var (
		merged job.Search
		from   job.Origin
		known  = map[string]job.Observed{}
	)
	for _, req := range l.waiting {
		if search, ok := req.Job.(job.Search); ok && search.SecretID == "" {
			if _, repeated := known[search.Tokens[0].Fingerprint]; !repeated {
				merged.Tokens, from = append(merged.Tokens, search.Tokens...), req.Origin
			}
			maps.Copy(known, req.Progress.Observed)
		} else {
			requests = append(requests, req)
		}
	}
	if l.waiting = nil; len(merged.Tokens) > 0 {
		requests = append(requests, from.Then(merged, job.Progress{Observed: known}))
	}
	return requests
}
