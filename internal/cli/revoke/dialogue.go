package revoke

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"revoker/internal/cli/display"
	"revoker/internal/cli/session"
	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/slice"
	"revoker/internal/token/redact"
)

// confirm makes a dry run, shows it and asks. It returns the requests to carry out, which are
// held to the versions that were shown, and the results of those that are refused already.
func (r *revocation) confirm(ctx context.Context, requests []job.Request, failures []job.Result) ([]job.Request, []job.Result, error) {
	previews := slices.Clone(requests)
	for i := range previews {
		previews[i].DryRun = true
		previews[i].ID += "-preview"
	}
	printAbout := r.executor.describe(ctx, requests)
	preview := r.runAll(ctx, r.previewer(), "Checking", previews)
	if ctx.Err() != nil {
		return nil, nil, terminal.ErrInterrupted
	}
	changing := slice.Where(preview.results(), r.changesSomething)
	var todo []job.Request
	var refused []job.Result
	for i, x := range preview.runs {
		req := requests[i]
		req.Progress.Pin = x.Request.Progress.Pin
		req.Progress = req.Progress.WithOwners(x.Result.Tokens)
		switch {
		case x.Result.Outcome == job.DryRun, x.Result.Outcome == job.Failed && len(changing) > 0:
			todo = append(todo, req)
		case x.Result.Topic != job.TopicNone:
			req.Reason = x.Request.Reason // the preview has taken the secret's values out of these
			req.Actor = x.Request.Actor
			refused = append(refused, r.runner.Engine.Report(ctx, req, x.Result))
		}
	}
	mayFindMore := slices.ContainsFunc(preview.followed, isUnfinished) // the search may find something the next time
	if len(changing) == 0 && !mayFindMore {
		return todo, refused, nil
	}
	printAbout(changing)
	r.printPreview(preview.results(), failures)
	if err := r.ask(ctx); err != nil {
		return nil, nil, err
	}
	return todo, refused, r.executor.checkUnchanged(ctx, preview.runs)
}

// ask fails unless the user says yes.
func (r *revocation) ask(ctx context.Context) error {
	yes, err := r.Confirm(ctx, r.keyboard)
	if err != nil {
		return err
	}
	if !yes {
		r.journal.declined = true
		r.Say("Nothing was revoked.")
		return session.ErrFailed
	}
	return nil
}

// changesSomething reports whether the real run of a dry one may revoke a token or change a secret.
func (r *revocation) changesSomething(preview job.Result) bool {
	_, mayRestore := preview.Job.(job.CheckDeletion)
	changesSecret := preview.Would == job.Deleted || preview.Would == job.Marked || mayRestore
	resolvesAlert := preview.AlertName() != ""
	sendsToken := slices.ContainsFunc(preview.Tokens, display.WillBeSent)
	mayFindHolders := !r.readsSecrets && preview.Would == "" // a leak's dry run at an endpoint does not search
	return preview.Outcome == job.DryRun && (sendsToken || changesSecret || resolvesAlert || mayFindHolders)
}

// printPreview shows on standard error what a revocation will do. failures are shown too, but will not be tried, and are not counted.
func (r *revocation) printPreview(results, failures []job.Result) {
	display.Preview(r.Screen, slice.Map(slices.Concat(results, failures), r.executor.WithAdvice), r.Providers)
	r.SayOnce("scope", "%s", r.scopeNote)
	unchecked := slice.Count(results, func(result job.Result) bool { return result.Outcome == job.Failed })
	if unchecked > 0 {
		r.Say("%d could not be checked, and are not in the totals. They will be tried too, and their secrets may be deleted.", unchecked)
	}
	r.Say("%s", display.TotalsOf(results, r.recoveryDays).Planned("This will"))
}

// realCommand returns the command that was typed, as one that asks and then revokes. It leaves out the reason, which may hold a credential.
func (r *revocation) realCommand(command *cobra.Command) job.Command {
	name := job.Command{command.Name()}
	var flags []string
	command.Flags().Visit(func(flag *pflag.Flag) {
		if slices.Contains([]string{"dry-run", "yes", "reason", "profile"}, flag.Name) || r.Table().HasFlag(flag.Name) {
			return
		}
		values := []string{flag.Value.String()}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		for _, value := range values {
			flags = append(flags, session.FlagWords(flag, value)...)
		}
	})
	flags = slices.Concat(flags, r.SettingFlags(name, r.Table()), r.ProfileFlag())
	arguments := command.Flags().Args()
	looksLikeFlag := func(argument string) bool { return argument != "-" && strings.HasPrefix(argument, "-") }
	if slices.ContainsFunc(arguments, looksLikeFlag) {
		return name.With(flags...).With("--").With(arguments...)
	}
	return name.With(arguments...).With(flags...)
}

// sayDryRun ends a dry run. The command has a line of its own, which is never broken, so that it can be copied.
func (r *revocation) sayDryRun(results []job.Result) {
	if !slices.ContainsFunc(results, r.changesSomething) {
		r.Say("%s", job.NothingChanged)
		return
	}
	how := "To carry it out"
	if r.readsStdin {
		how += ", with the same input"
	}
	if r.reason != "" {
		how += ", add your --reason to"
	}
	r.Say("%s %s:", job.NothingChanged, how)
	fmt.Fprintln(r.Stderr, "  "+terminal.Escape(redact.Text(r.realRun.String())))
}

