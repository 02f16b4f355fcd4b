// Package engine runs a job, decides whether and when it is tried again, and reports it. It knows no rule and no sender.
package engine

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/slice"
	"revoker/internal/token"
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

// Keys takes secret keys out of texts.
type Keys interface {
	// Load reads the keys, if that can be done in a moment.
	Load(context.Context)
	// Hide takes out those that have been read.
	Hide(text string) string
}

// An Engine is safe for concurrent use. Only Run must be set.
type Engine struct {
	// Run makes one try of any job.
	Run func(context.Context, job.Request) job.Attempt
	// RevokeInBulk sends the tokens that the jobs of one batch have held back, and returns the answer for each.
	RevokeInBulk func(context.Context, []token.Token) map[token.Token]provider.Answer
	// Queue takes what a try could not finish.
	Queue Queue
	// FollowUps takes the jobs that other jobs hand on. Without it, they are carried out at once.
	FollowUps Queue
	// Sink is given every result that is worth telling.
	Sink func(context.Context, ...job.Report)
	// Keys are revoker's own, which no result may hold.
	Keys Keys
	// Locate returns the place that a result about a secret names.
	Locate        func(secret.Address) secret.Place
	DryRunSenders []string
	Providers     []string // those that are on
	// Home returns where a secret is looked for whose address names no place. Its account may not be known.
	Home  func() secret.Place
	Flags job.Flags
}

// Unrecorded returns an engine for the same jobs that reports nothing and queues nothing.
func (e *Engine) Unrecorded() *Engine {
	return &Engine{Run: e.Run, RevokeInBulk: e.RevokeInBulk, Keys: e.Keys, Locate: e.Locate, Flags: e.Flags, Home: e.Home}
}

// Accept carries out a new request, queues what it could not finish, and reports the result. The policy must allow one try.
func (e *Engine) Accept(ctx context.Context, req job.Request, policy Policy) job.Result {
	return e.carryOut(ctx, e.Admit(ctx, req), policy)
}

func (e *Engine) carryOut(ctx context.Context, req job.Request, policy Policy) job.Result {
	attempt := e.Try(ctx, req)
	return e.Finish(ctx, req, attempt, policy, e.Decide(policy, req, attempt, Count{}))
}

// Defer queues a new request untried, for a sender that cannot wait. If that fails, it is Accept.
func (e *Engine) Defer(ctx context.Context, req job.Request) job.Result {
	req = e.Admit(ctx, req)
	early, cancel := flow.WithEarlierDeadline(ctx, timeToReport)
	defer cancel()
	if e.Queue == nil || e.Queue.Send(early, req) != nil {
		return e.carryOut(ctx, req, Unattended)
	}
	return job.Result{Outcome: job.Pending, Secret: job.Queued, Wording: job.Wording{Next: job.InQueue}}.Written()
}

// Redactor returns the function through which all text must go that a person has typed. It takes out whatever looks like
// a token, and revoker's own keys, which it reads for that.
func (e *Engine) Redactor(ctx context.Context) func(string) string {
	if e.Keys != nil {
		e.Keys.Load(ctx)
	}
	return func(text string) string { return e.Hide(redact.Prose(text)) }
}

// Admit fills in what a new request takes from its surroundings, and takes credentials out of its free text.
func (e *Engine) Admit(ctx context.Context, req job.Request) job.Request {
	req = e.complete(req)
	isActorTyped := req.Actor != "" && req.Sender != job.FromCLI // the command line has it from STS
	if req.Reason != "" || isActorTyped {
		req.Origin = req.Redacted(e.Redactor(ctx))
	}
	return req
}

// complete is Admit for a request that follows from one which was admitted. It makes no call.
func (e *Engine) complete(req job.Request) job.Request {
	if req.Arrived.IsZero() {
		req.Arrived = time.Now()
	}
	if req.Providers == nil {
		req.Providers = e.Providers
	}
	req.DryRun = req.DryRun || slices.Contains(e.DryRunSenders, req.Sender)
	req.ID = e.Hide(redact.Text(req.ID))
	leak, _ := req.Job.(job.Leak)
	tails := []string{leak.Token.Tail(), leak.Token.Beginning().Tail()}
	req.Origin = req.Redacted(func(text string) string { return e.Hide(redact.Prose(text, tails...)) })
	return req
}

// Try makes one try of an admitted request, and reports nothing.
func (e *Engine) Try(ctx context.Context, req job.Request) job.Attempt {
	ctx, cancel := flow.WithEarlierDeadline(ctx, timeToQueue)
	defer cancel()
	return e.Run(ctx, req)
}

