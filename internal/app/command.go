package app

import (
	"strings"

	"revoker/internal/engine/report"
	"revoker/internal/settings"
)

// commandFlags returns the flags with which the command line does as this App would.
func commandFlags(s settings.Settings, region string) (flags []string) {
	if stack, ok := strings.CutPrefix(s.MetricsNamespace, report.StackNamespace); ok {
		return []string{"--stack", stack, "--region", region}
	}
	add := func(setting settings.Setting, items ...string) {
		if value := strings.Join(items, ","); value != setting.Default {
			flags = append(flags, "--"+setting.Flag, value)
		}
	}
	if !s.Delete {
		add(settings.OnRevoked, "mark")
	}
	add(settings.Prefixes, s.Prefixes...)
	add(settings.Providers, s.Providers.On()...)
	add(settings.Accounts, s.Places.AccountItems()...)
	add(settings.Regions, s.Places.Regions...)
	if len(s.Places.AccountItems()) > 0 {
		add(settings.MemberRole, s.Places.MemberRole)
	}
	if s.Places.Several() {
		add(settings.Table, s.Places.Table)
	}
	return flags
}
