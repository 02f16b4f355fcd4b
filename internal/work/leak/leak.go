// Package leak revokes a token that is known by its value, and finds the secrets that hold it.
package leak

import (
	"context"
	"errors"
	"time"

	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/provider/github"
	"revoker/internal/rules"
	"revoker/internal/token"
	"revoker/internal/work/revoke"
)

// timeToHandOn is kept back from the provider, so that the search can still be started.
const timeToHandOn = 1500 * time.Millisecond

// A Runner runs leaks and searches. It is safe for concurrent use.
type Runner struct {
	*revoke.Revoker
	Alerts *github.Alerts
	// Enqueue hands jobs on.
	Enqueue func(context.Context, ...job.Request) error
	// Queued is set if Enqueue puts jobs into a queue, where they can wait.
	Queued bool
	// PreviewsHolders has a dry run search too, to show what would become of the secrets that hold the token.
	PreviewsHolders bool
}

// Leak revokes the token, and only then has the secrets searched for it.
func (r *Runner) Leak(ctx context.Context, req job.Request, j job.Leak) job.Attempt {
	j, refusal := r.withToken(ctx, j)
	if refusal.Outcome != "" {
		return job.Attempt{Result: refusal, Progress: req.Progress}
	}
	noSecret, err := r.ReadProtected(ctx, rules.Snapshot{Settings: r.Settings}, []token.Token{j.Token})
	if err != nil {
		return job.Attempt{Result: job.Postponed(rules.CannotCheckProtected, err), Progress: req.Progress}
	}
	task := rules.Task{Origin: req.Origin, Progress: req.Progress}
	selection := rules.Guard(noSecret, task, rules.Selection{Tokens: rules.LeakedTokens(j, r.Settings.Providers)})
	if selection.Refusal.Outcome != "" {
		return job.Attempt{Result: selection.Refusal, Progress: req.Progress}
	}
	return r.carryOut(ctx, req, j.Alert, selection.Tokens).NotKnowing(noSecret.WithoutList)
}

func (r *Runner) carryOut(ctx context.Context, req job.Request, alert provider.Alert, ts rules.TokenStates) job.Attempt {
	if req.DryRun {
		return r.preview(ctx, req, alert, ts)
	}
	ts = r.revoke(ctx, ts, req.Bulk)
	attempt := job.Attempt{Progress: rules.Remember(req.Progress, ts), Held: rules.HeldBack(ts)}
	if len(attempt.Held.Unsent) > 0 { // the engine sends it, and tries again at once
		return attempt
	}
	attempt.Result = rules.Conclude(ts)
	return r.followUp(ctx, req.Origin, alert, rules.Sought(ts), attempt)
}

func (r *Runner) revoke(ctx context.Context, ts rules.TokenStates, bulk job.Bulk) rules.TokenStates {
	ctx, cancel := flow.WithEarlierDeadline(ctx, timeToHandOn)
	defer cancel()
	tested := r.Providers.TestFirst(ctx, ts, bulk)
	return rules.Compare(r.Providers.Revoke(ctx, tested, bulk), r.Settings)
}

// followUp starts the search and resolves the alert, once the provider has had its last word.
func (r *Runner) followUp(ctx context.Context, from job.Origin, alert provider.Alert, t rules.TokenState, attempt job.Attempt) job.Attempt {
	if attempt.Unfinished && !attempt.Progress.Reported && r.Queued {
		// The secrets that hold it get the status pending meanwhile, which also keeps a rotation off its pair.
		_ = r.Enqueue(ctx, searchFor(from, t)) // the search that follows the provider's last word is the one that counts
	}
	if attempt.Unfinished || attempt.Outcome == job.Unsupported || attempt.Outcome == job.NoToken {
		return attempt
	}
	if !attempt.Progress.Searched {
		attempt.Result, attempt.Progress.Searched = r.startSearch(ctx, from, t, attempt.Result)
	}
	if alert != (provider.Alert{}) && t.Dead() {
		attempt.Result = r.resolve(ctx, alert, t, attempt.Result)
	}
	return attempt
}

// withToken returns the leak with the token that its alert has, or a result that says why there is none to send to a provider.
func (r *Runner) withToken(ctx context.Context, j job.Leak) (job.Leak, job.Result) {
	if j.Token.IsZero() {
		text, err := r.Alerts.Secret(ctx, j.Alert)
		if err != nil {
			return j, onGitHubError(job.Result{Outcome: job.Pending}, "The alert could not be read", err)
		}
		read, err := job.ReadLeak(text, r.Settings.Providers)
		if err != nil {
			return j, job.Ended(job.NoToken, "The alert's value is not a token of a provider that is on. Only %s tokens are revoked.",
				r.Settings.Providers.Titles())
		}
		read.Alert = j.Alert
		j = read
	}
	if r.Providers.Client(j.Token.Provider()) == nil { // it was turned off while the job waited
		return j, job.Result{Outcome: job.Failed}.With(rules.ProviderIsOff(j.Token))
	}
	return j, job.Result{}
}

// preview tests the token.
func (r *Runner) preview(ctx context.Context, req job.Request, alert provider.Alert, ts rules.TokenStates) job.Attempt {
	ts = r.Providers.Test(ctx, ts)
	sought := rules.Sought(ts)
	result := rules.Tested(ts)
	result.Arguments = job.Command{"leak"}
	if alert != (provider.Alert{}) {
		result.Arguments = result.Arguments.With("--alert", alert.Name())
		result = result.Because("The alert would be resolved once the token is dead.")
	}
	wouldSearch := !req.Progress.Searched && sought.Value.Revocable() && !sought.Ignored()
	if r.PreviewsHolders && wouldSearch {
		result, _ = r.startSearch(ctx, req.Origin, sought, result) // a later try hands on a better verdict
	}
	return job.Attempt{Result: result, Progress: req.Progress}
}

func (r *Runner) startSearch(ctx context.Context, from job.Origin, t rules.TokenState, result job.Result) (_ job.Result, started bool) {
	if err := r.Enqueue(ctx, searchFor(from, t)); err != nil {
		result.Secret = job.Queued
		return result.Postponed("The secrets that hold the token have not been cleaned up", err), false
	}
	if r.Queued {
		result.Secret = job.Queued
	}
	result.HoldersFollow = true
	return result, true
}

// searchFor names the token by hashes alone, and passes the provider's word on.
func searchFor(from job.Origin, t rules.TokenState) job.Request {
	search := job.Search{Tokens: []job.TokenHash{{Hash: token.SlowHash(t.Value), Fingerprint: t.Fingerprint, Provider: t.Provider}}}
	return from.Then(search, job.Progress{Observed: rules.HandOn(rules.TokenStates{t})})
}

func (r *Runner) resolve(ctx context.Context, alert provider.Alert, t rules.TokenState, result job.Result) job.Result {
	if err := r.Alerts.Resolve(ctx, alert, t.Issuer.Title); err != nil {
		return onGitHubError(result, "The alert could not be resolved", err)
	}
	return result.Because("The alert is resolved.")
}

func onGitHubError(result job.Result, what string, err error) job.Result {
	if limit, ok := errors.AsType[github.RateLimitError](err); ok {
		result.Wait = limit.Wait
	}
	return result.Postponed(what, err)
}
