package cli

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"sync"

	"revoker/internal/app"
	"revoker/internal/cli/stack"
	"revoker/internal/engine"
	"revoker/internal/engine/report"
	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/settings"
)

// linesAtOnce keeps one write to the log well under its limit of 1 MB.
const linesAtOnce = 20

// local carries out requests with the user's own credentials. It collects the jobs that they hand on,
// so that every leaked token is revoked before the one search for their secrets begins.
type local struct {
	*app.App
	screen *screen
	log    *stack.Log // nil without --stack

	mutex   sync.Mutex
	waiting []job.Request
}

func newID() string { return "cli-" + rand.Text() }

func (s *session) newLocal(a *app.App) *local {
	l := &local{App: a, screen: &s.screen}
	a.Engine.FollowUps, a.Engine.Sink, a.Leaks.Queued = l, l.record, false
	if s.stack != nil {
		l.log = s.stack.Log()
	}
	if s.stack != nil && a.Queue != nil && a.Queue.URL == s.stackVariable("REVOKER_QUEUE_URL") {
		a.Queue.DeadLetterURL = s.stack.DeadLetterURL()
	}
	if !s.workerAgrees(a.Settings) {
		a.Engine.Queue = nil
	}
	return l
}

// workerAgrees reports whether the queue's worker, which has settings of its own, would finish a job as it was asked for here.
func (s *session) workerAgrees(set settings.Settings) bool {
	if s.stack == nil {
		return set.Delete // it is not known, but must not delete what was to be kept
	}
	theirs, err := policyOf(s.stackVariable)
	return err == nil && theirs.Delete == set.Delete && theirs.RecoveryDays == set.RecoveryDays && theirs.TrustInvalidAuth == set.TrustInvalidAuth &&
		slices.Equal(theirs.Prefixes, set.Prefixes) && slices.Equal(theirs.Providers.On(), set.Providers.On())
}

// finish queues or gives up what is unfinished, and records the result.
func (l *local) finish(ctx context.Context, req job.Request, attempt job.Attempt) job.Result {
	if _, isSearch := req.Job.(job.Search); isSearch && attempt.Unfinished { // it may be too large for the queue
		return l.Engine.Report(ctx, req.After(attempt), engine.Abandon(req.Origin, attempt.Result))
	}
	return l.Engine.Finish(ctx, req, attempt)
}

// record publishes results, and writes them to the stack's log. A failure is said once, and changes no result.
func (l *local) record(ctx context.Context, reports ...job.Report) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), callTime)
	defer cancel()
	warn := func(what string, err error) {
		if err != nil && !errors.Is(err, fault.ErrNoCredentials) { // the result itself says that
			l.screen.sayOnce(what, "Warning: results are not being %s: %v.", what, err)
		}
	}
	flow.Together(
		func() { warn("published", l.Reporter.Publish(ctx, reports...)) },
		func() {
			for chunk := range slices.Chunk(reports, linesAtOnce) {
				if l.log != nil {
					warn("written to the stack's log", l.log.Write(ctx, report.Lines(chunk)))
				}
			}
		},
	)
}

// sayWhereRecorded tells a user with no stack what is left of this run afterwards.
func (l *local) sayWhereRecorded() {
	if l.log == nil {
		l.screen.say("Recorded only in the secrets' tags%s. With --stack, `revoker history` has every result.",
			when(l.Settings.EventBus != "", " and on the event bus "+l.Settings.EventBus))
	}
}

func (l *local) runner() *runner {
	return &runner{screen: l.screen, try: l.Engine.Try, finish: l.finish, queued: l.Engine.Queue != nil}
}
