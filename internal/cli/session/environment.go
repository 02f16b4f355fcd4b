package session

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"revoker/internal/cli/stack"
	"revoker/internal/cli/terminal"
	"revoker/internal/fault"
	"revoker/internal/protection"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/slice"
	"revoker/internal/work/sweep"
)

// An Environment is where a run's settings come from: flags, variables and the stack.
type Environment struct {
	given     func(settings.Setting) (value string, ok bool)
	Stack     *stack.Stack // nil without --stack
	providers provider.Set
}

// get returns a setting: the flag, or else the variable, or else what the stack has.
func (e Environment) get(setting settings.Setting) string {
	if value, ok := e.given(setting); ok {
		return value
	}
	return e.OfStack(setting)
}

// OfStack returns the setting as the stack has it.
func (e Environment) OfStack(setting settings.Setting) string {
	if e.Stack == nil {
		return ""
	}
	return e.Stack.Variables[setting.Variable]
}

// Settings returns the checked settings.
func (e Environment) Settings() (settings.Settings, error) { return e.load(e.get) }

// Policy returns the settings that say what a revocation does, and none that say where a service is.
func (e Environment) Policy() (settings.Settings, error) {
	return e.load(withoutURLs(e.get))
}

// StackPolicy returns the policy of the stack's functions, or the defaults if there is no stack.
func (e Environment) StackPolicy() (settings.Settings, error) {
	return e.load(withoutURLs(e.OfStack))
}

func (e Environment) load(get func(settings.Setting) string) (settings.Settings, error) {
	variables := map[string]string{}
	for _, setting := range settings.All(e.providers) {
		variables[setting.Variable] = get(setting)
	}
	return settings.Load(func(name string) string { return variables[name] }, e.providers)
}

func withoutURLs(get func(settings.Setting) string) func(settings.Setting) string {
	return func(setting settings.Setting) string {
		if strings.HasSuffix(setting.Variable, "_URL") || setting == settings.SAMLocal {
			return ""
		}
		return get(setting)
	}
}

// workerAgrees reports whether the queue's worker, which has settings of its own, would finish a job as it was asked for here.
func (e Environment) workerAgrees(set settings.Settings) bool {
	if e.Stack == nil {
		// Its settings are not known. It must not delete what was to be kept, nor overlook what another place protects.
		return set.Delete && !set.Places.Several()
	}
	theirs, err := e.StackPolicy()
	if err != nil {
		return false
	}
	sameRules := theirs.Delete == set.Delete && theirs.RecoveryDays == set.RecoveryDays && theirs.TrustInvalidAuth == set.TrustInvalidAuth
	return sameRules && sameScope(theirs, set) && samePlaces(theirs.Places, set.Places) && sameWay(theirs.Places, set.Places)
}

// sameScope reports whether the two read the same secrets and tokens.
func sameScope(a, b settings.Settings) bool {
	return slices.Equal(a.Prefixes, b.Prefixes) && slices.Equal(a.Providers.On(), b.Providers.On())
}

// samePlaces reports whether the two list the same accounts and regions.
func samePlaces(a, b settings.Places) bool {
	return a.Organization == b.Organization && slices.Equal(a.Accounts, b.Accounts) && slices.Equal(a.Regions, b.Regions)
}

// sameWay reports whether other places, if there are any, are reached through the same role and table.
func sameWay(a, b settings.Places) bool {
	return !a.Several() || a.MemberRole == b.MemberRole && a.Table == b.Table
}

// FoundWithOtherScope returns the stacks that were found, and have other prefixes or places than this run.
func (l *Local) FoundWithOtherScope() []FoundStack {
	return slice.Without(l.Found, func(found FoundStack) bool {
		theirs := found.Protection.Settings
		return slices.Equal(theirs.Prefixes, l.Settings.Prefixes) && samePlaces(theirs.Places, l.Settings.Places)
	})
}

