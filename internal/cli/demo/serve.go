package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"time"

	"revoker/internal/cli/terminal"
	"revoker/internal/engine/report"
	"revoker/internal/flow"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// dockerBridge is where a container finds its host, on Linux.
const dockerBridge = "docker0"

// callTime is how long a call to the sandbox may take.
const callTime = 30 * time.Second

// A Server is a sandbox with the sample secrets, for other programs to call.
type Server struct {
	Address      netip.AddrPort
	Docker       bool              // also listen on Docker's bridge
	Organization bool              // add a second account and a second region
	Settings     map[string]string // of its stack, by variable
}

// Serve prints each result, until ctx ends.
func (s Server) Serve(ctx context.Context, out io.Writer) error {
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(s.Address))
	if err != nil {
		return fmt.Errorf("%w; stop the other sandbox, or give --port", err)
	}
	address := netip.MustParseAddrPort(listener.Addr().String())
	listeners := []net.Listener{listener}
	bridge, hasBridge := bridgeAddress()
	if s.Docker && hasBridge {
		listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(bridge, address.Port())))
		if err != nil {
			return err
		}
		listeners = append(listeners, listener)
	}

	variables := trial.Env("http://" + address.String()) // so that its function and the command line name the same hosts
	maps.Copy(variables, s.Settings)
	variables["REVOKER_METRICS_NAMESPACE"] = report.StackNamespace + sandbox.StackName // a dry run's command then has --stack
	box := sandbox.New()
	envFlags := fmt.Sprint("--port ", address.Port())
	if s.Organization {
		maps.Copy(variables, trial.Organize(box))
		envFlags += " --organization"
	}
	t, err := trial.New(box, variables)
	if err != nil {
		return err
	}
	if s.Organization { // before the samples at home are there, since one of them is past its end date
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

	fmt.Fprintf(out, sandboxHints, address, envFlags)
	for _, setting := range trial.Parameters() {
		value := variables[setting.Variable]
		if value != "" {
			fmt.Fprintf(out, "Its stack has %s=%s.\n", setting.Parameter, value)
		}
	}
	if hasBridge && !s.Docker {
		fmt.Fprintln(out, "For sam local on this machine, start the sandbox with --docker.")
	}
	fmt.Fprintln(out, "Results appear here. Ctrl-C stops the sandbox, and all in it is forgotten.")
	return work(ctx, t, failed, out)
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
