package app

import (
	"slices"
	"strings"

	"revoker/internal/engine/report"
	"revoker/internal/provider/slack"
	"revoker/internal/settings"
)

// commandFlags returns the flags with which the command line does as this App would.
func commandFlags(s settings.Settings, o Options) []string {
	if o.CommandLine != nil {
		return o.CommandLine.Flags
	}
	if stack, ok := strings.CutPrefix(s.MetricsNamespace, report.StackNamespace); ok {
		return []string{"--stack", stack, "--region", o.AWS.Region}
	}
	var flags []string
	if !s.Delete {
		flags = append(flags, "--on-revoked", "mark")
	}
	if !slices.Equal(s.Prefixes, []string{"slack/"}) {
		flags = append(flags, "--prefixes", strings.Join(s.Prefixes, ","))
	}
	if !slices.Equal(s.Providers.On(), []string{slack.Name}) {
		flags = append(flags, "--providers", strings.Join(s.Providers.On(), ","))
	}
	return append(flags, placeFlags(s.Places)...)
}

func placeFlags(p settings.Places) (flags []string) {
	accounts := p.Accounts
	if p.Organization {
		accounts = append([]string{"organization"}, accounts...)
	}
	if len(accounts) > 0 {
		flags = append(flags, "--accounts", strings.Join(accounts, ","))
	}
	if len(p.Regions) > 0 {
		flags = append(flags, "--regions", strings.Join(p.Regions, ","))
	}
	if len(accounts) > 0 && p.MemberRole != settings.DefaultMemberRole {
		flags = append(flags, "--member-role", p.MemberRole)
	}
	if p.Several() && p.Table != "" {
		flags = append(flags, "--table", p.Table)
	}
	return flags
}
