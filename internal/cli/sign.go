package cli

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/sandbox/trial"
	"revoker/internal/sender"
)

func (s *session) signCommand() *cobra.Command {
	var (
		from, keyFile, id string
		event, forSandbox bool
		at                int64
	)
	command := &cobra.Command{
		Use:   "sign [FILE]",
		Short: "Sign a body, and print the headers or a whole Lambda event",
		Long: `Sign the body in a file or on standard input, byte for byte, and print the
headers or a whole Lambda event.

The key comes from --key-file, $` + keyVariable + ` or the keys secret.`,
		Example: `  revoker sign body.json > headers.txt
  curl -H @headers.txt --data-binary @body.json "$URL/v1/revoke"

  revoker sign body.json --sandbox --event > event.json
  sam local invoke WebhookFunction -e event.json`,
		Annotations: uses("stack profile region keys-secret"),
		Args:        cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) (err error) {
			route, known := sender.Named(from)
			if !known {
				return usage("--sender must be webhook, github, gitguardian or slack")
			}
			key := trial.Keys[from]
			if !forSandbox {
				if key, err = s.signingKey(command.Context(), keyFile, from); err != nil {
					return err
				}
			}
			body, err := interruptible(command.Context(), func() ([]byte, error) {
				if len(args) == 0 || args[0] == "-" {
					return io.ReadAll(s.stdin)
				}
				return os.ReadFile(args[0])
			})
			if err != nil {
				return err
			}
			header, err := route.Sign(key, cmp.Or(id, "msg_"+rand.Text()), time.Unix(cmp.Or(at, time.Now().Unix()), 0), body)
			if err != nil {
				return usageError{err}
			}
			header.Set("Content-Type", "application/json")
			if event {
				fmt.Fprintln(s.stdout, string(sandbox.HTTPEvent(http.MethodPost, route.Path, header, body)))
				return nil
			}
			for _, name := range slices.Sorted(maps.Keys(header)) {
				fmt.Fprintf(s.stdout, "%s: %s\n", strings.ToLower(name), escape(header.Get(name)))
			}
			return nil
		},
	}
	flags := command.Flags()
	flags.StringVar(&from, "sender", job.FromWebhook, "`sender` to sign as: webhook, github, gitguardian or slack")
	flags.StringVar(&keyFile, "key-file", "", "`file` with the key")
	flags.BoolVar(&forSandbox, "sandbox", false, "sign with the sandbox's key")
	flags.BoolVar(&event, "event", false, "print an API Gateway event, for sam local invoke -e -")
	flags.StringVar(&id, "id", "", "the delivery's `id` (default a new one)")
	flags.Int64Var(&at, "timestamp", 0, "Unix `seconds` to sign at (default now)")
	return command
}
