package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"revoker/internal/cli/terminal"
	"revoker/internal/settings"
)

const helpWidth = 80

// Sets of the shared flags, for uses.
const (
	accountFlags  = "json stack profile region"
	scopeFlags    = accountFlags + " prefixes"
	providerFlags = scopeFlags + " providers trust-invalid-auth"
	revokeFlags   = providerFlags + " on-revoked recovery-days queue-url event-bus dry-run-senders"
)

// uses names the shared flags that a command's help shows. Every command accepts all of them: see checkSettings.
func uses(flags string) map[string]string { return map[string]string{"flags": flags} }

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, command := range commands {
		command.GroupID = title
		root.AddCommand(command)
	}
}

// These are cobra's own globals, so they are set once for all runs.
func init() {
	cobra.EnableCommandSorting = false
	cobra.AddTemplateFunc("wrapped", func(flags *pflag.FlagSet) string { return flags.FlagUsagesWrapped(helpWidth) })
}

func setHelp(root *cobra.Command) {
	root.SetUsageTemplate(strings.NewReplacer(
		".LocalFlags.FlagUsages", "wrapped .LocalFlags",
		".InheritedFlags.FlagUsages", "wrapped .InheritedFlags",
		"Global Flags:", "Settings:",
	).Replace(root.UsageTemplate()))
	help := root.HelpFunc()
	root.SetHelpFunc(func(command *cobra.Command, args []string) {
		used := strings.Fields(command.Annotations["flags"])
		root.PersistentFlags().VisitAll(func(flag *pflag.Flag) { flag.Hidden = !slices.Contains(used, flag.Name) })
		help(command, args)
	})
}

// noArguments is cobra.NoArgs, with advice in place of its guess that the argument is a command.
func noArguments(advice string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) > 0 {
			return usage("%s takes no arguments%s", command.CommandPath(), terminal.Labelled("; ", advice, ""))
		}
		return nil
	}
}

func oneSecret(command *cobra.Command, args []string) error {
	if len(args) != 1 {
		return usage("%s takes the name of one secret, and got %d arguments", command.CommandPath(), len(args))
	}
	return nil
}

func flagNames(list settings.List) string {
	var names []string
	for _, setting := range list {
		names = append(names, setting.Flag)
	}
	return strings.Join(names, " ")
}
