package cli

import (
	"fmt"

	"github.com/spf13/cobra"
)

func (s *session) retryCommand() *cobra.Command {
	return &cobra.Command{
		Use:         "retry",
		Short:       "Send the dead-letter queue's messages back to the queue",
		Example:     `  revoker retry --stack revoker`,
		Annotations: uses(accountFlags + " queue-url"),
		Args:        noArguments(""),
		RunE:        s.runRetry,
	}
}

func (s *session) runRetry(command *cobra.Command, _ []string) error {
	a, err := s.connect(command.Context())
	if err != nil {
		return err
	}
	if a.Queue == nil {
		return usage("give --stack, or --queue-url with the stack's output QueueUrl")
	}
	moved, err := a.Queue.Redrive(command.Context())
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