// whatIsLeftOut says which setting leaves out places that the stack has, or returns "".
func (e Environment) whatIsLeftOut() string {
	theirs, err := e.StackPolicy()
	if err != nil || !theirs.Places.Several() {
		return ""
	}
	ours, err := e.Policy()
	if err != nil { // the command itself refuses a wrong setting
		return ""
	}
	accounts := without(theirs.Places.AccountItems(), ours.Places.AccountItems())
	regions := without(theirs.Places.Regions, append([]string{e.Stack.Home().Region}, ours.Places.Regions...))
	switch {
	case len(accounts) > 0:
		return "--accounts (or REVOKER_ACCOUNTS) leaves out the stack's " + terminal.SomeOf(accounts)
	case len(regions) > 0:
		return "--regions (or REVOKER_REGIONS) leaves out the stack's " + terminal.SomeOf(regions)
	case ours.Places.Table != "" && ours.Places.Table != theirs.Places.Table: // with none, every place is read
		return "--table (or REVOKER_TABLE) leaves out the stack's table"
	}
	return ""
}

func without(list, others []string) []string {
	return slice.Without(list, func(item string) bool { return slices.Contains(others, item) })
}

// With other settings than the table was filled with, a write would drop tokens that are protected.
var (
	errNotTheStacksTable = errors.New("--table (or REVOKER_TABLE) is not the stack's")
	errNotTheStacksScope = errors.New("the prefixes or providers differ from the stack's, which would drop what others protect")
	errNotTheStacksPlace = errors.New("the accounts or regions differ from the stack's, which would drop what others protect")
	errNotTheTablesScope = errors.New("it was filled with other prefixes, providers or places, so this would drop what others protect; " +
		"give --stack")
)

// ExpectsTable reports whether this run, or the stack, has a table.
func (l *Local) ExpectsTable() bool {
	return l.Revoker.Protection.Table != nil || l.Env.OfStack(settings.Table) != ""
}

// checkScope fails if this run does not read secrets as the stack does, or has another table.
func (l *Local) checkScope(theirs settings.Settings) error {
	switch {
	case theirs.Places.Table != l.Settings.Places.Table:
		return errNotTheStacksTable
	case !sameScope(theirs, l.Settings):
		return errNotTheStacksScope
	}
	return nil
}

// CheckSweep fails if this sweep must not write the table. With no stack to compare with, it goes by what the table has.
func (l *Local) CheckSweep(plan sweep.Plan) error {
	theirs, err := l.Env.StackPolicy()
	switch {
	case l.Env.Stack == nil && plan.NarrowsTable():
		return errNotTheTablesScope
	case l.Env.Stack == nil || err != nil:
		return err
	case !samePlaces(theirs.Places, l.Settings.Places):
		return errNotTheStacksPlace
	}
	return l.checkScope(theirs)
}

// checkOwnTable is CheckSweep for a write about one secret.
func (l *Local) checkOwnTable(ctx context.Context) error {
	own := l.Revoker.Protection
	theirs, err := l.Env.StackPolicy()
	switch {
	case l.Env.Stack == nil && own.BeginUpdate(ctx).IsOfOtherScope():
		return errNotTheTablesScope
	case l.Env.Stack == nil || err != nil:
		return err
	case own.Table == nil:
		return cmp.Or(l.checkScope(theirs), errNotTheStacksPlace)
	}
	return l.checkScope(theirs)
}

// TablesFor returns the tables that must follow a change to a secret's protection: this run's, and that of each stack
// that was found and covers the secret. It fails if this run has a table, and must not write it.
func (l *Local) TablesFor(ctx context.Context, d secret.Description) (tables []*protection.Protection, _ error) {
	own := l.Revoker.Protection
	for _, found := range l.Found {
		theirs := found.Protection
		hasItsName := theirs.Table != nil && theirs.Settings.Covers(d.Addresses()...)
		if hasItsName && !errors.Is(theirs.Store.Places.Check(ctx, d.ARN.Place()), fault.ErrUnlisted) {
			tables = append(tables, theirs)
		}
	}
	hasOwnTable := func(found FoundStack) bool {
		return own.Table != nil && found.Protection.Table != nil && found.Protection.Table.Name == own.Table.Name
	}
	if !l.ExpectsTable() || slices.ContainsFunc(l.Found, hasOwnTable) {
		return tables, nil
	}
	if err := l.checkOwnTable(ctx); err != nil {
		return tables, err
	}
	return append(tables, own), nil
}
