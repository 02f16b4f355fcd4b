package demo

import (
	"cmp"
	"context"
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

	"revoker/internal/cli/session"
	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/sender"
	"revoker/internal/settings"
	"revoker/internal/trial"
)

type signCommand struct {
	*session.Session
	from, keyFile, id string
	event, forSandbox bool
	at                int64
}

// SignCommand returns the command sign.
func SignCommand(s *session.Session) *cobra.Command {
	c := &signCommand{Session: s}
	command := &cobra.Command{
		Use:   "sign [FILE]",
		Short: "Sign a body, and print the headers or a whole Lambda event",
		Long: `Sign the body in a file or on standard input, byte for byte, and print the
headers or a whole Lambda event.

The key comes from --key-file, $` + settings.SigningKey.Variable + ` or the keys secret.`,
		Example: `  revoker sign body.json > headers.txt
  curl -H @headers.txt --data-binary @body.json "$URL/v1/revoke"

  revoker sign body.json --sandbox --event > event.json
  sam local invoke WebhookFunction -e event.json`,
		Args: cobra.MaximumNArgs(1),
		RunE: c.run,
	}
	flags := command.Flags()
	flags.StringVar(&c.from, "sender", job.FromWebhook, "`sender` to sign as: webhook, github, gitguardian or slack")
	flags.StringVar(&c.keyFile, "key-file", "", "`file` with the key")
	flags.BoolVar(&c.forSandbox, "sandbox", false, "sign with the sandbox's key")
	flags.BoolVar(&c.event, "event", false, "print an API Gateway event, for sam local invoke -e -")
	flags.StringVar(&c.id, "id", "", "the delivery's `id` (default a new one)")
	flags.Int64Var(&c.at, "timestamp", 0, "Unix `seconds` to sign at (default now)")
	return s.Declare(session.Use{
		Shown: settings.List{settings.Stack, session.Profile, session.Region, settings.KeysSecret},
		Rare:  settings.List{settings.AWSEndpoint},
	}, command)
}

func (c *signCommand) run(command *cobra.Command, args []string) error {
	route, known := sender.Named(c.from)
	if !known {
		return session.Usage("--sender must be webhook, github, gitguardian or slack")
	}
	key, err := c.key(command.Context())
	if err != nil {
		return err
	}
	body, err := terminal.Interruptible(command.Context(), func() ([]byte, error) { return c.readBody(args) })
	if err != nil {
		return err
	}
	header, err := route.Sign(key, cmp.Or(c.id, "msg_"+rand.Text()), time.Unix(cmp.Or(c.at, time.Now().Unix()), 0), body)
	if err != nil {
		return session.UsageError{Cause: err}
	}
	header.Set("Content-Type", "application/json")
	if c.event {
		fmt.Fprintln(c.Stdout, string(sandbox.HTTPEvent(http.MethodPost, route.Path, header, body)))
		return nil
	}
	for _, name := range slices.Sorted(maps.Keys(header)) {
		fmt.Fprintf(c.Stdout, "%s: %s\n", strings.ToLower(name), terminal.Escape(header.Get(name)))
	}
	return nil
}

func (c *signCommand) key(ctx context.Context) (string, error) {
	if c.forSandbox {
		return trial.Keys[c.from], nil
	}
	return c.SigningKey(ctx, c.keyFile, c.from)
}

func (c *signCommand) readBody(args []string) ([]byte, error) {
	if len(args) == 0 || args[0] == "-" {
		return io.ReadAll(c.Stdin)
	}
	return os.ReadFile(args[0])
}
