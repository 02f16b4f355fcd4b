package cli

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/cli/demo"
	"revoker/internal/sandbox"
	"revoker/internal/settings"
	"revoker/internal/trial"
)

func (s *session) demoCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "demo",
		Short:   "See revoker at work against a local Slack and AWS, with no account",
		Example: "  revoker demo",
		Args:    noArguments(""),
		RunE:    s.runDemo,
	}
}

func (s *session) runDemo(command *cobra.Command, _ []string) error {
	return demo.Play(command.Context(), s.Stdout)
}

type sandboxCommand struct {
	*session
	port                      uint16
	docker, env, organization bool
}

func (s *session) sandboxCommand() *cobra.Command {
	c := &sandboxCommand{session: s}
	command := &cobra.Command{
		Use:   "sandbox",
		Short: "Run a local Slack, AWS and deployed stack, with sample secrets",
		Example: `  revoker sandbox
  eval "$(revoker sandbox --env)"    point a second shell at it`,
		Annotations: uses(flagNames(s.settingFlags().With(settings.ForSandbox))),
		Args:        noArguments("to add a token, run `revoker sandbox add`"),
		RunE:        c.run,
	}
	command.AddCommand(s.sandboxAddCommand())
	command.Flags().Uint16Var(&c.port, "port", netip.MustParseAddrPort(trial.Address).Port(), "`port` to listen on; 0 takes a free one")
	command.Flags().BoolVar(&c.docker, "docker", false, "also listen on Docker's bridge, for sam local on Linux")
	command.Flags().BoolVar(&c.organization, "organization", false, "add a second account and a second region, with sample secrets")
	command.Flags().BoolVar(&c.env, "env", false, "print the variables that point a shell at the sandbox, and exit")
	return command
}

func (c *sandboxCommand) run(command *cobra.Command, _ []string) error {
	address := netip.AddrPortFrom(netip.MustParseAddrPort(trial.Address).Addr(), c.port)
	if c.env {
		c.printEnv(address)
		return nil
	}
	given := map[string]string{}
	for _, setting := range settings.All(c.providers).With(settings.ForSandbox) {
		given[setting.Variable], _ = c.given(setting)
	}
	_, err := settings.Load(func(variable string) string { return given[variable] }, c.providers)
	if err != nil {
		return usageError{err}
	}
	server := demo.Server{Address: address, Docker: c.docker, Organization: c.organization, Settings: given}
	return server.Serve(command.Context(), c.Stdout)
}

// printEnv prints the sandbox's addresses, and the settings that were given as flags.
func (c *sandboxCommand) printEnv(address netip.AddrPort) {
	variables := trial.Env("http://" + address.String())
	if c.organization {
		maps.Copy(variables, trial.Organize(sandbox.New()))
	}
	for _, setting := range c.settingFlags().With(settings.ForSandbox) {
		if c.flags.Changed(setting.Flag) {
			value, _ := c.given(setting)
			variables[setting.Variable] = "'" + strings.ReplaceAll(value, "'", `'\''`) + "'"
		}
	}
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		fmt.Fprintf(c.Stdout, "export %s=%s\n", name, variables[name])
	}
}

type sandboxAddCommand struct {
	*session
	kind, user, team string
}

func (s *session) sandboxAddCommand() *cobra.Command {
	c := &sandboxAddCommand{session: s}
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
	return command
}

func (c *sandboxAddCommand) run(_ *cobra.Command, args []string) error {
	endpoint, _ := c.given(settings.AWSEndpoint)
	address, err := url.Parse(cmp.Or(endpoint, "http://"+trial.Address))
	if err != nil || !settings.IsLoopback(address.Hostname()) {
		return usage("AWS_ENDPOINT_URL is not a sandbox on this machine")
	}
	name := cmp.Or(args...)
	value, err := demo.Issue(c.transport, address, demo.Order{Kind: c.kind, User: c.user, Team: c.team, Secret: name})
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
