package cli

import (
	"cmp"
	"context"
	"slices"

	"github.com/spf13/cobra"

	"revoker/internal/job"
	"revoker/internal/job/sweep"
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
		RunE: func(command *cobra.Command, _ []string) error {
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
			verifier := runner{screen: l.screen, engine: l.Engine, policy: l.policy.KeepingAll()} // the user waits for the answers
			results := slices.DeleteFunc(resultsOf(verifier.run(ctx, "Verifying", plan.Requests)), func(result job.Result) bool {
				return result.Outcome == job.Done && len(result.Tokens) == 0
			})
			slices.SortFunc(results, func(a, b job.Result) int { return cmp.Compare(a.SecretID, b.SecretID) })
			s.printResults(results)
			unchecked := len(slices.DeleteFunc(slices.Clone(results), func(result job.Result) bool { return !result.Unfinished && result.Outcome != job.NotDone }))
			s.say("Verified %d of %s under the prefixes (%s).", len(plan.Requests)-unchecked, count(len(plan.Requests), "secret"), l.Settings.Scope())
			l.recordRun(ctx, from, plan)
			return failedIf(unchecked > 0)
		},
	}
}

func (s *session) sweepCommand() *cobra.Command {
	r := &revocation{session: s}
	command := &cobra.Command{
		Use:   "sweep",
		Short: "Revoke what is past its end date now, and list what needs a person",
		Long: `Do now what the sweep schedule does: revoke what is past its end date, and list
what needs a person. It shows all that will happen, and asks first.`,
		Example:     "  revoker sweep --stack revoker --dry-run\n  revoker sweep --stack revoker",
		Annotations: uses(revokeFlags + " rotation-grace"),
		Args:        noArguments("to revoke one secret, run `revoker revoke SECRET`"),
		RunE: func(command *cobra.Command, _ []string) error {
			ctx := command.Context()
			if err := r.open(command, false); err != nil {
				return err
			}
			plan := r.local.Sweep.PlanSweep(ctx, r.from)
			err := plan.Err
			switch {
			case err != nil:
				return err
			case len(plan.Requests) > 0:
				err = r.carryOut(ctx, plan.Requests)
			default:
				s.say("Nothing is due among %s under the prefixes (%s).", count(plan.Secrets, "secret"), r.policy.Scope())
			}
			for _, finding := range plan.Findings {
				s.printResult(finding.Result)
			}
			if !r.from.DryRun {
				r.local.recordRun(ctx, r.from, plan)
			}
			return cmp.Or(err, failedIf(len(plan.Findings) > 0))
		},
	}
	r.addFlags(command)
	return command
}

// recordRun records a schedule's findings and totals. The command has run its jobs itself.
func (l *local) recordRun(ctx context.Context, from job.Origin, plan sweep.Plan) {
	l.Engine.Sink(ctx, append(plan.Findings, from.Report(plan.Totals()))...)
}
