package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/settings"
	"revoker/internal/token/redact"
)

// commandFlags returns the flags that give this run's settings to the command in a dry run's result.
// The settings that decide what happens count as variables too, since a result may be read far from this shell.
func (s *session) commandFlags(env environment, region string) (flags []string) {
	for _, setting := range s.settingFlags() {
		value, given := s.given(setting)
		isNeeded := s.flags.Changed(setting.Flag) || given && setting.Is(settings.Decides)
		if isNeeded && setting != settings.DryRunSenders {
			flags = append(flags, flagWords(s.flags.Lookup(setting.Flag), value)...)
		}
	}
	if s.profile != "" {
		flags = append(flags, "--profile", s.profile)
	}
	if s.region != "" || env.stack != nil {
		flags = append(flags, "--region", region)
	}
	return flags
}

func flagWords(flag *pflag.Flag, value string) []string {
	name := "--" + flag.Name
	switch {
	case flag.NoOptDefVal == "":
		return []string{name, redact.Text(value)}
	case value == flag.NoOptDefVal:
		return []string{name}
	}
	return []string{name + "=" + value}
}

// realCommand returns the command that was typed, as one that asks and then revokes. It leaves out the reason, which may hold a credential.
func realCommand(command *cobra.Command) job.Command {
	var flags []string
	command.Flags().Visit(func(flag *pflag.Flag) {
		if slices.Contains([]string{"dry-run", "yes", "reason"}, flag.Name) {
			return
		}
		values := []string{flag.Value.String()}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		for _, value := range values {
			flags = append(flags, flagWords(flag, value)...)
		}
	})
	name := job.Command{command.Name()}
	arguments := command.Flags().Args()
	looksLikeFlag := func(argument string) bool { return argument != "-" && strings.HasPrefix(argument, "-") }
	if slices.ContainsFunc(arguments, looksLikeFlag) {
		return name.With(flags...).With("--").With(arguments...)
	}
	return name.With(arguments...).With(flags...)
}

// sayDryRun ends a dry run. The command has a line of its own, which is never broken, so that it can be copied.
func (r *revocation) sayDryRun(results []job.Result) {
	if !slices.ContainsFunc(results, r.changesSomething) {
		r.Say("%s", job.NothingChanged)
		return
	}
	how := "To carry it out"
	if r.readsStdin {
		how += ", with the same input"
	}
	if r.reason != "" {
		how += ", add your --reason to"
	}
	r.Say("%s %s:", job.NothingChanged, how)
	fmt.Fprintln(r.Stderr, "  "+terminal.Escape(redact.Text(r.realRun.String())))
}
