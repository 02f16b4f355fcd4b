package revoke

import (
	"context"
	"slices"

	"revoker/internal/cli/session"
	"revoker/internal/engine/queue"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/token"
)

// A round is what came of some requests, and of the search and the clean-ups that they have handed on.
type round struct {
	runs          []queue.Run  // one for each request
	own, followed []job.Result // those that are worth showing
}

func (r round) results() []job.Result { return slices.Concat(r.own, r.followed) }

func (r *revocation) runAll(ctx context.Context, runner session.Runner, what string, requests []job.Request) round {
	// Tokens that go by their value are first, since a secret's deletion may wait for them.
	secrets := slices.IndexFunc(requests, func(req job.Request) bool { return req.Job.Secret() != "" })
	if secrets < 0 {
		secrets = len(requests)
	}
	done := round{runs: append(runLeaks(ctx, runner, what, requests[:secrets]), runner.Run(ctx, what, requests[secrets:])...)}
	var followed []queue.Run
	next, searchesHere := r.executor.handedOn()
	for len(next) > 0 {
		followed = append(followed, runner.Run(ctx, what+" secrets", next)...)
		next, _ = r.executor.handedOn()
	}
	r.journal.tried(slices.Concat(done.runs, followed))

	held := heldTokens(followed)
	searchedAll := searchesHere && !slices.ContainsFunc(followed, isIncompleteSearch)
	for _, x := range done.runs {
		leak, isLeak := x.Request.Job.(job.Leak)
		if isLeak {
			x.Result = withToken(x.Result, leak)
		}
		if isLeak && searchedAll && x.Result.HoldersFollow && !isHeld(leak, x.Result, held) {
			x.Result.HoldersFollow = false
			x.Result = x.Result.With(rules.NoHolder(r.policy)).Written()
		}
		if x.Result.Topic != job.TopicNone {
			done.own = append(done.own, x.Result)
		}
	}
	for _, x := range followed {
		_, isSearch := x.Request.Job.(job.Search)
		foundNoHolder := isSearch && x.Result.Outcome == job.NotFound // each leak's own result says that
		if x.Result.Topic != job.TopicNone && !foundNoHolder {
			done.followed = append(done.followed, x.Result)
		}
	}
	return done
}

// heldTokens returns the fingerprints of the tokens that a search has found in a secret.
func heldTokens(followed []queue.Run) map[string]bool {
	held := map[string]bool{}
	for _, x := range followed {
		if cleanUp, ok := x.Request.Job.(job.Revoke); ok {
			for _, fingerprint := range cleanUp.Which.Fingerprints {
				held[fingerprint] = true
			}
		}
	}
	return held
}

// isHeld goes by the result for an alert, whose token is not in its job.
func isHeld(leak job.Leak, result job.Result, held map[string]bool) bool {
	if leak.Token.IsZero() {
		return slices.ContainsFunc(result.Tokens, func(t job.TokenResult) bool { return held[t.Fingerprint] })
	}
	return held[leak.Token.Fingerprint()] || held[leak.Token.Beginning().Fingerprint()]
}

func isIncompleteSearch(followUp queue.Run) bool {
	_, isCleanUp := followUp.Request.Job.(job.Revoke)
	return !isCleanUp && session.IsIncomplete(followUp.Result)
}

// withToken makes sure that a leak's result names its token.
func withToken(result job.Result, leak job.Leak) job.Result {
	t := leak.Token
	if len(result.Tokens) == 0 && !t.IsZero() {
		result.Tokens = []job.TokenResult{{
			Kind: t.Kind(), Fingerprint: t.Fingerprint(), Provider: t.Provider(), Verdict: job.Verdict{Status: job.StatusUnchecked},
		}}
	}
	return result
}

// runLeaks runs requests for tokens by their value, and returns their runs in the same order.
// A value that may be a piece of another, or another with more text, waits for what the provider says of that one.
func runLeaks(ctx context.Context, r session.Runner, what string, requests []job.Request) []queue.Run {
	leaks := make([]job.Leak, len(requests))
	for i, req := range requests {
		leaks[i], _ = req.Job.(job.Leak)
	}
	first, second := rules.LeakRounds(leaks)
	if len(second) == 0 {
		return r.Run(ctx, what, requests)
	}
	runs := make([]queue.Run, len(requests))
	var known []token.Token
	for n, run := range r.Run(ctx, what, requestsAt(first, requests, leaks)) {
		runs[first[n]] = run
		known = append(known, rules.KnownTokens(leaks[first[n]], run.Result)...)
	}
	for n, run := range r.Run(ctx, what, requestsAt(second, requests, rules.Explained(leaks, known))) {
		runs[second[n]] = run
	}
	return runs
}

// requestsAt returns the requests at these indexes, each with the leak at its index as its job.
func requestsAt(indexes []int, requests []job.Request, leaks []job.Leak) (chosen []job.Request) {
	for _, i := range indexes {
		req := requests[i]
		req.Job = leaks[i]
		chosen = append(chosen, req)
	}
	return chosen
}
