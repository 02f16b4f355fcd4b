package look

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/cli/catalog"
	"revoker/internal/cli/display"
	"revoker/internal/cli/session"
	"revoker/internal/cli/terminal"
	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/slice"
)

// A discovery is a secret that holds tokens.
type discovery struct {
	SecretID string `json:"secret_id"`
	secret.Place
	InScope bool              `json:"in_scope"`
	Tokens  []job.TokenResult `json:"tokens"`
}

// A summary is what reading every secret has shown. Its JSON is discover's last line.
type summary struct {
	Read         int               `json:"read"`
	Unreadable   int               `json:"unreadable"`
	Causes       map[string]string `json:"unreadable_secrets,omitempty"` // by the secret's address
	FailedPlaces int               `json:"failed_places,omitempty"`
	Prefixes     string            `json:"prefixes"`

	failed     secret.PlaceErrors
	reach      string           // in how many places it has looked
	beyondRole []secret.Address // the secrets outside the prefixes that the member role may not read
	found      []discovery
	others     []string            // names of the secrets that hold no token, or could not be read
	off        map[string][]string // by a provider that is off, the secret of each of its tokens
}

type discoverCommand struct{ look }

// DiscoverCommand returns the command discover.
func DiscoverCommand(s *session.Session) *cobra.Command {
	c := &discoverCommand{look{Session: s}}
	return c.command(&cobra.Command{
		Use:   "discover",
		Short: "Find the secrets that hold tokens, anywhere in the account",
		Long: `Read the current value of every secret that you may read, under the prefixes or
not, and list those that hold tokens. It changes nothing.

It ends with a value for the stack's parameter Prefixes that covers them all.`,
		Example: "  revoker discover\n  revoker discover --check",
		Args:    session.NoArguments("it reads every secret in the account and region"),
		RunE:    c.run,
	})
}

func (c *discoverCommand) run(command *cobra.Command, _ []string) error {
	ctx := command.Context()
	l, err := c.Connect(ctx)
	if err != nil {
		return err
	}
	v, err := c.discover(ctx, l)
	if err != nil {
		return err
	}
	checked := true
	if c.check {
		v.found, checked = c.withTests(ctx, l, v.found)
	}
	c.printDiscovery(v, l.Settings)
	return session.FailedIf(!checked || v.Unreadable > 0 || len(v.failed) > 0)
}

// A secretRead is a secret with its current value, or why there is none.
type secretRead struct {
	rules.Snapshot
	err error
}

func (c *discoverCommand) discover(ctx context.Context, l *session.Local) (*summary, error) {
	all, err := catalog.Everything(ctx, l.Store)
	if err != nil {
		return nil, err
	}
	listed := slices.DeleteFunc(all.Secrets, func(d secret.Description) bool { return l.Settings.IsKeysSecret(d.Addresses()...) })
	bar := c.Progress("Reading secrets", len(listed))
	defer bar.Finish()
	values := flow.Map(listed, func(d secret.Description) secretRead {
		defer bar.Step()
		current, err := l.Inspect.Current(ctx, d)
		return secretRead{current, err}
	})
	if ctx.Err() != nil {
		return nil, errors.New("interrupted")
	}
	v := &summary{Causes: map[string]string{}, off: map[string][]string{}, failed: all.Failed, FailedPlaces: len(all.Failed)}
	v.reach = display.Reach(len(all.Places), all.Failed)
	for i, d := range listed {
		v.add(values[i], l.Store.Places.Locate(d.ARN))
		isRefused := errors.Is(values[i].err, fault.ErrDenied) && l.IsInOtherAccount(d)
		if isRefused && !l.Settings.Covers(d.Addresses()...) {
			v.beyondRole = append(v.beyondRole, d.ARN)
			v.Causes[string(d.ARN)] = "the role " + l.Settings.Places.MemberRole + " reads only under the prefixes"
		}
	}
	names := slice.Map(v.found, func(found discovery) string { return secret.Address(found.SecretID).Name() })
	v.Prefixes = strings.Join(settings.Cover(l.Settings.Prefixes, names, v.others), ",")
	return v, nil
}

