package cli

import (
	"strings"

	"github.com/spf13/pflag"

	"revoker/internal/provider"
	"revoker/internal/settings"
)

// A settingFlag stands for a variable, and wins over it.
type settingFlag struct{ name, variable, help string }

func settingFlags(providers provider.Set) []settingFlag {
	flags := []settingFlag{
		{"stack", "REVOKER_STACK", "take every setting from the deployed stack with this `name`"},
		{"prefixes", "REVOKER_PREFIXES", "comma-separated `list` of how the secrets' names begin; * stands for any text (default slack/)"},
		{"providers", "REVOKER_PROVIDERS", "comma-separated `list` of " + strings.Join(providers.Names(), ", ") + " (default slack)"},
		{"on-revoked", "REVOKER_ON_REVOKED", "`policy` for a secret whose tokens are dead: delete (default), or mark to keep it"},
		{"recovery-days", "REVOKER_RECOVERY_DAYS", "`days` in which a deletion can be undone, 7 (default) to 30"},
		{"trust-invalid-auth", "REVOKER_TRUST_INVALID_AUTH", "count Slack's invalid_auth as dead; only for apps with no IP allow-list"},
		{"keys-secret", "REVOKER_KEYS_SECRET", "`name` or ARN of the keys secret"},
		{"queue-url", "REVOKER_QUEUE_URL", "`URL` of the queue that takes over unfinished work"},
		{"event-bus", "REVOKER_EVENT_BUS", "`bus` to publish results on"},
		{"dry-run-senders", "REVOKER_DRY_RUN_SENDERS", "`senders` whose every request is a dry run; this one is cli"},
		{"rotation-function", "REVOKER_ROTATION_FUNCTION", "`ARN` of the rotation function"},
		{"rotation-grace", "REVOKER_ROTATION_GRACE", "`time` after a rotation at which the replaced access token is revoked"},
		{"accounts", "REVOKER_ACCOUNTS", "comma-separated `list` of more accounts' ids, or organization for every active one"},
		{"regions", "REVOKER_REGIONS", "comma-separated `list` of more regions"},
		{"member-role", "REVOKER_MEMBER_ROLE", "`name` of the role in each other account (default " + settings.DefaultMemberRole + ")"},
		{"table", "REVOKER_TABLE", "`name` of the table that has what every account and region protects"},
		{"endpoint-url", "AWS_ENDPOINT_URL", "`URL` of a stand-in for AWS"},
	}
	for _, p := range providers.All {
		flags = append(flags, settingFlag{p.Name + "-url", settings.URLVariable(p.Name), "`URL` of " + p.Title + "'s API"})
	}
	return flags
}

func (s *session) addFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&s.JSON, "json", false, "print one JSON object a line")
	flags.StringVar(&s.profile, "profile", "", "AWS `profile`")
	flags.StringVar(&s.region, "region", "", "AWS `region`")
	for _, f := range settingFlags(s.providers) {
		help := f.help + " [$" + f.variable + "]"
		if f.name == "trust-invalid-auth" {
			flags.Bool(f.name, false, help)
		} else {
			flags.String(f.name, "", help)
		}
	}
}

// given returns a setting as the user has given it, by flag or by variable.
func (s *session) given(variable string) (value string, ok bool) {
	for _, f := range settingFlags(s.providers) {
		if f.variable == variable && s.flags.Changed(f.name) {
			return strings.TrimSpace(s.flags.Lookup(f.name).Value.String()), true
		}
	}
	value = strings.TrimSpace(s.variable(variable))
	return value, value != ""
}
