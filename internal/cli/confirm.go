package cli

import (
	"context"
	"fmt"
	"slices"

	"revoker/internal/cli/display"
	"revoker/internal/cli/terminal"
	"revoker/internal/engine/queue"
	"revoker/internal/job"
)

// confirm shows all that will happen, and asks unless that is nothing. It returns the requests to carry out,
// held to the versions that were shown, and the results of those that are refused already.
func (r *revocation) confirm(ctx context.Context, requests []job.Request, failures []job.Result) ([]job.Request, []job.Result, error) {
	previews := slices.Clone(requests)
	for i := range previews {
		previews[i].DryRun = true
		previews[i].ID += "-preview"
	}
	described := r.describeFirst(ctx, requests)
	runs, results := r.runAll(ctx, r.previewer(), "Checking", previews)
	if ctx.Err() != nil {
		return nil, nil, terminal.ErrInterrupted
	}
	hasWork := slices.ContainsFunc(results, r.changesSomething)
	var todo []job.Request
	var refused []job.Result
	for i, x := range runs {
		req := requests[i]
		req.Progress.Pin = x.Request.Progress.Pin
		req.Progress = req.Progress.WithOwners(x.Result.Tokens)
		if x.Result.Outcome == job.DryRun || x.Result.Outcome == job.Failed && hasWork {
			todo = append(todo, req)
			continue
		}
		if x.Result.Topic == job.TopicNone {
			continue
		}
		if r.local != nil {
			refused = append(refused, r.recordRefusal(ctx, req, x))
		} else {
			refused = append(refused, x.Result)
		}
	}
	followUps := results[min(len(runs), len(results)):]
	mayFindMore := slices.ContainsFunc(followUps, isUnfinished) // the search may find something the next time
	if !hasWork && !mayFindMore {
		return todo, refused, nil
	}

	r.printAbout(ctx, results, described)
	r.printPreview(results, failures)
	if err := r.ask(ctx); err != nil {
		return nil, nil, err
	}
	if r.remote != nil {
		return todo, refused, r.checkUnchanged(ctx, runs)
	}
	return todo, refused, nil
}

// ask fails unless the user says yes.
func (r *revocation) ask(ctx context.Context) error {
	fmt.Fprint(r.Stderr, "Revoking cannot be undone. Go ahead? [y/N] ")
	yes, err := terminal.ReadYes(ctx, r.keyboard)
	if err != nil {
		return err
	}
	if !yes {
		r.journal.declined = true
		r.Say("Nothing was revoked.")
		return errFailed
	}
	return nil
}

// recordRefusal records a request that its preview has refused. The preview has taken the secret's values out of its free text.
func (r *revocation) recordRefusal(ctx context.Context, req job.Request, preview queue.Run) job.Result {
	req.Reason = preview.Request.Reason
	req.Actor = preview.Request.Actor
	return r.local.Engine.Report(ctx, req, preview.Result)
}

// checkUnchanged is for an endpoint of an earlier release, which cannot be held to the versions that were shown.
// It repeats the dry run, and fails if a secret has other tokens now.
func (r *revocation) checkUnchanged(ctx context.Context, shown []queue.Run) error {
	for _, x := range shown {
		isHeld := x.Request.Job.Secret() == "" || x.Result.Versions != job.Pin{}
		if isHeld || x.Result.Outcome != job.DryRun {
			continue
		}
		again := r.previewer().run(ctx, "Checking", []job.Request{x.Request})[0].Result
		isSame := func(a, b job.TokenResult) bool { return a.Fingerprint == b.Fingerprint }
		if !slices.EqualFunc(again.Tokens, x.Result.Tokens, isSame) {
			return fmt.Errorf("%s has changed since it was shown, or could not be read again, so nothing was revoked; "+
				"run the command again",
				x.Result.SecretID)
		}
	}
	return nil
}

// changesSomething reports whether the real run of a dry one may revoke a token or change a secret.
func (r *revocation) changesSomething(preview job.Result) bool {
	secretUnknown := r.remote != nil && preview.Would == "" // an endpoint's dry run of a leak does not search
	_, mayRestore := preview.Job.(job.CheckDeletion)
	changesSecret := preview.Would == job.Deleted || preview.Would == job.Marked || mayRestore
	resolvesAlert := preview.AlertName() != ""
	sendsToken := slices.ContainsFunc(preview.Tokens, display.WillBeSent)
	return preview.Outcome == job.DryRun && (sendsToken || changesSecret || resolvesAlert || secretUnknown)
}

// printPreview shows on standard error what a revocation will do. failures are shown too, but will not be tried, and are not counted.
func (r *revocation) printPreview(results, failures []job.Result) {
	display.Preview(r.Screen, r.withAdvice(slices.Concat(results, failures)), r.providers)
	r.Say("%s", r.scopeNote)
	if r.remote != nil && slices.ContainsFunc(results, func(result job.Result) bool { return result.SecretID == "" }) {
		r.Say("The endpoint will also delete the secrets that hold nothing but these tokens. It does not say beforehand which those are.")
	}
	unchecked := countFunc(results, func(result job.Result) bool { return result.Outcome == job.Failed })
	if unchecked > 0 {
		r.Say("%d could not be checked, and are not in the totals. They will be tried too, and their secrets may be deleted.", unchecked)
	}
	r.Say("%s", display.TotalsOf(results, r.recoveryDays()).Planned("This will"))
}
