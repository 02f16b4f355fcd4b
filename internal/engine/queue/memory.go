package queue

import (
	"context"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"revoker/internal/engine"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/slice"
)

const (
	// perSecond keeps inside Secrets Manager's 50 tag writes and 50 deletions.
	perSecond = 45
	atOnce    = 8
	// timeForCall is how long one try may take, unless it is a search of every secret.
	timeForCall = 30 * time.Second
	// patiencePerJob is how much longer a job waits to share a request, for each other job that it may wait for.
	patiencePerJob = 250 * time.Millisecond
)

// A Memory is the command line's queue: it holds requests in the process, and works them off by a policy, as the Worker does.
type Memory struct {
	Engine  *engine.Engine
	Policy  engine.Policy
	Watcher Watcher
}

// A Watcher is told how the work goes. It is called from several goroutines.
type Watcher interface {
	// Waiting is told of a request that will be tried again. Of a pause, it is told only when that begins.
	Waiting(req job.Request, attempt job.Attempt, decision engine.Decision)
	// Searched is told how far a search of every secret is.
	Searched(done, total int)
	// Ended is told when a request is done with.
	Ended()
}

// A Run is one request's way through a Memory.
type Run struct {
	Request   job.Request // with the progress of its tries
	Result    job.Result
	job.Owned // by its last try
}

// Work tries every request, and then again those that are unfinished. When ctx ends, the tries that have begun
// finish, and no more begin.
func (m Memory) Work(ctx context.Context, requests []job.Request) []Run {
	w := &work{Memory: m, interrupt: ctx, limiter: rate.NewLimiter(perSecond, 1)}
	entries := make([]*entry, len(requests))
	for i, req := range requests {
		entries[i] = &entry{work: w, req: req}
	}
	for {
		turns := lineUp(entries)
		if len(turns) == 0 {
			break
		}
		batch := engine.Batch{Engine: m.Engine, AtOnce: atOnce, Patience: timeForCall + patiencePerJob*time.Duration(len(turns))}
		batch.Run(context.WithoutCancel(ctx), turns)
	}
	return slice.Map(entries, func(e *entry) Run { return Run{Request: e.req, Result: e.result, Owned: e.last.Owned} })
}

// lineUp returns the entries that have not ended, in the order in which they are due, or else were given.
// Each waits for the one before it, since Go wakes goroutines that are due at the same moment in any order.
func lineUp(entries []*entry) (turns []engine.Turn) {
	open := slice.Without(entries, func(e *entry) bool { return e.result.Outcome != "" })
	slices.SortStableFunc(open, func(a, b *entry) int { return a.due.Compare(b.due) })
	next := make(chan struct{})
	close(next)
	for _, e := range open {
		e.isFirstInLine = next
		next = make(chan struct{})
		e.hasLeftLine = next
		turns = append(turns, e)
	}
	return turns
}

// A work is what the requests of one call to Work share.
type work struct {
	Memory
	interrupt context.Context
	limiter   *rate.Limiter

	mutex       sync.Mutex
	pausedUntil time.Time
}

// pause has every request wait at least d from now, and reports whether that begins a pause.
func (w *work) pause(d time.Duration) bool {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	left := time.Until(w.pausedUntil)
	if d > left {
		w.pausedUntil = time.Now().Add(d)
	}
	return left <= 0
}

func (w *work) pauseLeft() time.Duration {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return time.Until(w.pausedUntil)
}

// An entry is one request in a Memory. It has ended once it has a result.
type entry struct {
	*work
	req    job.Request
	last   job.Attempt
	count  engine.Count
	due    time.Time
	result job.Result

	isFirstInLine, hasLeftLine chan struct{} // each is closed when that is so
}

// Request implements engine.Turn.
func (e *entry) Request() job.Request { return e.req }

// Try implements engine.Turn. It returns the zero Attempt if the work was interrupted before the try began.
func (e *entry) Try(ctx context.Context, req job.Request) job.Attempt {
	hasBegun := req.Bulk.Answers != nil
	if !hasBegun && !e.waitForTurn() {
		return job.Attempt{}
	}
	if search, ok := req.Job.(job.Search); ok && search.SecretID == "" { // it may be long, and only reads, so it may be cut short
		return e.Engine.Try(flow.WithProgress(e.interrupt, e.Watcher.Searched), req)
	}
	ctx, cancel := context.WithTimeout(ctx, timeForCall)
	defer cancel()
	return e.Engine.Try(ctx, req)
}

func (e *entry) waitForTurn() bool {
	defer close(e.hasLeftLine)
	<-e.isFirstInLine
	if !flow.Sleep(e.interrupt, time.Until(e.due)) {
		return false
	}
	if writesTags(e.req) && e.limiter.Wait(e.interrupt) != nil {
		return false
	}
	return flow.Sleep(e.interrupt, e.pauseLeft())
}

func writesTags(req job.Request) bool {
	_, isLeak := req.Job.(job.Leak)
	return !isLeak && !req.DryRun
}

// End implements engine.Turn.
func (e *entry) End(ctx context.Context, attempt job.Attempt) {
	if attempt.Outcome == "" {
		e.endInterrupted(ctx)
		return
	}
	e.last = attempt
	e.req = e.req.After(attempt)
	decision := e.Engine.Decide(e.Policy, e.req, attempt, e.count)
	if decision.IsLast() {
		e.finish(ctx, decision)
		return
	}
	e.count = decision.Count
	e.due = time.Now().Add(decision.Wait)
	if decision.Step != engine.Pause || e.pause(decision.Wait) {
		e.Watcher.Waiting(e.req, attempt, decision)
	}
}

// endInterrupted makes the try before this one the last, if there was one.
func (e *entry) endInterrupted(ctx context.Context) {
	if e.last.Outcome == "" {
		e.result = job.Ended(job.NotDone, "Interrupted before it was tried.").Written()
		e.result.SecretID = string(e.req.Job.Secret())
		return
	}
	e.finish(ctx, e.Engine.Decide(e.Policy.WithoutWaiting(), e.req, e.last, e.count))
}

func (e *entry) finish(ctx context.Context, decision engine.Decision) {
	ctx, cancel := context.WithTimeout(ctx, timeForCall)
	defer cancel()
	e.result = e.Engine.Finish(ctx, e.req, e.last, e.Policy, decision)
	if e.interrupt.Err() == nil {
		e.Watcher.Ended()
	}
}
