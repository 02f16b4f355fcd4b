package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"revoker/internal/cli/catalog"
	"revoker/internal/cli/display"
	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/work/sweep"
)

func (s *session) verifyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "verify",
		Short: "Test every stored token now, and write what is found in the tags",
		Long: `Test every stored token now, as the daily schedule does, and write what is found
in the secrets' tags. It revokes nothing and deletes nothing.`,
		Example:     "  revoker verify --stack revoker",
		Annotations: uses(providerFlags + " event-bus"),
		Args:        noArguments("to test one secret, run `revoker show SECRET --check`"),
		RunE:        s.runVerify,
	}
}

func (s *session) runVerify(command *cobra.Command, _ []string) error {
	ctx := command.Context()
	l, err := s.connect(ctx)
	if err != nil {
		return err
	}
	from := s.origin(ctx, "")
	plan := l.Sweep.PlanVerify(ctx, from)
	if plan.Err != nil {
		return plan.Err
	}
	verifier := l.runner(l.policy.KeepingAll()) // the user waits for the answers
	results := slices.DeleteFunc(resultsOf(verifier.run(ctx, "Verifying", plan.Requests)), func(result job.Result) bool {
		return result.Outcome == job.Done && len(result.Tokens) == 0
	})
	slices.SortFunc(results, func(a, b job.Result) int {
		return catalog.Compare(secret.Address(a.SecretID), secret.Address(b.SecretID))
	})
	display.Results(s.Screen, results)
	unchecked := countFunc(results, isIncomplete)
	s.Say("Verified %d of %s under the prefixes (%s)%s.",
		len(plan.Requests)-unchecked, terminal.Count(len(plan.Requests), "secret"), l.Settings.Scope(), display.InReached(plan.Failed))
	s.sayUnreached(plan.Failed)
	l.recordRun(ctx, from, plan)
	return failedIf(unchecked > 0 || len(plan.Failed) > 0)
}

type sweepCommand struct {
	*session
	revocationFlags
}

func (s *session) sweepCommand() *cobra.Command {
	c := &sweepCommand{session: s}
	command := &cobra.Command{
		Use:   "sweep",
		Short: "Revoke what is past its end date now, and list what needs a person",
		Long: `Do now what the sweep schedule does: revoke what is past its end date, and list
what needs a person. It shows all that will happen, and asks first.`,
		Example:     "  revoker sweep --stack revoker --dry-run\n  revoker sweep --stack revoker",
		Annotations: uses(revokeFlags + " rotation-grace"),
		Args:        noArguments("to revoke one secret, run `revoker revoke SECRET`"),
		RunE:        c.run,
	}
	c.addConfirmFlags(command)
	return command
}

func (c *sweepCommand) run(command *cobra.Command, _ []string) error {
	ctx := command.Context()
	r, err := c.newRevocation(command, c.revocationFlags, c.Keyboard())
	if err != nil {
		return err
	}
	plan := r.local.Sweep.PlanSweep(ctx, r.from)
	if plan.Err != nil {
		return plan.Err
	}
	c.journal.searched(fmt.Sprintf("Listed %s, and found %d due.", terminal.Count(plan.Secrets, "secret"), len(plan.Requests)))
	c.sayUnreached(plan.Failed)
	var notWritten error
	if !r.from.DryRun { // the jobs need the table
		notWritten = r.local.writeTable(ctx, plan)
	}
	if len(plan.Requests) > 0 {
		err = r.carryOut(ctx, plan.Requests)
	} else {
		c.Say("Nothing is due among %s under the prefixes (%s)%s.",
			terminal.Count(plan.Secrets, "secret"), r.policy.Scope(), display.InReached(plan.Failed))
	}
	for _, finding := range plan.Findings {
		r.local.printResult(finding.Result)
		c.journal.doubtAbout(finding.Result)
	}
	if !r.from.DryRun {
		r.local.recordRun(ctx, r.from, plan)
	}
	if len(plan.Failed) > 0 {
		c.Say("NOT swept: %s.", secret.NameAreas(plan.Failed.Areas()))
	}
	return cmp.Or(err, notWritten, failedIf(len(plan.Findings)+len(plan.Failed) > 0))
}

// recordRun records a schedule's findings and totals. The command has run its jobs itself.
func (l *local) recordRun(ctx context.Context, from job.Origin, plan sweep.Plan) {
	l.Engine.Sink(ctx, append(slices.Concat(plan.Findings, plan.PlaceFindings()), from.Report(plan.Totals()))...)
}
