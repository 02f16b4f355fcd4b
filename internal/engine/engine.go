// Package engine runs a job, and retries, queues and reports it. It knows no rule.
package engine

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/token/redact"
)

// Time is kept back from each stage for those after it.
const (
	timeToQueue  = 2500 * time.Millisecond
	timeToReport = time.Second
)

// A Queue holds requests until they are due.
type Queue interface {
	// Send returns nil only if every request is safely in the queue.
	Send(ctx context.Context, requests ...job.Request) error
}

// An Engine is safe for concurrent use.
type Engine struct {
	// Run makes one try of any job.
	Run func(context.Context, job.Request) job.Attempt
	// Queue takes what a try could not finish. It is nil if there is none.
	Queue Queue
	// FollowUps takes the jobs that other jobs hand on. If it is nil, they are carried out at once.
	FollowUps Queue
	// Sink is given every result that is worth telling.
	Sink func(context.Context, ...job.Report)
	// Hide takes revoker's own keys out of a text.
	Hide          func(string) string
	DryRunSenders []string
}

// Accept carries out a new request, queues what it could not finish, and reports the result.
func (e *Engine) Accept(ctx context.Context, req job.Request) job.Result {
	req = e.Admit(req)
	return e.Finish(ctx, req, e.Try(ctx, req))
}

// Defer queues a new request untried, for a sender that cannot wait. If that fails, it is Accept.
func (e *Engine) Defer(ctx context.Context, req job.Request) job.Result {
	req = e.Admit(req)
	early, cancel := flow.KeepBack(ctx, timeToReport)
	defer cancel()
	if e.Queue == nil || e.Queue.Send(early, req) != nil {
		return e.Accept(ctx, req)
	}
	return job.Result{Outcome: job.Pending, Secret: job.Queued, Next: job.InQueue}.Written()
}

// Resume tries a request from the queue, and reports the result. If that is Unfinished, the caller must see to a try of next.
func (e *Engine) Resume(ctx context.Context, req job.Request) (result job.Result, next job.Request) {
	attempt := e.Try(ctx, req)
	result, next = attempt.Result, req.After(attempt)
	if result.Unfinished {
		result.Next = job.WillRetry
		if req.Progress.Reported {
			result.Topic = job.TopicRetry
		}
		next.Progress.Reported = true
	}
	return e.Report(ctx, next, result), next
}

// Admit fills in what a new request takes from its surroundings, and takes credentials out of its free text.
func (e *Engine) Admit(req job.Request) job.Request {
	if req.Arrived.IsZero() {
		req.Arrived = time.Now()
	}
	req.DryRun = req.DryRun || slices.Contains(e.DryRunSenders, req.Sender)
	req.ID = e.Hide(redact.Text(req.ID))
	leak, _ := req.Job.(job.Leak)
	req.Origin = req.Redacted(func(text string) string { return e.Hide(redact.Prose(text, leak.Token.Tail())) })
	return req
}

// Try makes one try of an admitted request, and reports nothing.
func (e *Engine) Try(ctx context.Context, req job.Request) job.Attempt {
	ctx, cancel := flow.KeepBack(ctx, timeToQueue)
	defer cancel()
	return e.Run(ctx, req)
}

// Finish ends a request's last try here. It queues what is unfinished, or else makes the result an error, and reports it.
func (e *Engine) Finish(ctx context.Context, req job.Request, attempt job.Attempt) job.Result {
	req, result := req.After(attempt), attempt.Result
	if result.Unfinished {
		result = e.requeue(ctx, req, result)
	}
	return e.Report(ctx, req, result)
}

func (e *Engine) requeue(ctx context.Context, req job.Request, result job.Result) job.Result {
	ctx, cancel := flow.KeepBack(ctx, timeToReport)
	defer cancel()
	_, onSecret := req.Job.(job.Revoke)
	readsAnswer := req.Sender == job.FromWebhook || req.Sender == job.FromSchedule || req.Sender == job.FromCLI
	deniedAtOnce := result.Denied && (onSecret && result.Tokens == nil || req.Sender == job.FromCLI)
	if errorServesBetter := readsAnswer && (req.DryRun || deniedAtOnce); e.Queue != nil && !errorServesBetter {
		req.Progress.Reported = true
		err := e.Queue.Send(ctx, req)
		if err == nil {
			result.Next = job.InQueue
			return result
		}
		result = result.Because("It could not be queued: %v.", err)
	}
	return Abandon(req.Origin, result)
}

// Abandon turns an unfinished result into an error, since nothing is retrying it.
func Abandon(from job.Origin, result job.Result) job.Result {
	if result.Error, result.Topic = job.ErrorNotQueued, ""; result.Denied {
		result.Error = job.ErrorDenied
	}
	if result.Outcome == job.Pending {
		result.Outcome = job.Failed
	}
	if result.Secret == job.Queued {
		result.Secret = job.Untouched
	}
	result.Next = job.SendAgain
	if from.Sender == job.FromCLI {
		result.Next = job.RunAgain
	}
	return result
}

// Enqueue hands jobs on. With nothing to take them it carries them out now, each after its delay.
func (e *Engine) Enqueue(ctx context.Context, requests ...job.Request) error {
	requests = slices.Clone(requests)
	for i := range requests {
		requests[i] = e.Admit(requests[i])
	}
	if e.FollowUps != nil {
		return e.FollowUps.Send(ctx, requests...)
	}
	var failed atomic.Int64
	start := time.Now()
	slices.SortStableFunc(requests, func(a, b job.Request) int { return cmp.Compare(a.Delay, b.Delay) })
	flow.Each(requests, func(req job.Request) {
		if !flow.Sleep(ctx, req.Delay-time.Since(start)) || e.Accept(ctx, req).Error != "" {
			failed.Add(1)
		}
	})
	if failed.Load() > 0 {
		return fmt.Errorf("%d of %d jobs did not finish, and there is no queue", failed.Load(), len(requests))
	}
	return nil
}

// Describe makes a result fit to print.
func (e *Engine) Describe(req job.Request, result job.Result) job.Report {
	report := req.Report(result)
	if report.SecretID == "" && req.Job != nil { // no such secret is known, so this may be anything that was pasted
		report.SecretID = e.Hide(redact.Prose(string(req.Job.Secret())))
	}
	if leak, ok := req.Job.(job.Leak); ok {
		report.Alert = leak.Alert
	}
	report.Message = e.Hide(report.Message)
	return report
}

// Report makes a result fit to print, gives it to the sink, and returns it.
func (e *Engine) Report(ctx context.Context, req job.Request, result job.Result) job.Result {
	report := e.Describe(req, result)
	if report.Topic != job.TopicNone {
		e.Sink(ctx, report)
	}
	return report.Result
}
