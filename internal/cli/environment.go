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
	given     func(variable string) (value string, ok bool)
	stack     *stack.Stack // nil without --stack
	providers provider.Set
}

// get returns a setting: the flag, or else the variable, or else what the stack has.
func (e environment) get(variable string) string {
	if value, ok := e.given(variable); ok {
		return value
	}
	return e.ofStack(variable)
}

func (e environment) ofStack(variable string) string {
	if e.stack == nil {
		return ""
	}
	return e.stack.Variables[variable]
}

func (e environment) settings() (settings.Settings, error) { return settings.Load(e.get, e.providers) }

// policy returns the settings that say what a revocation does, and none that say where a service is.
func (e environment) policy() (settings.Settings, error) {
	return settings.Load(withoutURLs(e.get), e.providers)
}

// stackPolicy returns the policy of the stack's functions, or the defaults if there is no stack.
func (e environment) stackPolicy() (settings.Settings, error) {
	return settings.Load(withoutURLs(e.ofStack), e.providers)
}

func withoutURLs(getenv func(string) string) func(string) string {
	return func(variable string) string {
		if strings.HasSuffix(variable, "_URL") || variable == "AWS_SAM_LOCAL" {
			return ""
		}
		return getenv(variable)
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