// Decide says what follows a try.
func (e *Engine) Decide(policy Policy, req job.Request, attempt job.Attempt, before Count) Decision {
	if e.Queue == nil {
		policy = policy.KeepingAll()
	}
	return policy.decide(req, attempt, before)
}

// Finish reports a try. If it was the last one here and the job is unfinished, it queues the job, or else makes the result an error.
func (e *Engine) Finish(ctx context.Context, req job.Request, attempt job.Attempt, policy Policy, decision Decision) job.Result {
	next, result := req.After(attempt), attempt.Result
	switch decision.Step {
	case HandOver:
		result = e.handOver(ctx, next, result, policy)
	case GiveUp:
		result = abandon(result, policy)
	case Again, AwaitProof, Pause:
		result.Next = job.WillRetry
		if req.Progress.Reported {
			result.Topic = job.TopicRetry
		}
	}
	return e.Report(ctx, next, result)
}

func (e *Engine) handOver(ctx context.Context, req job.Request, result job.Result, policy Policy) job.Result {
	ctx, cancel := flow.WithEarlierDeadline(ctx, timeToReport)
	defer cancel()
	req.Progress.Reported = true
	if err := e.Queue.Send(ctx, req); err != nil {
		return abandon(result.Because("It could not be queued: %v.", err), policy)
	}
	result.Next = job.InQueue
	return result
}

// abandon turns an unfinished result into an error, since nothing is retrying it.
func abandon(result job.Result, policy Policy) job.Result {
	if result.Error != "" { // it is one already
		return result
	}
	result.Topic = job.TopicResult
	result.Error = job.ErrorNotQueued
	if result.Denied {
		result.Error = job.ErrorDenied
	}
	if result.Outcome == job.Pending {
		result.Outcome = job.Failed
	}
	if result.Secret == job.Queued {
		result.Secret = job.Untouched
	}
	result.Next = job.SendAgain
	if policy.Listener == Person {
		result.Next = job.RunAgain
	}
	return result
}

// Enqueue hands jobs on. With nothing to take them, or no hop left, it carries them out now, each after its delay.
func (e *Engine) Enqueue(ctx context.Context, requests ...job.Request) error {
	requests = slice.Map(requests, e.complete)
	isTooFar := slices.ContainsFunc(requests, func(req job.Request) bool { return req.EarlierHops > job.LastHop })
	if e.FollowUps != nil && !isTooFar {
		return e.FollowUps.Send(ctx, requests...)
	}
	start := time.Now()
	slices.SortStableFunc(requests, func(a, b job.Request) int { return cmp.Compare(a.Delay, b.Delay) })
	finished := flow.Map(requests, func(req job.Request) bool {
		return flow.Sleep(ctx, req.Delay-time.Since(start)) && e.carryOut(ctx, req, Unattended).Error == ""
	})
	failed := slice.Count(finished, func(done bool) bool { return !done })
	if failed > 0 && isTooFar {
		return fmt.Errorf("%d of %d jobs did not finish, and Lambda allows no more messages in a row", failed, len(requests))
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d jobs did not finish, and there is no queue", failed, len(requests))
	}
	return nil
}

// Describe makes a result fit to print.
func (e *Engine) Describe(req job.Request, result job.Result) job.Report {
	if req.Report(result).IsProbe() { // its secret is a healthy one, which nobody must be told to revoke
		result.Arguments = nil
		result.Advice = nil
	}
	if result.IsMissing && e.Home != nil {
		result.SoughtIn = cmp.Or(req.Job.Secret().Place(), e.Home())
	}
	result = result.WithCommands(e.Flags)
	result.Job = req.Job
	if result.SecretID == "" && req.Job != nil { // no such secret is known, so this may be anything that was pasted
		result.SecretID = e.Hide(redact.Prose(string(req.Job.Secret())))
	}
	report := req.Report(result)
	if report.SecretID != "" && e.Locate != nil {
		report.Result = report.In(e.Locate(secret.Address(report.SecretID)))
	}
	if leak, ok := req.Job.(job.Leak); ok {
		report.Alert = leak.Alert
	}
	report.Message = e.Hide(report.Message)
	report.Details = e.Hide(report.Details)
	report.Command = e.Hide(report.Command)
	report.NextCommand = e.Hide(report.NextCommand)
	return report
}

// Report makes a result fit to print, gives it to the sink, and returns it.
func (e *Engine) Report(ctx context.Context, req job.Request, result job.Result) job.Result {
	report := e.Describe(req, result)
	if report.Topic != job.TopicNone && e.Sink != nil {
		e.Sink(ctx, report)
	}
	return report.Result
}

// Hide takes those of revoker's own keys that have been read out of a text.
func (e *Engine) Hide(text string) string {
	if e.Keys == nil {
		return text
	}
	return e.Keys.Hide(text)
}
