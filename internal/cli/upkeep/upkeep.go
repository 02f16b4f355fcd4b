// Package upkeep has the commands that do the stack's routine work now, and revoke nothing: verify and retry.
package upkeep

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"revoker/internal/cli/catalog"
	"revoker/internal/cli/display"
	"revoker/internal/cli/session"
	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/slice"
)

// VerifyCommand returns the command verify.
func VerifyCommand(s *session.Session) *cobra.Command {
	use := session.Use{Shown: session.ProviderFlags.And(settings.EventBus), Rare: s.ConnectionFlags(), HasNoDryRun: true}
	return s.Declare(use, &cobra.Command{
		Use:   "verify",
		Short: "Test every stored token now, and write what is found in the tags",
		Long: `Test every stored token now, as the daily schedule does, and write what is found
in the secrets' tags. It revokes nothing and deletes nothing.`,
		Example: "  revoker verify --stack revoker",
		Args:    session.NoArguments("to test one secret, run `revoker show SECRET --check`"),
		RunE:    func(command *cobra.Command, _ []string) error { return verify(command.Context(), s) },
	})
}

func verify(ctx context.Context, s *session.Session) error {
	l, err := s.Connect(ctx)
	if err != nil {
		return err
	}
	from := s.Origin("")
	plan := l.Sweep.PlanVerify(ctx, from)
	if plan.Err != nil {
		return plan.Err
	}
	verifier := session.Runner{Session: s, Engine: l.Engine, Policy: l.Policy.KeepingAll()} // the user waits for the answers
	results := slices.DeleteFunc(session.ResultsOf(verifier.Run(ctx, "Verifying", plan.Requests)), func(result job.Result) bool {
		return result.Outcome == job.Done && len(result.Tokens) == 0
	})
	slices.SortFunc(results, func(a, b job.Result) int {
		return catalog.Compare(secret.Address(a.SecretID), secret.Address(b.SecretID))
	})
	display.Results(s.Screen, results)
	unchecked := slice.Count(results, session.IsIncomplete)
	s.Say("Verified %d of %s under the prefixes (%s)%s.",
		len(plan.Requests)-unchecked, terminal.Count(len(plan.Requests), "secret"), l.Settings.Scope(), display.InReached(plan.Failed))
	s.SayUnreached(plan.Failed)
	l.RecordRun(ctx, from, plan)
	return session.FailedIf(unchecked > 0 || len(plan.Failed) > 0)
}

// RetryCommand returns the command retry.
func RetryCommand(s *session.Session) *cobra.Command {
	use := session.Use{
		Shown: session.AccountFlags.And(settings.QueueURL), Rare: settings.List{settings.AWSEndpoint}, HasNoDryRun: true,
		LeavesToStack: true,
	}
	return s.Declare(use, &cobra.Command{
		Use:     "retry",
		Short:   "Send the dead-letter queue's messages back to the queue",
		Example: `  revoker retry --stack revoker`,
		Args:    session.NoArguments(""),
		RunE:    func(command *cobra.Command, _ []string) error { return retry(command.Context(), s) },
	})
}

func retry(ctx context.Context, s *session.Session) error {
	a, err := s.Connect(ctx)
	if err != nil {
		return err
	}
	if a.Queue == nil {
		return session.Usage("give --stack, or --queue-url with the stack's output QueueUrl")
	}
	moved, err := a.Queue.Redrive(ctx)
	if s.JSON {
		s.PrintJSON(map[string]int{"moved": moved})
	} else {
		fmt.Fprintf(s.Stdout, "Messages sent back to the queue: %d.\n", moved)
	}
	if err != nil {
		return fmt.Errorf("%w; run it again to send the rest", err)
	}
	return nil
}
