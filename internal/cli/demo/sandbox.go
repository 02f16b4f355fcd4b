package demo

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"revoker/internal/cli/session"
	"revoker/internal/cli/terminal"
	"revoker/internal/engine/report"
	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/settings"
	"revoker/internal/trial"
)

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
	return c.serve(command.Context(), address, given)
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
			variables[setting.Variable] = job.ForShell(value)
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
	value, err := c.issue(address, name)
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

// issue returns a new token, which the sandbox has stored in the secret if that has a name.
func (c *sandboxAddCommand) issue(address *url.URL, name string) (string, error) {
	client := &http.Client{Transport: c.Transport, Timeout: callTime}
	form := url.Values{"kind": {c.kind}, "user": {c.user}, "team": {c.team}, "secret": {name}}
	response, err := client.PostForm(address.JoinPath(trial.IssuePath).String(), form)
	if err != nil {
		return "", fmt.Errorf("%s; start the sandbox with `revoker sandbox`", fault.Cause(err))
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(io.LimitReader(response.Body, 4<<10)) // a part of it is no JSON
	var answer struct{ Value string }
	err = json.Unmarshal(body, &answer)
	if err != nil || answer.Value == "" {
		return "", fmt.Errorf("the sandbox made no token: %s", strings.TrimSpace(string(body)))
	}
	return answer.Value, nil
}

// dockerBridge is where a container finds its host, on Linux.
const dockerBridge = "docker0"

// callTime is how long a call to the sandbox may take.
const callTime = 30 * time.Second

// serve prints each result, until ctx ends. given has the settings of the sandbox's stack, by variable.
func (c *sandboxCommand) serve(ctx context.Context, wanted netip.AddrPort, given map[string]string) error {
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(wanted))
	if err != nil {
		return fmt.Errorf("%w; stop the other sandbox, or give --port", err)
	}
	address := netip.MustParseAddrPort(listener.Addr().String())
	listeners := []net.Listener{listener}
	bridge, hasBridge := bridgeAddress()
	if c.docker && hasBridge {
		listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(bridge, address.Port())))
		if err != nil {
			return err
		}
		listeners = append(listeners, listener)
	}

	variables := trial.Env("http://" + address.String()) // so that its function and the command line name the same hosts
	maps.Copy(variables, given)
	variables["REVOKER_METRICS_NAMESPACE"] = report.StackNamespace + sandbox.StackName // a dry run's command then has --stack
	box := sandbox.New()
	envFlags := fmt.Sprint("--port ", address.Port())
	if c.organization {
		maps.Copy(variables, trial.Organize(box))
		envFlags += " --organization"
	}
	t, err := trial.New(box, variables)
	if err != nil {
		return err
	}
	if c.organization { // before the samples at home are there, since one of them is past its end date
		if err := t.SweepNow(ctx); err != nil {
			return err
		}
	}
	trial.Samples(t.Sandbox)
	server := &http.Server{Handler: t.Routes(), ReadHeaderTimeout: callTime}
	defer server.Close()
	failed := make(chan error, len(listeners))
	for _, listener := range listeners {
		go func() { failed <- server.Serve(listener) }()
	}

	fmt.Fprintf(c.Stdout, sandboxHints, address, envFlags)
	for _, setting := range trial.Parameters() {
		value := variables[setting.Variable]
		if value != "" {
			fmt.Fprintf(c.Stdout, "Its stack has %s=%s.\n", setting.Parameter, value)
		}
	}
	if hasBridge && !c.docker {
		fmt.Fprintln(c.Stdout, "For sam local on this machine, start the sandbox with --docker.")
	}
	fmt.Fprintln(c.Stdout, "Results appear here. Ctrl-C stops the sandbox, and all in it is forgotten.")
	return work(ctx, t, failed, c.Stdout)
}

// work does what AWS would: it delivers the queue's messages, and runs rotations.
func work(ctx context.Context, t *trial.Trial, failed <-chan error, out io.Writer) error {
	shown := len(t.Events())
	for flow.Sleep(ctx, 100*time.Millisecond) {
		if len(failed) > 0 {
			return errors.Join(errors.New("the sandbox has stopped listening"), <-failed)
		}
		t.DeliverDue(ctx, t.Invoke)
		_ = t.RunRotations(ctx, t.Invoke) // a failure is among the results
		for _, report := range t.Reports(shown) {
			about := cmp.Or(report.SecretID, report.RequestID)
			line := fmt.Sprintf("%s  %-15s %s (%s)", time.Now().Format(time.TimeOnly), report.Outcome, about, report.Sender)
			fmt.Fprintln(out, terminal.Escape(line))
			shown++
		}
	}
	return nil
}

// bridgeAddress finds none under Docker Desktop, whose containers reach the host's loopback.
func bridgeAddress() (netip.Addr, bool) {
	bridge, err := net.InterfaceByName(dockerBridge)
	if err != nil {
		return netip.Addr{}, false
	}
	addresses, _ := bridge.Addrs() // then there are none
	for _, address := range addresses {
		prefix, err := netip.ParsePrefix(address.String())
		if err == nil && prefix.Addr().Is4() {
			return prefix.Addr(), true
		}
	}
	return netip.Addr{}, false
}

const sandboxHints = `The sandbox is at http://%[1]s. In another shell, try:

  eval "$(revoker sandbox %[2]s --env)"
  revoker discover --check
  revoker sandbox add slack/mine
  revoker revoke slack/mine --stack revoker
  revoker history --stack revoker
  sam build && sam local invoke WebhookFunction -e events/revoke.json

`
