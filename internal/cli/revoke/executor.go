package revoke

import (
	"context"
	"fmt"
	"slices"

	"revoker/internal/cli/display"
	"revoker/internal/cli/session"
	"revoker/internal/cli/stack"
	"revoker/internal/cli/terminal"
	"revoker/internal/engine"
	"revoker/internal/engine/queue"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/token/redact"
)

// An executor carries requests out: with the user's own credentials, or through an endpoint.
type executor interface {
	// checkReady fails if nothing may be revoked.
	checkReady(context.Context) error
	admit(context.Context, job.Request) job.Request
	runner() session.Runner
	// handedOn returns the jobs that others have handed on since it was last called, and whether such jobs are run here at all.
	handedOn() (requests []job.Request, runsThem bool)
	// describe looks at the requests' secrets, and returns a function that says what those in a preview are for.
	describe(context.Context, []job.Request) func(previews []job.Result)
	// changesMore reports whether the real run may change a secret, although its preview does not show that.
	changesMore(preview job.Result) bool
	// checkUnchanged fails if the real run would not be held to what was shown.
	checkUnchanged(ctx context.Context, shown []queue.Run) error
	// refuse returns the result of a request that its preview has refused.
	refuse(ctx context.Context, req job.Request, preview queue.Run) job.Result
	WithAdvice(job.Result) job.Result
	// searchScope says which secrets are searched for a leaked token.
	searchScope() string
	// recoveryDays is zero if it is not known.
	recoveryDays() int
	// Recorder returns the stack whose log records the run, or nil.
	Recorder() *stack.Stack
	// redactReason returns the reason as the run's record may have it.
	redactReason(ctx context.Context, reason string) string
	hide(text string) string
}

// previewerOf returns the runner of the dry run before the question, which is not recorded.
func previewerOf(e executor) session.Runner {
	runner := e.runner()
	runner.Engine = runner.Engine.Unrecorded()
	runner.Policy = engine.FirstAnswer
	return runner
}

// A localExecutor uses the user's own credentials.
type localExecutor struct {
	*session.Local
	session *session.Session
}

func (l localExecutor) checkReady(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, session.CallTime)
	defer cancel()
	_, err := l.Revoker.Protection.OfOthers(ctx, secret.Place{})
	if err != nil {
		return fmt.Errorf("nothing was revoked, since %w", err)
	}
	return nil
}

func (l localExecutor) admit(ctx context.Context, req job.Request) job.Request {
	return l.Engine.Admit(ctx, req)
}

func (l localExecutor) runner() session.Runner {
	return session.Runner{Session: l.session, Engine: l.Engine, Policy: l.Policy}
}

func (l localExecutor) handedOn() ([]job.Request, bool) { return l.FollowUps.Take(), true }

func (localExecutor) changesMore(job.Result) bool { return false }

// checkUnchanged has nothing to check, since each request is pinned to the versions that were shown.
func (localExecutor) checkUnchanged(context.Context, []queue.Run) error { return nil }

// refuse records the refusal. The preview has taken the secret's values out of the request's free text.
func (l localExecutor) refuse(ctx context.Context, req job.Request, preview queue.Run) job.Result {
	req.Reason = preview.Request.Reason
	req.Actor = preview.Request.Actor
	return l.Engine.Report(ctx, req, preview.Result)
}

func (l localExecutor) searchScope() string {
	where := ""
	if l.Settings.Places.Several() {
		where = ", in the listed accounts and regions"
	}
	return fmt.Sprintf("Only the secrets under the prefixes (%s) are searched%s. Any other secret may still hold a copy.",
		l.Settings.Scope(), where)
}

func (l localExecutor) recoveryDays() int { return l.Settings.RecoveryDays }

func (l localExecutor) redactReason(ctx context.Context, reason string) string {
	return l.Engine.Redactor(ctx)(reason)
}

func (l localExecutor) hide(text string) string { return l.Keys.Hide(redact.Text(text)) }

// mostDescribed bounds the secrets that are described before a question.
const mostDescribed = 20

// describe comes before the preview reads the secrets, which would make today their last read.
func (l localExecutor) describe(ctx context.Context, requests []job.Request) func([]job.Result) {
	var ids []secret.Address
	for _, req := range requests {
		id := req.Job.Secret()
		if id != "" && l.Settings.Covers(id) && len(ids) < mostDescribed {
			ids = append(ids, id)
		}
	}
	limited, cancel := context.WithTimeout(ctx, session.CallTime)
	defer cancel()
	descriptions := flow.Map(ids, func(id secret.Address) secret.Description {
		d, _ := l.Store.Describe(limited, id) // about tries again, and says why it cannot
		return d
	})
	byAddress := map[string]secret.Description{}
	for _, d := range descriptions {
		byAddress[string(d.Address())] = d
	}
	return func(previews []job.Result) { l.printAbout(ctx, previews, byAddress) }
}

func (l localExecutor) printAbout(ctx context.Context, previews []job.Result, earlier map[string]secret.Description) {
	var secrets []job.Result
	for _, result := range previews {
		isListed := slices.ContainsFunc(secrets, func(other job.Result) bool { return other.SecretID == result.SecretID })
		if result.About() == job.AboutSecret && !isListed {
			secrets = append(secrets, result)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, session.CallTime)
	defer cancel()
	shown := secrets[:min(len(secrets), mostDescribed)]
	found := flow.Map(shown, func(result job.Result) aboutOrError { return l.about(ctx, result.SecretID, earlier[result.SecretID]) })
	s := l.session
	for i, a := range found {
		if a.err != nil {
			s.Say("%s could not be described: %v.", display.ShortNameOf(shown[i]), a.err)
			continue
		}
		s.Say("%s, last read: %s", display.ShortNameOf(shown[i]), a.LastReadText())
		terminal.PrintText(s.Stderr, "  description  ", a.Description)
		terminal.PrintText(s.Stderr, "  tags         ", a.TagList())
	}
	if len(secrets) > len(shown) {
		s.Say("For the other %s, run %s.", terminal.Count(len(secrets)-len(shown), "secret"), l.Command("show", "SECRET"))
	}
}

// An aboutOrError is what is known about a secret, or why nothing is.
type aboutOrError struct {
	session.About
	err error
}

// about describes the secret itself if it is given the zero Description.
func (l localExecutor) about(ctx context.Context, name string, d secret.Description) aboutOrError {
	var err error
	if d.Name == "" {
		d, err = l.Store.Describe(ctx, secret.Address(name))
	}
	if err != nil {
		return aboutOrError{err: err}
	}
	return aboutOrError{About: l.About(ctx, d)}
}
