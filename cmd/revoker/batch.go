package main

import (
	"context"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"revoker/internal/flow"
	"revoker/internal/revoke"
)

const (
	// notDone is the outcome of a request that Ctrl-C came before.
	notDone revoke.Outcome = "not_done"
	// maxTries bounds the tries of a failure that names no wait. Rate limits are waited out however long they last.
	maxTries = 4
	// perSecond keeps inside Secrets Manager's 50 tag writes and 50 deletions.
	perSecond = 45
)

// An attempt tries a request once.
type attempt func(context.Context, *revoke.Request) revoke.Result

// A batch runs requests a few at a time. When Slack asks for a pause, all of them take it.
type batch struct {
	*screen
	try     attempt
	patient bool // wait and try again, where otherwise the first result stands

	mutex  sync.Mutex
	resume time.Time
}

// run returns a result for each request, in order. Ctrl-C lets the tries that have begun finish, and begins no more.
func (b *batch) run(ctx context.Context, what string, requests []*revoke.Request) []revoke.Result {
	step, finish := b.progress(what, len(requests))
	defer finish()
	results, places := make([]revoke.Result, len(requests)), make([]int, len(requests))
	for i := range places {
		places[i] = i
	}
	limiter := rate.NewLimiter(perSecond, 1)
	flow.Each(places, func(i int) {
		_ = limiter.Wait(ctx) // persist sees the interruption
		if results[i] = b.persist(ctx, requests[i]); ctx.Err() == nil {
			step()
		}
	})
	return results
}

func (b *batch) persist(ctx context.Context, req *revoke.Request) revoke.Result {
	result := revoke.Result{Outcome: notDone, SecretID: req.SecretID, Secret: revoke.Untouched, Tokens: []revoke.TokenResult{},
		Message: "Interrupted before it was tried."}
	for tries := 1; flow.Sleep(ctx, b.pause(0)); {
		result = b.tryOnce(ctx, req)
		// What is pending and not unfinished is in a queue.
		limited := (result.Unfinished || req.DryRun) && slices.ContainsFunc(result.Tokens, func(t revoke.TokenResult) bool { return t.Error == "ratelimited" })
		switch {
		case !b.patient, !result.Unfinished && !limited, result.Denied, tries == maxTries:
			return result
		case limited:
			b.pause(max(result.Wait, time.Second))
		default:
			wait := max(result.Wait, time.Second<<(tries-1))
			b.say("%s is not finished; trying again in %s.", subject(result), wait)
			flow.Sleep(ctx, wait)
			tries++
		}
	}
	return result
}

func (b *batch) tryOnce(ctx context.Context, req *revoke.Request) revoke.Result {
	if req.Task == revoke.TaskSearch { // it may be long, and only reads, so Ctrl-C may cut it short
		return b.try(ctx, req)
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), callTime)
	defer cancel()
	return b.try(ctx, req)
}

// pause has every request wait at least d from now, and returns how long the wait is.
func (b *batch) pause(d time.Duration) time.Duration {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if left := time.Until(b.resume); d > left && d > 0 {
		if b.resume = time.Now().Add(d); left <= 0 {
			b.say("Slack's rate limit is reached; waiting %s. Ctrl-C stops.", d.Round(time.Second))
		}
	}
	return time.Until(b.resume)
}
