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
	preview := r.runAll(ctx, previewerOf(r.executor), "Checking", previews)
	if ctx.Err() != nil {
		return nil, nil, terminal.ErrInterrupted
	}
	changing := slices.DeleteFunc(preview.results(), func(result job.Result) bool { return !r.changesSomething(result) })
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
			refused = append(refused, r.executor.refuse(ctx, req, x))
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
	return preview.Outcome == job.DryRun && (sendsToken || changesSecret || resolvesAlert || r.executor.changesMore(preview))
}

// printPreview shows on standard error what a revocation will do. failures are shown too, but will not be tried, and are not counted.
func (r *revocation) printPreview(results, failures []job.Result) {
	display.Preview(r.Screen, r.WithAdvice(slices.Concat(results, failures)), r.Providers)
	r.Say("%s", r.scopeNote)
	unchecked := session.CountFunc(results, func(result job.Result) bool { return result.Outcome == job.Failed })
	if unchecked > 0 {
		r.Say("%d could not be checked, and are not in the totals. They will be tried too, and their secrets may be deleted.", unchecked)
	}
	r.Say("%s", display.TotalsOf(results, r.executor.recoveryDays()).Planned("This will"))
}

// realCommand returns the command that was typed, as one that asks and then revokes. It leaves out the reason, which may hold a credential.
func realCommand(command *cobra.Command) job.Command {
	var flags []string
	command.Flags().Visit(func(flag *pflag.Flag) {
		if slices.Contains([]string{"dry-run", "yes", "reason"}, flag.Name) {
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
	name := job.Command{command.Name()}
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
