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
		return set.Delete // it is not known, but must not delete what was to be kept
	}
	theirs, err := e.stackPolicy()
	if err != nil {
		return false
	}
	sameRules := theirs.Delete == set.Delete && theirs.RecoveryDays == set.RecoveryDays && theirs.TrustInvalidAuth == set.TrustInvalidAuth
	sameScope := slices.Equal(theirs.Prefixes, set.Prefixes) && slices.Equal(theirs.Providers.On(), set.Providers.On())
	return sameRules && sameScope
}