// conclude gives the totals, and returns session.ErrFailed unless all went well.
func (r *revocation) conclude(ctx context.Context, results []job.Result) error {
	bad := len(results) - slice.Count(results, r.succeeded)
	unfinished := slices.ContainsFunc(results, isUnfinished)
	r.SayOnce("scope", "%s", r.scopeNote)
	hasTokens := slices.ContainsFunc(results, wasAsked)
	if hasTokens || bad == 0 { // or else the last line says that nothing was revoked
		r.Say("%s", r.totalsOf(results))
	}
	if r.dryRun {
		r.sayDryRun(results)
	}
	missing := notAmong(results, r.fingerprints)
	hasNoToken := slice.Count(results, isNoToken) == len(results)
	switch {
	case ctx.Err() != nil && (unfinished || bad > 0):
		r.Say("Interrupted: %d of %d done. Run the same command again to finish.", len(results)-bad, len(results))
	case r.forced:
		r.Say("This was a dry run, because REVOKER_DRY_RUN_SENDERS has cli. Nothing was revoked.")
	case r.ifNoToken != "" && hasNoToken:
		r.Say("%s", r.ifNoToken)
	case bad > 0 && bad == slice.Count(results, isSearchWithoutPlaces):
		r.Say("NOT every place could be searched, so a secret there may still hold a copy. Fix the cause, and run the same command again.")
	case bad > 0 && len(results) == 1:
		r.Say("%s", r.soleFailure(results[0]))
	case bad > 0 && r.dryRun:
		r.Say("%d of %d could not be checked, or would be refused.", bad, len(results))
	case bad == 1:
		r.Say("1 of %d is NOT confirmed dead.", len(results))
	case bad > 0:
		r.Say("%d of %d are NOT confirmed dead.", bad, len(results))
	case hasTokens && len(missing) > 0:
		r.Say("NOT found in the secret, and so not revoked: token %s.", strings.Join(missing, ", "))
	case slices.ContainsFunc(results, isUnfinishedAlert):
		r.Say("The token is dead, but the alert is not resolved.")
	case unfinished:
		r.Say("Every token is dead, but the secrets are not all cleaned up. Run the same command again to finish.")
	default:
		return nil
	}
	return session.ErrFailed
}

func (r *revocation) totalsOf(results []job.Result) string {
	totals := display.TotalsOf(results, r.recoveryDays)
	if r.from.DryRun {
		return totals.Planned("Would")
	}
	return totals.Done()
}

// soleFailure sums up a run whose only result has failed.
func (r *revocation) soleFailure(result job.Result) string {
	name := display.ShortNameOf(result)
	causes := map[job.Outcome]string{
		job.NotFound: "was not found", job.OutOfScope: "is out of scope", job.Protected: "is protected",
		job.NoToken: "has no token to revoke", job.Superseded: "has changed",
	}
	cause, isRefused := causes[result.Outcome]
	wasSent := wasAsked(result) && result.Outcome != job.NoToken
	switch {
	case isRefused && wasSent:
		return name + " " + cause + ", so nothing more was revoked."
	case isRefused && r.dryRun:
		return name + " " + cause + ", so nothing would be revoked."
	case isRefused:
		return name + " " + cause + ", so nothing was revoked."
	case r.dryRun:
		return name + " could not be checked, or would be refused."
	case result.About() == job.AboutToken, result.About() == job.AboutSearch:
		return name + " is NOT confirmed dead."
	}
	return name + " has a token that is NOT confirmed dead."
}

// notAmong returns the fingerprints that no result has.
func notAmong(results []job.Result, fingerprints []string) []string {
	shown := map[string]bool{}
	for _, result := range results {
		for _, t := range result.Tokens {
			shown[t.Fingerprint] = true
		}
	}
	return slice.Without(fingerprints, func(fingerprint string) bool { return shown[fingerprint] })
}

// wasAsked reports whether the job got as far as its tokens. A refusal may only name one.
func wasAsked(result job.Result) bool {
	isTried := func(t job.TokenResult) bool { return t.Status != job.StatusUnchecked || result.Outcome == job.DryRun }
	return slices.ContainsFunc(result.Tokens, isTried)
}

func isNoToken(result job.Result) bool { return result.Outcome == job.NoToken }

// isSearchWithoutPlaces reports whether the result is that of a search for a token's secrets, which did not get through every place.
func isSearchWithoutPlaces(result job.Result) bool {
	return result.About() == job.AboutSearch && len(result.FailedPlaces) > 0
}

func isUnfinishedAlert(result job.Result) bool { return result.Unfinished && result.AlertName() != "" }

func (r *revocation) succeeded(result job.Result) bool {
	wasNoToken := result.Outcome == job.NoToken && result.SecretID == "" // a placeholder or a piece, given by its value
	wasChecked := r.dryRun && result.Outcome == job.DryRun && !slices.ContainsFunc(result.Tokens, job.TokenResult.Unanswered)
	return result.Outcome.Dead() || result.Outcome == job.Restored || wasNoToken || wasChecked
}

// isUnfinished does not count old refresh tokens that the queue has taken.
func isUnfinished(result job.Result) bool {
	return result.Unfinished && (!result.InParts || result.Next != job.InQueue)
}
