package cli

import (
	"strings"

	"github.com/spf13/pflag"

	"revoker/internal/settings"
)

// settingFlags returns the settings that have a flag.
func (s *session) settingFlags() settings.List { return settings.All(s.providers).WithFlag() }

func (s *session) addFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&s.JSON, "json", false, "print one JSON object a line")
	flags.StringVar(&s.profile, "profile", "", "AWS `profile`")
	flags.StringVar(&s.region, "region", "", "AWS `region`")
	for _, setting := range s.settingFlags() {
		help := setting.Help
		if setting.Default != "" && !setting.Is(settings.IsSwitch|settings.IsProviderURL) {
			help += " (default " + setting.Default + ")"
		}
		help += " [$" + setting.Variable + "]"
		if setting.Is(settings.IsSwitch) {
			flags.Bool(setting.Flag, false, help)
		} else {
			flags.String(setting.Flag, "", help)
		}
	}
}

// given returns a setting as the user has given it, by flag or by variable.
func (s *session) given(setting settings.Setting) (value string, ok bool) {
	if s.flags.Changed(setting.Flag) {
		return strings.TrimSpace(s.flags.Lookup(setting.Flag).Value.String()), true
	}
	value = strings.TrimSpace(s.variable(setting.Variable))
	return value, value != ""
}
