package engine

import (
	"fmt"
	"math"
	"time"

	"revoker/internal/flow"
	"revoker/internal/job"
)

const (
	// longestBackoff is the longest that SQS can delay a message.
	longestBackoff = 15 * time.Minute
	// maxPauses bounds the rate limits that one dry run waits out. Unlike a revocation, it starts anew each time.
	maxPauses = 10
)

// A Policy says how much patience there is for a job, in the place where it runs.
type Policy struct {
	Listener Listener
	// Tries bounds the tries that are made here. The wait after each doubles from FirstWait.
	Tries     int
	FirstWait time.Duration
	// Spread takes up to a fifth off each wait, so that jobs which failed together do not come back together.
	Spread bool
	// Proofs bounds the tries that only look whether an accepted revocation has taken effect. With zero they count as any other.
	Proofs int
	// Pauses has all jobs wait out a rate limit together, which counts as no try.
	Pauses bool
	// HandsOver gives unfinished work to the queue, if there is one, in place of trying again here.
	HandsOver bool
}

// A Listener is who waits for a job's result.
type Listener int

// The listeners.
const (
	Nobody  Listener = iota // the result is only published
	Program                 // a caller reads the answer, and can send the request again
	Person                  // someone is at the command line
)

// The policies.
var (
	// ForCaller is for a request whose sender reads the answer.
	ForCaller = Policy{Listener: Program, Tries: 1, HandsOver: true}
	// Unattended is for a request whose sender does not.
	Unattended = Policy{Tries: 1, HandsOver: true}
	// InQueue is the worker's. SQS ends its tries, by moving the message to the dead-letter queue.
	InQueue = Policy{Tries: math.MaxInt, FirstWait: 4 * time.Second, Spread: true}
	// AtTerminal is the command line's.
	AtTerminal = Policy{Listener: Person, Tries: 4, FirstWait: time.Second, Proofs: 7, Pauses: true, HandsOver: true}
	// FirstAnswer is for the preview before the command line's question.
	FirstAnswer = Policy{Listener: Person, Tries: 1}
)

// KeepingAll returns the policy without its handing over.
func (p Policy) KeepingAll() Policy {
	p.HandsOver = false
	return p
}

// WithoutWaiting returns the policy for a job that gets no more tries here.
func (p Policy) WithoutWaiting() Policy { return Policy{Listener: p.Listener, HandsOver: p.HandsOver} }

// A Count is how often a job has been tried before, and how often it has met a rate limit.
type Count struct{ Tries, Pauses int }

// A Decision is what follows a try.
type Decision struct {
	Step  Step
	Wait  time.Duration
	Count Count // with this try
}

// A Step is one of the things that can follow a try.
type Step int

// The steps.
const (
	End        Step = iota // the job is finished
	Again                  // it is tried again after Wait
	AwaitProof             // the same, for a revocation that has been accepted
	Pause                  // the same, and every other job waits too
	HandOver               // it goes into the queue
	GiveUp                 // it ends with an error
)

// IsLast reports whether the job is not tried here again.
func (d Decision) IsLast() bool { return d.Step == End || d.Step == HandOver || d.Step == GiveUp }

// decide is the one place that says whether and when a job is tried again.
func (p Policy) decide(req job.Request, a job.Attempt, before Count) Decision {
	tried := Count{Tries: before.Tries + 1, Pauses: before.Pauses}
	isLimited := p.Pauses && a.RateLimitedBy() != ""
	mayPause := isLimited && (!req.DryRun || before.Pauses < maxPauses)
	awaitsProof := p.Proofs > 0 && a.AwaitsOnlyProof()
	switch {
	case !a.Unfinished && (!req.DryRun || !mayPause): // a dry run that was rate limited counts as finished
		return Decision{Step: End}
	case p.reportsDenial(req, a):
		return Decision{Step: GiveUp}
	case awaitsProof && tried.Tries < p.Proofs:
		return Decision{Step: AwaitProof, Wait: a.Wait, Count: tried}
	case p.handsOver(req):
		return Decision{Step: HandOver, Wait: a.Wait}
	case a.InParts && p.Tries > 1:
		return Decision{Step: Again, Wait: a.Wait, Count: before}
	case mayPause && !awaitsProof:
		return Decision{Step: Pause, Wait: max(a.Wait, time.Second), Count: Count{Tries: before.Tries, Pauses: before.Pauses + 1}}
	case !isLimited && !awaitsProof && tried.Tries < p.Tries:
		return Decision{Step: Again, Wait: max(a.Wait, p.backoff(tried.Tries, req)), Count: tried}
	}
	return Decision{Step: GiveUp}
}

// reportsDenial reports whether a missing permission serves the listener better as an error than as a retry.
// A program is told only while nothing has been done to the secret's tokens, and not of a place that fails, which may come back.
func (p Policy) reportsDenial(req job.Request, a job.Attempt) bool {
	_, isOnSecret := req.Job.(job.Revoke)
	isAtStart := isOnSecret && a.Tokens == nil && len(a.FailedPlaces) == 0
	return a.Denied && (p.Listener == Person || p.Listener == Program && isAtStart)
}

// handsOver reports whether the queue takes the request. A listener wants a dry run's answer now or never,
// and a person's search is for all tokens at once, which may be too large for a message.
func (p Policy) handsOver(req job.Request) bool {
	_, isSearch := req.Job.(job.Search)
	wantsAnswer := req.DryRun && p.Listener != Nobody
	mayBeTooLarge := isSearch && p.Listener == Person
	return p.HandsOver && !wantsAnswer && !mayBeTooLarge
}

// backoff is the wait after the nth try.
func (p Policy) backoff(n int, req job.Request) time.Duration {
	const mostDoublings = 9
	wait := min(p.FirstWait<<min(n-1, mostDoublings), longestBackoff)
	if !p.Spread {
		return wait
	}
	return wait - flow.Jitter(wait/5, fmt.Sprintf("%d%s%s", n, req.ID, req.Job.Secret()))
}
