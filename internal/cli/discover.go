package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/settings"
)

// A discovery is a secret that holds tokens.
type discovery struct {
	SecretID string            `json:"secret_id"`
	InScope  bool              `json:"in_scope"`
	Tokens   []job.TokenResult `json:"tokens"`

	tokens rules.TokenStates
}

// A survey is what reading every secret has shown. Its JSON is discover's last line.
type survey struct {
	Read       int               `json:"read"`
	Unreadable int               `json:"unreadable"`
	Causes     map[string]string `json:"unreadable_secrets,omitempty"` // by the secret's name
	Prefixes   string            `json:"prefixes"`

	found  []*discovery
	others []string            // names of the secrets that hold no token, or could not be read
	off    map[string][]string // by a provider that is off, the secret of each of its tokens
}

func (s *session) discoverCommand() *cobra.Command {
	var check bool
	command := &cobra.Command{
		Use:   "discover",
		Short: "Find the secrets that hold tokens, anywhere in the account",
		Long: `Read the current value of every secret that you may read, under the prefixes or
not, and list those that hold tokens. It changes nothing.

It ends with a value for the stack's parameter Prefixes that covers them all.`,
		Example:     "  revoker discover\n  revoker discover --check",
		Annotations: uses(providerFlags),
		Args:        noArguments("it reads every secret in the account and region"),
		RunE: func(command *cobra.Command, _ []string) error {
			ctx := command.Context()
			l, err := s.connect(ctx)
			if err != nil {
				return err
			}
			v, err := l.survey(ctx)
			if err != nil {
				return err
			}
			checked := !check || l.checkFound(ctx, v.found)
			s.printSurvey(v, l.Settings.Providers.On())
			return failedIf(!checked || v.Unreadable > 0)
		},
	}
	command.Flags().BoolVar(&check, "check", false, "ask the provider about each token")
	return command
}

func (l *local) survey(ctx context.Context) (*survey, error) {
	all, err := listSecrets(ctx, l.Store, "", false)
	if err != nil {
		return nil, err
	}
	all = slices.DeleteFunc(all, func(d secret.Description) bool { return l.Settings.IsKeysSecret(d.Addresses()...) })
	v, bar := &survey{Causes: map[string]string{}, off: map[string][]string{}}, l.screen.progress("Reading secrets", len(all))
	defer bar.finish()
	var mutex sync.Mutex
	flow.Each(all, func(d secret.Description) {
		value, err := l.Store.Read(ctx, d.ARN, secret.Current)
		bar.step()
		mutex.Lock()
		defer mutex.Unlock()
		v.add(d, value, err, l.Settings)
	})
	if ctx.Err() != nil {
		return nil, errors.New("interrupted")
	}
	slices.SortFunc(v.found, func(a, b *discovery) int { return strings.Compare(a.SecretID, b.SecretID) })
	var names []string
	for _, found := range v.found {
		names = append(names, found.SecretID)
	}
	v.Prefixes = strings.Join(settings.Cover(l.Settings.Prefixes, names, v.others), ",")
	return v, nil
}

func (v *survey) add(d secret.Description, value secret.Value, err error, set settings.Settings) {
	if err != nil && !errors.Is(err, fault.ErrNotFound) { // one with no value yet holds no token
		v.Unreadable, v.Causes[d.Name] = v.Unreadable+1, err.Error()
	} else {
		v.Read++
	}
	for _, found := range value.Off {
		v.off[found.Token.Provider()] = append(v.off[found.Token.Provider()], d.Name)
	}
	if len(value.Tokens) == 0 {
		v.others = append(v.others, d.Name)
		return
	}
	snapshot := snapshotOf(d, value, set)
	found := &discovery{SecretID: d.Name, InScope: set.Covers(d.Addresses()...), Tokens: rules.Unchecked(snapshot)}
	found.tokens = rules.CurrentTokens(snapshot, rules.Task{})
	v.found = append(v.found, found)
}

// checkFound asks the providers about the tokens, and reports whether they answered for all.
func (l *local) checkFound(ctx context.Context, found []*discovery) bool {
	var ids []secret.Address
	byName := map[string]*discovery{}
	for _, d := range found {
		ids, byName[d.SecretID] = append(ids, secret.Address(d.SecretID)), d
	}
	tester := l.screen.looking(func(ctx context.Context, req job.Request) job.Attempt {
		return job.Attempt{Result: rules.Checked(l.Revoker.Providers.Test(ctx, byName[string(req.Job.Secret())].tokens))}
	})
	answered := true
	for i, result := range resultsOf(tester.run(ctx, "Checking", checksOf(ids))) {
		if len(result.Tokens) > 0 {
			found[i].Tokens = result.Tokens
		}
		if result.Outcome != job.DryRun {
			answered = false
			l.screen.say("%s: %s", found[i].SecretID, result.Message)
		}
	}
	return answered
}

func (s *screen) printSurvey(v *survey, on []string) {
	t, outside := &table{heading: slices.Concat([]string{"SECRET", "SCOPE"}, tokenHeading), lead: 2}, 0
	for _, found := range v.found {
		scope := "in scope"
		if !found.InScope {
			scope, outside = "NOT in scope", outside+1
		}
		if t.addTokens(when(!found.InScope, yellow), []string{found.SecretID, scope}, found.Tokens); s.json {
			s.printJSON(found)
		}
	}
	if !s.json && len(v.found) > 0 {
		t.print(s.stdout)
		fmt.Fprintln(s.stdout)
	}
	for _, name := range slices.Sorted(maps.Keys(v.Causes))[:min(len(v.Causes), longRun)] {
		s.say("%s could not be read: %s.", name, v.Causes[name])
	}
	for _, name := range slices.Sorted(maps.Keys(v.off)) {
		s.sayProviderIsOff(name, len(v.off[name]), slices.Min(v.off[name]), on)
	}
	if s.json {
		s.printJSON(v)
		return
	}
	printText(s.stdout, "", fmt.Sprintf("Read %s; %d could not be read. %d hold tokens, and %d of those are outside the prefixes. This value covers them all:",
		count(v.Read, "secret"), v.Unreadable, len(v.found), outside))
	fmt.Fprintln(s.stdout, "Prefixes="+v.Prefixes)
}
