package cli

import (
	"context"
	"fmt"
	"slices"

	"revoker/internal/engine/queue"
	"revoker/internal/job"
	"revoker/internal/provider/all"
)

// confirm shows all that will happen, and asks unless that is nothing. It returns the requests to carry out,
// held to the versions that were shown, and the results of those that are refused already.
func (r *revocation) confirm(ctx context.Context, requests []job.Request, failures []job.Result) (todo []job.Request, refused []job.Result, err error) {
	previews := slices.Clone(requests)
	for i := range previews {
		previews[i].DryRun, previews[i].ID = true, previews[i].ID+"-preview"
	}
	runs, results := r.runAll(ctx, r.previewer(), "Checking", previews)
	if ctx.Err() != nil {
		return nil, nil, errInterrupted
	}
	hasWork := slices.ContainsFunc(results, r.changesSomething)
	for i, x := range runs {
		req := requests[i]
		req.Progress.Pin = x.Request.Progress.Pin
		switch outcome := x.Result.Outcome; {
		case outcome == job.DryRun, outcome == job.Failed && hasWork:
			todo = append(todo, req)
		case x.Result.Topic == job.TopicNone:
		case r.local != nil:
			refused = append(refused, r.recordRefusal(ctx, req, x))
		default:
			refused = append(refused, x.Result)
		}
	}
	if !hasWork && slices.ContainsFunc(results[min(len(runs), len(results)):], func(result job.Result) bool { return result.Unfinished }) {
		hasWork = true // the search may find something the next time
	}
	if !hasWork {
		return todo, refused, nil
	}

	r.printPreview(r.withAdvice(slices.Concat(results, failures)))
	fmt.Fprint(r.stderr, "Revoking cannot be undone. Go ahead? [y/N] ")
	yes, err := readYes(ctx, r.answer)
	if err == nil && !yes {
		r.say("Nothing was revoked.")
		err = errFailed
	}
	if err == nil && r.remote != nil {
		err = r.checkUnchanged(ctx, runs)
	}
	return todo, refused, err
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
			return fmt.Errorf("%s has changed since it was shown, or could not be read again, so nothing was revoked; run the command again", x.Result.SecretID)
		}
	}
	return nil
}

// changesSomething reports whether the real run of a dry one may revoke a token or change a secret.
func (r *revocation) changesSomething(preview job.Result) bool {
	secretUnknown := r.remote != nil && preview.Would == "" // an endpoint's dry run of a leak does not search
	return preview.Outcome == job.DryRun && (slices.ContainsFunc(preview.Tokens, willBeSent) ||
		preview.Would == job.Deleted || preview.Would == job.Marked || preview.MayRestore || secretUnknown)
}

func willBeSent(t job.TokenResult) bool {
	return !t.Dead() && t.Status != job.StatusIgnored && t.Status != job.StatusUnsupported
}

// printPreview shows on standard error what a revocation will do.
func (r *revocation) printPreview(results []job.Result) {
	resultTable(results, job.DryRun).print(r.stderr)
	var (
		warnings  []string
		unchecked int
	)
	for _, result := range results {
		if result.Details() != "" && (len(results) < longRun || needsReading(result)) {
			r.say("%s: %s", nameOf(result), result.Details())
		}
		if result.Outcome == job.Failed {
			unchecked++
		}
		for _, t := range result.Tokens {
			if p := all.Providers.Named(t.Provider); p != nil && willBeSent(t) && result.Outcome == job.DryRun {
				warnings = append(warnings, p.Warning, p.Warnings[t.Kind])
			}
		}
	}
	for _, warning := range slices.Compact(slices.Sorted(slices.Values(warnings))) {
		if warning != "" {
			r.say("%s", warning)
		}
	}
	if r.remote != nil && slices.ContainsFunc(results, func(result job.Result) bool { return result.SecretID == "" }) {
		r.say("The endpoint will also delete the secrets that hold nothing but these tokens. It does not say beforehand which those are.")
	}
	if unchecked > 0 {
		r.say("%d could not be checked, and are not in the totals. They will be tried too, and their secrets may be deleted.", unchecked)
	}
	r.say("%s", totalsOf(results).sentence(true, "This will", r.recoveryDays()))
}