func (v *summary) add(read secretRead, at secret.Place) {
	address := string(read.Address())
	if read.err != nil {
		v.Unreadable++
		v.Causes[address] = read.err.Error()
	} else {
		v.Read++
	}
	for _, found := range read.Current().Off {
		v.off[found.Token.Provider()] = append(v.off[found.Token.Provider()], address)
	}
	if len(read.Current().Tokens) == 0 {
		v.others = append(v.others, read.Name)
		return
	}
	v.found = append(v.found, discovery{
		SecretID: address, Place: at, InScope: read.Settings.Covers(read.Addresses()...), Tokens: rules.Unchecked(read.Snapshot),
	})
}

// withTests returns the secrets with the providers' word on their tokens, and whether they answered for all.
func (c *discoverCommand) withTests(ctx context.Context, l *session.Local, found []discovery) ([]discovery, bool) {
	found = slices.Clone(found)
	var jobs []job.Inspect
	for _, d := range found {
		jobs = append(jobs, job.Inspect{SecretID: secret.Address(d.SecretID), AnyScope: true})
	}
	answered := true
	for i, result := range session.ResultsOf(l.Look(ctx, "Checking", "", jobs)) {
		if len(result.Tokens) > 0 {
			found[i].Tokens = result.Tokens
		}
		if result.Outcome != job.DryRun {
			answered = false
			c.Say("%s: %s", found[i].SecretID, result.Message)
		}
	}
	return found, answered
}

// sayUnread names the secrets that could not be read. Those that are beyond the member role may be thousands, and share one sentence.
func (c *discoverCommand) sayUnread(v *summary, role string) {
	others := maps.Clone(v.Causes)
	var places []secret.Area
	for _, arn := range v.beyondRole {
		delete(others, string(arn))
		places = append(places, arn.Place().Area())
	}
	for _, address := range slices.Sorted(maps.Keys(others))[:min(len(others), terminal.LongRun)] {
		c.Say("%s could not be read: %s.", address, others[address])
	}
	if len(places) > 0 {
		c.Say("NOT read: %s outside the prefixes, in %s. The role %s reads only under the prefixes, so a token may be in any of them. "+
			"--json names them. To read them, run `revoker discover` with that account's own credentials.",
			terminal.Count(len(v.beyondRole), "secret"), display.Places(places), role)
	}
}

func (c *discoverCommand) printDiscovery(v *summary, set settings.Settings) {
	t := &terminal.Table{Heading: slices.Concat([]string{"SECRET", "SCOPE"}, display.TokenHeading), Lead: 2}
	outside := 0
	for _, found := range v.found {
		if found.InScope {
			display.AddTokens(t, "", []string{found.SecretID, "in scope"}, found.Tokens)
		} else {
			display.AddTokens(t, terminal.Yellow, []string{found.SecretID, "NOT in scope"}, found.Tokens)
			outside++
		}
		if c.JSON {
			c.PrintJSON(found)
		}
	}
	if !c.JSON && len(v.found) > 0 {
		t.Print(c.Stdout)
		fmt.Fprintln(c.Stdout)
	}
	c.sayUnread(v, set.Places.MemberRole)
	c.SayUnreached(v.failed)
	for _, name := range slices.Sorted(maps.Keys(v.off)) {
		c.SayProviderIsOff(name, len(v.off[name]), slices.Min(v.off[name]), set.Providers.On())
	}
	if c.JSON {
		c.PrintJSON(v)
		return
	}
	sentence := fmt.Sprintf("Read %s%s; %d could not be read. %d hold tokens, and %d of those are outside the prefixes. "+
		"This value covers them all:",
		terminal.Count(v.Read, "secret"), v.reach, v.Unreadable, len(v.found), outside)
	terminal.PrintText(c.Stdout, "", sentence)
	fmt.Fprintln(c.Stdout, "Prefixes="+v.Prefixes)
}
