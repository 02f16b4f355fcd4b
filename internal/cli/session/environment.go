package session

import (
	"slices"
	"strings"

	"revoker/internal/cli/stack"
	"revoker/internal/cli/terminal"
	"revoker/internal/provider"
	"revoker/internal/settings"
	"revoker/internal/slice"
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
	return sameRules && SameScope(theirs, set) && SamePlaces(theirs.Places, set.Places) && sameWay(theirs.Places, set.Places)
}

// SameScope reports whether the two read the same secrets and tokens.
func SameScope(a, b settings.Settings) bool {
	return slices.Equal(a.Prefixes, b.Prefixes) && slices.Equal(a.Providers.On(), b.Providers.On())
}

// SamePlaces reports whether the two list the same accounts and regions.
func SamePlaces(a, b settings.Places) bool {
	return a.Organization == b.Organization && slices.Equal(a.Accounts, b.Accounts) && slices.Equal(a.Regions, b.Regions)
}

// sameWay reports whether other places, if there are any, are reached through the same role and table.
func sameWay(a, b settings.Places) bool {
	return !a.Several() || a.MemberRole == b.MemberRole && a.Table == b.Table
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
