package cli

import (
	"slices"
	"strings"

	"revoker/internal/cli/stack"
	"revoker/internal/provider"
	"revoker/internal/settings"
)

// An environment is where a run's settings come from: flags, variables and the stack.
type environment struct {
	given     func(settings.Setting) (value string, ok bool)
	stack     *stack.Stack // nil without --stack
	providers provider.Set
}

// get returns a setting: the flag, or else the variable, or else what the stack has.
func (e environment) get(setting settings.Setting) string {
	if value, ok := e.given(setting); ok {
		return value
	}
	return e.ofStack(setting)
}

func (e environment) ofStack(setting settings.Setting) string {
	if e.stack == nil {
		return ""
	}
	return e.stack.Variables[setting.Variable]
}

func (e environment) settings() (settings.Settings, error) { return e.load(e.get) }

// policy returns the settings that say what a revocation does, and none that say where a service is.
func (e environment) policy() (settings.Settings, error) {
	return e.load(withoutURLs(e.get))
}

// stackPolicy returns the policy of the stack's functions, or the defaults if there is no stack.
func (e environment) stackPolicy() (settings.Settings, error) {
	return e.load(withoutURLs(e.ofStack))
}

func (e environment) load(get func(settings.Setting) string) (settings.Settings, error) {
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
func (e environment) workerAgrees(set settings.Settings) bool {
	if e.stack == nil {
		// Its settings are not known. It must not delete what was to be kept, nor overlook what another place protects.
		return set.Delete && !set.Places.Several()
	}
	theirs, err := e.stackPolicy()
	if err != nil {
		return false
	}
	sameRules := theirs.Delete == set.Delete && theirs.RecoveryDays == set.RecoveryDays && theirs.TrustInvalidAuth == set.TrustInvalidAuth
	return sameRules && sameScope(theirs, set) && samePlaces(theirs.Places, set.Places) && sameWay(theirs.Places, set.Places)
}

func sameScope(a, b settings.Settings) bool {
	return slices.Equal(a.Prefixes, b.Prefixes) && slices.Equal(a.Providers.On(), b.Providers.On())
}

func samePlaces(a, b settings.Places) bool {
	return a.Organization == b.Organization && slices.Equal(a.Accounts, b.Accounts) && slices.Equal(a.Regions, b.Regions)
}

// sameWay reports whether other places, if there are any, are reached through the same role and table.
func sameWay(a, b settings.Places) bool {
	return !a.Several() || a.MemberRole == b.MemberRole && a.Table == b.Table
}
