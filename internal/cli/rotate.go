package cli

import (
	"context"

	"github.com/spf13/cobra"

	"revoker/internal/job"
	"revoker/internal/secret"
)

func (s *session) rotateCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "rotate SECRET",
		Short:             "Rotate a secret now, and every 4 hours if its rotation is off",
		Example:           `  revoker rotate slack/acme --stack revoker`,
		Annotations:       uses(scopeFlags + " rotation-function"),
		Args:              oneSecret,
		ValidArgsFunction: s.completeSecrets,
		RunE:              s.runRotate,
	}
}

func (s *session) runRotate(command *cobra.Command, args []string) error {
	return s.onSecret(command.Context(), args[0], s.rotate)
}

func (s *session) rotate(ctx context.Context, l *local, d secret.Description) error {
	result, err := l.Rotator.Start(ctx, s.origin(ctx, ""), job.Rotate{SecretID: d.ARN})
	l.printResult(result)
	return failedIf(err != nil)
}
