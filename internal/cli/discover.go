package cli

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
	"revoker/internal/cli/terminal"
	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/settings"
)

// A discovery is a secret that holds tokens.
type discovery struct {
	SecretID string `json:"secret_id"`
	secret.Place
	InScope bool              `json:"in_scope"`
	Tokens  []job.TokenResult `json:"tokens"`

	tokens rules.TokenStates
}

// A discoverySummary is what reading every secret has shown. Its JSON is discover's last line.
type discoverySummary struct {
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

type discoverCommand struct {
	*session
	check bool
}

func (s *session) discoverCommand() *cobra.Command {
	c := &discoverCommand{session: s}
	command := &cobra.Command{
		Use:   "discover",
		Short: "Find the secrets that hold tokens, anywhere in the account",
		Long: `Read the current value of every secret that you may read, under the prefixes or
not, and list those that hold tokens. It changes nothing.

It ends with a value for the stack's parameter Prefixes that covers them all.`,
		Example:     "  revoker discover\n  revoker discover --check",
		Annotations: uses(providerFlags),
		Args:        noArguments("it reads every secret in the account and region"),
		RunE:        c.run,
	}
	command.Flags().BoolVar(&c.check, "check", false, "ask the provider about each token")
	return command
}

func (c *discoverCommand) run(command *cobra.Command, _ []string) error {
	ctx := command.Context()
	l, err := c.connect(ctx)
	if err != nil {
		return err
	}
	v, err := l.discover(ctx)
	if err != nil {
		return err
	}
	checked := true
	if c.check {
		v.found, checked = l.checkFound(ctx, v.found)
	}
	c.printDiscovery(v, l.Settings)
	return failedIf(!checked || v.Unreadable > 0 || len(v.failed) > 0)
}

// A valueOrError is a secret's current value, or why there is none.
type valueOrError struct {
	value secret.Value
	err   error
}

func (l *local) discover(ctx context.Context) (*discoverySummary, error) {
	all, err := catalog.Everything(ctx, l.Store)
	if err != nil {
		return nil, err
	}
	listed := slices.DeleteFunc(all.Secrets, func(d secret.Description) bool { return l.Settings.IsKeysSecret(d.Addresses()...) })
	bar := l.session.Progress("Reading secrets", len(listed))
	defer bar.Finish()
	values := flow.Map(listed, func(d secret.Description) valueOrError {
		defer bar.Step()
		value, err := l.Store.Read(ctx, d.ARN, secret.Current)
		return valueOrError{value, err}
	})
	if ctx.Err() != nil {
		return nil, errors.New("interrupted")
	}
	v := &discoverySummary{Causes: map[string]string{}, off: map[string][]string{}, failed: all.Failed, FailedPlaces: len(all.Failed)}
	v.reach = display.Reach(len(all.Places), all.Failed)
	for i, d := range listed {
		v.add(d, l.Store.Places.Locate(d.ARN), values[i], l.Settings)
		isRefused := errors.Is(values[i].err, fault.ErrDenied) && l.isInOtherAccount(d)
		if isRefused && !l.Settings.Covers(d.Addresses()...) {
			v.beyondRole = append(v.beyondRole, d.ARN)
			v.Causes[string(d.ARN)] = "the role " + l.Settings.Places.MemberRole + " reads only under the prefixes"
		}
	}
	var names []string
	for _, found := range v.found {
		names = append(names, secret.Address(found.SecretID).Name())
	}
	v.Prefixes = strings.Join(settings.Cover(l.Settings.Prefixes, names, v.others), ",")
	return v, nil
}

func (v *discoverySummary) add(d secret.Description, at secret.Place, read valueOrError, set settings.Settings) {
	address, value, err := string(d.Address()), read.value, read.err
	if err != nil && !errors.Is(err, fault.ErrNotFound) { // one with no value yet holds no token
		v.Unreadable++
		v.Causes[address] = err.Error()
	} else {
		v.Read++
	}
	for _, found := range value.Off {
		v.off[found.Token.Provider()] = append(v.off[found.Token.Provider()], address)
	}
	if len(value.Tokens) == 0 {
		v.others = append(v.others, d.Name)
		return
	}
	snapshot := snapshotOf(d, value, set)
	found := discovery{SecretID: address, Place: at, InScope: set.Covers(d.Addresses()...), Tokens: rules.Unchecked(snapshot)}
	found.tokens = rules.CurrentTokens(snapshot, rules.Task{})
	v.found = append(v.found, found)
}

// checkFound returns the secrets with the providers' word on their tokens, and whether they answered for all.
func (l *local) checkFound(ctx context.Context, found []discovery) ([]discovery, bool) {
	found = slices.Clone(found)
	var ids []secret.Address
	byAddress := map[string]discovery{}
	for _, d := range found {
		ids = append(ids, secret.Address(d.SecretID))
		byAddress[d.SecretID] = d
	}
	tester := l.session.looking(func(ctx context.Context, req job.Request) job.Attempt {
		return job.Attempt{Result: rules.Checked(l.Revoker.Providers.Test(ctx, byAddress[string(req.Job.Secret())].tokens))}
	})
	answered := true
	for i, result := range resultsOf(tester.run(ctx, "Checking", checksOf(ids))) {
		if len(result.Tokens) > 0 {
			found[i].Tokens = result.Tokens
		}
		if result.Outcome != job.DryRun {
			answered = false
			l.session.Say("%s: %s", found[i].SecretID, result.Message)
		}
	}
	return found, answered
}

// sayUnread names the secrets that could not be read. Those that are beyond the member role may be thousands, and share one sentence.
func (s *session) sayUnread(v *discoverySummary, role string) {
	others := maps.Clone(v.Causes)
	var places []secret.Area
	for _, arn := range v.beyondRole {
		delete(others, string(arn))
		places = append(places, arn.Place().Area())
	}
	for _, address := range slices.Sorted(maps.Keys(others))[:min(len(others), terminal.LongRun)] {
		s.Say("%s could not be read: %s.", address, others[address])
	}
	if len(places) > 0 {
		s.Say("NOT read: %s outside the prefixes, in %s. The role %s reads only under the prefixes, so a token may be in any of them. "+
			"--json names them. To read them, run `revoker discover` with that account's own credentials.",
			terminal.Count(len(v.beyondRole), "secret"), display.Places(places), role)
	}
}

func (s *session) printDiscovery(v *discoverySummary, set settings.Settings) {
	t := &terminal.Table{Heading: slices.Concat([]string{"SECRET", "SCOPE"}, display.TokenHeading), Lead: 2}
	outside := 0
	for _, found := range v.found {
		if found.InScope {
			display.AddTokens(t, "", []string{found.SecretID, "in scope"}, found.Tokens)
		} else {
			display.AddTokens(t, terminal.Yellow, []string{found.SecretID, "NOT in scope"}, found.Tokens)
			outside++
		}
		if s.JSON {
			s.PrintJSON(found)
		}
	}
	if !s.JSON && len(v.found) > 0 {
		t.Print(s.Stdout)
		fmt.Fprintln(s.Stdout)
	}
	s.sayUnread(v, set.Places.MemberRole)
	s.sayUnreached(v.failed)
	for _, name := range slices.Sorted(maps.Keys(v.off)) {
		s.sayProviderIsOff(name, len(v.off[name]), slices.Min(v.off[name]), set.Providers.On())
	}
	if s.JSON {
		s.PrintJSON(v)
		return
	}
	summary := fmt.Sprintf("Read %s%s; %d could not be read. %d hold tokens, and %d of those are outside the prefixes. "+
		"This value covers them all:",
		terminal.Count(v.Read, "secret"), v.reach, v.Unreadable, len(v.found), outside)
	terminal.PrintText(s.Stdout, "", summary)
	fmt.Fprintln(s.Stdout, "Prefixes="+v.Prefixes)
}
