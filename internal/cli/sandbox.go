package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/flow"
	"revoker/internal/sandbox"
	"revoker/internal/sandbox/trial"
)

// dockerBridge is where a container finds its host, on Linux.
const dockerBridge = "docker0"

func (s *session) sandboxCommand() *cobra.Command {
	var (
		port        uint16
		docker, env bool
	)
	address := netip.MustParseAddrPort(trial.Address)
	command := &cobra.Command{
		Use:   "sandbox",
		Short: "Run a local Slack, AWS and deployed stack, with sample secrets",
		Example: `  revoker sandbox
  eval "$(revoker sandbox --env)"    point a second shell at it`,
		Annotations: uses("providers"),
		Args:        noArguments("to add a token, run `revoker sandbox add`"),
		RunE: func(command *cobra.Command, _ []string) error {
			address = netip.AddrPortFrom(address.Addr(), port)
			if env {
				variables := trial.Env("http://" + address.String())
				for _, name := range slices.Sorted(maps.Keys(variables)) {
					fmt.Fprintf(s.stdout, "export %s=%s\n", name, variables[name])
				}
				return nil
			}
			return s.serveSandbox(command.Context(), address, docker)
		},
	}
	command.AddCommand(s.sandboxAddCommand())
	command.Flags().Uint16Var(&port, "port", address.Port(), "`port` to listen on; 0 takes a free one")
	command.Flags().BoolVar(&docker, "docker", false, "also listen on Docker's bridge, for sam local on Linux")
	command.Flags().BoolVar(&env, "env", false, "print the variables that point a shell at the sandbox, and exit")
	return command
}

func (s *session) serveSandbox(ctx context.Context, address netip.AddrPort, docker bool) error {
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(address))
	if err != nil {
		return fmt.Errorf("%w; stop the other sandbox, or give --port", err)
	}
	address, listeners := netip.MustParseAddrPort(listener.Addr().String()), []net.Listener{listener}
	bridge, hasBridge := bridgeAddress()
	if docker && hasBridge {
		listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(bridge, address.Port())))
		if err != nil {
			return err
		}
		listeners = append(listeners, listener)
	}

	variables := trial.Env("http://" + address.String()) // so that its function and the command line name the same hosts
	variables["REVOKER_PROVIDERS"] = s.getenv("REVOKER_PROVIDERS")
	t, err := trial.New(sandbox.New(), variables)
	if err != nil {
		return err
	}
	trial.Samples(t.Sandbox)
	server := &http.Server{Handler: t.Routes(), ReadHeaderTimeout: callTime}
	defer server.Close()
	failed := make(chan error, len(listeners))
	for _, listener := range listeners {
		go func() { failed <- server.Serve(listener) }()
	}

	fmt.Fprintf(s.stdout, sandboxHints, address, address.Port())
	if hasBridge && !docker {
		fmt.Fprintln(s.stdout, "For sam local on this machine, start the sandbox with --docker.")
	}
	fmt.Fprintln(s.stdout, "Results appear here. Ctrl-C stops the sandbox, and all in it is forgotten.")
	for shown := 0; flow.Sleep(ctx, 100*time.Millisecond); {
		if len(failed) > 0 {
			return errors.Join(errors.New("the sandbox has stopped listening"), <-failed)
		}
		t.DeliverDue(ctx, t.Invoke)
		_ = t.RunRotations(ctx, t.Invoke) // a failure is among the results
		for _, report := range t.Reports(shown) {
			fmt.Fprintln(s.stdout, escape(fmt.Sprintf("%s  %-15s %s (%s)", time.Now().Format(time.TimeOnly), report.Outcome, cmp.Or(report.SecretID, report.RequestID), report.Sender)))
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
		if prefix, err := netip.ParsePrefix(address.String()); err == nil && prefix.Addr().Is4() {
			return prefix.Addr(), true
		}
	}
	return netip.Addr{}, false
}

const sandboxHints = `The sandbox is at http://%[1]s. In another shell, try:

  eval "$(revoker sandbox --port %[2]d --env)"
  revoker discover --check
  revoker sandbox add slack/mine
  revoker revoke slack/mine --stack revoker
  revoker history --stack revoker
  sam build && sam local invoke WebhookFunction -e events/revoke.json

`
