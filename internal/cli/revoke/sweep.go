package revoke

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"revoker/internal/cli/display"
	"revoker/internal/cli/session"
	"revoker/internal/cli/terminal"
	"revoker/internal/engine/report"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/work/sweep"
)

// SweepCommand returns the command sweep.
func SweepCommand(s *session.Session) *cobra.Command {
	r := newRevocation(s)
	command := &cobra.Command{
		Use:   "sweep",
		Short: "Revoke what is past its end date now, and list what needs a person",
		Long: `Do now what the sweep schedule does: revoke what is past its end date, and list
what needs a person. It shows all that will happen, and asks first.`,
		Example: "  revoker sweep --stack revoker --dry-run\n  revoker sweep --stack revoker",
		Args:    session.NoArguments("to revoke one secret, run `revoker revoke SECRET`"),
		RunE: func(command *cobra.Command, _ []string) error {
			return r.connectAnd(command, report.Question{}, r.sweep)
		},
	}
	r.addConfirmFlags(command)
	use := revocationUse(s)
	use.Shown = use.Shown.And(settings.RotationGrace)
	use.Rare = use.Rare.And(settings.RotationFunction)
	return s.Declare(use, command)
}

func (r *revocation) sweep(ctx context.Context) error {
	plan := r.local.Sweep.PlanSweep(ctx, r.from)
	if plan.Err != nil {
		return plan.Err
	}
	r.journal.searched(fmt.Sprintf("Listed %s, and found %d due.", terminal.Count(plan.Secrets, "secret"), len(plan.Requests)))
	r.sayUnreached(plan.Failed)
	var err, notWritten error
	if !r.from.DryRun { // the jobs need the table
		notWritten = r.writeTable(ctx, plan)
	}
	if len(plan.Requests) > 0 {
		err = r.carryOut(ctx, plan.Requests)
	} else {
		r.Say("Nothing is due among %s under the prefixes (%s)%s.",
			terminal.Count(plan.Secrets, "secret"), r.policy.Scope(), display.InReached(plan.Failed))
	}
	for _, finding := range plan.Findings {
		r.local.PrintResult(finding.Result)
		r.journal.doubtAbout(finding.Result)
	}
	if !r.from.DryRun {
		r.local.RecordRun(ctx, r.from, plan)
	}
	if len(plan.Failed) > 0 {
		r.Say("NOT swept: %s.", secret.NameAreas(plan.Failed.Areas()))
	}
	return cmp.Or(err, notWritten, session.FailedIf(len(plan.Findings)+len(plan.Failed) > 0))
}

// writeTable records what a sweep has found protected, if there is a table. It returns session.ErrFailed if it has tried, and could not.
func (r *revocation) writeTable(ctx context.Context, plan sweep.Plan) error {
	if !r.local.ExpectsTable() {
		return nil
	}
	if err := r.local.CheckSweep(plan); err != nil {
		sentence := fmt.Sprintf("The table was NOT written: %v.", err)
		r.Say("%s", sentence)
		r.journal.leftOut(sentence)
		return nil
	}
	if err := plan.WriteTable(ctx); err != nil {
		r.problem("table_not_written", fmt.Sprintf("The table was NOT written: %v.", errors.Unwrap(err)))
		return session.ErrFailed
	}
	r.Say("Wrote what is protected to the table %s.", r.policy.Places.Table)
	return nil
}
