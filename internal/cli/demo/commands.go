package demo

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"revoker/internal/cli/session"
	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/sender"
	"revoker/internal/settings"
	"revoker/internal/trial"
)

// Command returns the command demo.
func Command(s *session.Session) *cobra.Command {
	return &cobra.Command{
		Use:     "demo",
		Short:   "See revoker at work against a local Slack and AWS, with no account",
		Example: "  revoker demo",
		Args:    session.NoArguments(""),
		RunE:    func(command *cobra.Command, _ []string) error { return Play(command.Context(), s.Stdout) },
	}
}

type sandboxCommand struct {
	*session.Session
	port                      uint16
	docker, env, organization bool
}

// SandboxCommand returns the command sandbox.
func SandboxCommand(s *session.Session) *cobra.Command {
	c := &sandboxCommand{Session: s}
	command := &cobra.Command{
		Use:   "sandbox",
		Short: "Run a local Slack, AWS and deployed stack, with sample secrets",
		Example: `  revoker sandbox
  eval "$(revoker sandbox --env)"    point a second shell at it`,
		Args: session.NoArguments("to add a token, run `revoker sandbox add`"),
		RunE: c.run,
	}
	command.AddCommand(addCommand(s))
	command.Flags().Uint16Var(&c.port, "port", netip.MustParseAddrPort(trial.Address).Port(), "`port` to listen on; 0 takes a free one")
	command.Flags().BoolVar(&c.docker, "docker", false, "also listen on Docker's bridge, for sam local on Linux")
	command.Flags().BoolVar(&c.organization, "organization", false, "add a second account and a second region, with sample secrets")
	command.Flags().BoolVar(&c.env, "env", false, "print the variables that point a shell at the sandbox, and exit")
	return s.Declare(session.Use{Shown: s.Table().With(settings.ForSandbox)}, command)
}

func (c *sandboxCommand) run(command *cobra.Command, _ []string) error {
	address := netip.AddrPortFrom(netip.MustParseAddrPort(trial.Address).Addr(), c.port)
	if c.env {
		c.printEnv(command.Flags(), address)
		return nil
	}
	given := map[string]string{}
	for _, setting := range c.Table().With(settings.ForSandbox) {
		given[setting.Variable], _ = c.Given(setting)
	}
	_, err := settings.Load(func(variable string) string { return given[variable] }, c.Providers)
	if err != nil {
		return session.UsageError{Cause: err}
	}
	server := Server{Address: address, Docker: c.docker, Organization: c.organization, Settings: given}
	return server.Serve(command.Context(), c.Stdout)
}

// printEnv prints the sandbox's addresses, and the settings that were given as flags.
func (c *sandboxCommand) printEnv(flags *pflag.FlagSet, address netip.AddrPort) {
	variables := trial.Env("http://" + address.String())
	if c.organization {
		maps.Copy(variables, trial.Organize(sandbox.New()))
	}
	for _, setting := range c.Table().WithFlag().With(settings.ForSandbox) {
		if flags.Changed(setting.Flag) {
			value, _ := c.Given(setting)
			variables[setting.Variable] = "'" + strings.ReplaceAll(value, "'", `'\''`) + "'"
		}
	}
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		fmt.Fprintf(c.Stdout, "export %s=%s\n", name, variables[name])
	}
}

type sandboxAddCommand struct {
	*session.Session
	kind, user, team string
}

func addCommand(s *session.Session) *cobra.Command {
	c := &sandboxAddCommand{Session: s}
	command := &cobra.Command{
		Use:   "add [SECRET]",
		Short: "Make a live token in the running sandbox, and store or print it",
		Long: `Make a token that the running sandbox takes for live. With SECRET, store it as
that secret's value. Without, print it: it works nowhere else.`,
		Example: `  revoker sandbox add slack/mine --kind user --user U0042
  revoker sandbox add | revoker leak --yes`,
		Args: cobra.MaximumNArgs(1),
		RunE: c.run,
	}
	command.Flags().StringVar(&c.kind, "kind", "bot", "the token's `kind`: "+trial.Kinds())
	command.Flags().StringVar(&c.user, "user", "", "the `ID` of its Slack user")
	command.Flags().StringVar(&c.team, "team", "", "the `ID` of its Slack workspace")
	return s.Declare(session.Use{Rare: settings.List{settings.AWSEndpoint}}, command)
}

func (c *sandboxAddCommand) run(_ *cobra.Command, args []string) error {
	endpoint, _ := c.Given(settings.AWSEndpoint)
	address, err := url.Parse(cmp.Or(endpoint, "http://"+trial.Address))
	if err != nil || !settings.IsLoopback(address.Hostname()) {
		return session.Usage("AWS_ENDPOINT_URL is not a sandbox on this machine")
	}
	name := cmp.Or(args...)
	value, err := Issue(c.Transport, address, Order{Kind: c.kind, User: c.user, Team: c.team, Secret: name})
	if err != nil {
		return err
	}
	if name == "" {
		fmt.Fprintln(c.Stdout, value)
	} else {
		c.Say("%s holds a new live %s token.", name, c.kind)
	}
	return nil
}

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
