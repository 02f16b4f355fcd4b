package cli

import (
	"context"

	"revoker/internal/engine/queue"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/token"
)

// runLeaks runs requests for tokens by their value, and returns their runs in the same order.
// A value that may be a piece of another, or another with more text, waits for what the provider says of that one.
func (r runner) runLeaks(ctx context.Context, what string, requests []job.Request) []queue.Run {
	leaks := make([]job.Leak, len(requests))
	for i, req := range requests {
		leaks[i], _ = req.Job.(job.Leak)
	}
	first, second := rules.LeakRounds(leaks)
	if len(second) == 0 {
		return r.run(ctx, what, requests)
	}
	runs := make([]queue.Run, len(requests))
	var known []token.Token
	for n, run := range r.run(ctx, what, requestsAt(first, requests, leaks)) {
		runs[first[n]] = run
		known = append(known, rules.KnownTokens(leaks[first[n]], run.Result)...)
	}
	for n, run := range r.run(ctx, what, requestsAt(second, requests, rules.Explained(leaks, known))) {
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
