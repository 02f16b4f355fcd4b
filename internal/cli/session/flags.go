package session

import (
	"cmp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"revoker/internal/job"
	"revoker/internal/settings"
	"revoker/internal/token/redact"
)

// The shared flags that are no settings.
var (
	JSON    = settings.Setting{Flag: "json"}
	Profile = settings.Setting{Flag: "profile"}
	Region  = settings.Setting{Flag: "region"}
	noStack = settings.Setting{Flag: "no-stack"}
)

// Groups of the shared flags. Each of the first four has the one before it.
var (
	AccountFlags  = settings.List{JSON, settings.Stack, Profile, Region}
	ScopeFlags    = AccountFlags.And(settings.Prefixes)
	ProviderFlags = ScopeFlags.And(settings.Providers, settings.TrustInvalidAuth)
	RevokeFlags   = ProviderFlags.And(settings.OnRevoked, settings.RecoveryDays, settings.QueueURL, settings.EventBus,
		settings.DryRunSenders)
)

// A Use says what a command does with the shared flags. Every command accepts them all, and warns of those that it does not use.
type Use struct {
	Shown settings.List // in its help
	Rare  settings.List // used, but left out of its help
	// Protects is set if it goes by what is protected, or changes that.
	Protects bool
	// HasNoDryRun is set if it changes something, and has no dry run.
	HasNoDryRun bool
	// LeavesToStack is set if the stack revokes afterwards, by its own settings.
	LeavesToStack bool
}

func (u Use) has(flag string) bool { return u.Shown.HasFlag(flag) || u.Rare.HasFlag(flag) }

// Declare records a command's use of the shared flags, and returns the command.
func (s *Session) Declare(use Use, command *cobra.Command) *cobra.Command {
	if use.Protects {
		use.Shown = use.Shown.And(noStack)
	}
	s.uses[command.Name()] = use
	return command
}

// ConnectionFlags returns the flags that say where AWS, the keys, the other places and the providers are.
func (s *Session) ConnectionFlags() settings.List {
	return s.Table().With(settings.ForPlaces|settings.IsProviderURL).And(settings.AWSEndpoint, settings.KeysSecret)
}

// Table returns the table of settings.
func (s *Session) Table() settings.List { return settings.All(s.Providers) }

// HideUnshown keeps the shared flags out of a command's help, but for those that it shows.
func (s *Session) HideUnshown(command *cobra.Command) {
	s.flags.VisitAll(func(flag *pflag.Flag) { flag.Hidden = !s.uses[command.Name()].Shown.HasFlag(flag.Name) })
}

func (s *Session) addFlags() {
	flags := s.flags
	flags.BoolVar(&s.JSON, JSON.Flag, false, "print one JSON object a line")
	flags.StringVar(&s.profile, Profile.Flag, "", "AWS `profile`")
	flags.StringVar(&s.region, Region.Flag, "", "AWS `region`")
	flags.BoolVar(&s.noStack, noStack.Flag, false, "do not look for stacks, and so ignore what they protect")
	for _, setting := range s.Table().WithFlag() {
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

// Given returns a setting as the user has given it, by flag or by variable.
func (s *Session) Given(setting settings.Setting) (value string, ok bool) {
	if s.flags.Changed(setting.Flag) {
		return strings.TrimSpace(s.flags.Lookup(setting.Flag).Value.String()), true
	}
	value = strings.TrimSpace(s.variable(setting.Variable))
	return value, value != ""
}

// Begin refuses a setting that the command would do harm by ignoring, and warns of each other flag that it does not use.
// A variable is set for all commands at once, so it gets no warning.
func (s *Session) Begin(command *cobra.Command) error {
	s.running = s.uses[command.Name()]
	for _, check := range []func(*cobra.Command) error{checkReason, s.checkNoDryRun, s.checkNoDeletion, s.checkPlaces} {
		if err := check(command); err != nil {
			return err
		}
	}
	s.flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed && !s.running.has(flag.Name) {
			s.Say("Warning: %s does not use --%s.", command.CommandPath(), flag.Name)
		}
	})
	return nil
}

func checkReason(command *cobra.Command) error {
	reason, _ := command.Flags().GetString("reason") // empty if the command has no such flag
	if err := job.CheckText("reason", reason); err != nil {
		return UsageError{err}
	}
	return nil
}

func (s *Session) checkNoDryRun(command *cobra.Command) error {
	if !s.running.HasNoDryRun {
		return nil
	}
	senders, _ := s.Given(settings.DryRunSenders)
	if namesCommandLine(senders) {
		return Usage("%s has no dry run, so nothing was done; take cli out of --dry-run-senders (or REVOKER_DRY_RUN_SENDERS)",
			command.CommandPath())
	}
	env, _ := s.Environment() // the command itself says if the stack cannot be read
	if namesCommandLine(env.get(settings.DryRunSenders)) {
		s.Say("Warning: the stack's DryRunSenders has cli, but %s has no dry run.", command.CommandPath())
	}
	return nil
}

// namesCommandLine reads the list itself, since another setting may be wrong, or be of no concern to the command.
func namesCommandLine(senders string) bool {
	return slices.Contains(settings.Words(senders), job.FromCLI)
}

func (s *Session) checkNoDeletion(command *cobra.Command) error {
	policy, _ := s.Given(settings.OnRevoked)
	asksToKeep := s.flags.Changed(settings.OnRevoked.Flag) && strings.EqualFold(policy, "mark")
	removesEndDate := command.Flags().Changed("off")
	if !asksToKeep || removesEndDate || !s.running.LeavesToStack {
		return nil
	}
	env, err := s.Environment()
	if err != nil {
		return err
	}
	if strings.EqualFold(env.OfStack(settings.OnRevoked), "mark") {
		return nil
	}
	return Usage("--on-revoked mark does not reach the stack, which may delete the secret; tag the secret revoker:on-revoked=mark")
}

// checkPlaces keeps a flag or a variable from getting around what the stack's other places protect.
// A command that only looks may leave places out, with a warning.
func (s *Session) checkPlaces(command *cobra.Command) error {
	isGiven := func(setting settings.Setting) bool {
		_, given := s.Given(setting)
		return given
	}
	goesToEndpoint := command.Flags().Changed("url") && command.Name() != "doctor"
	if goesToEndpoint || !s.running.has(settings.Accounts.Flag) {
		return nil
	}
	if !slices.ContainsFunc(settings.List{settings.Accounts, settings.Regions, settings.Table}, isGiven) {
		return nil
	}
	env, _ := s.Environment() // the command itself says if the stack cannot be read
	problem := env.whatIsLeftOut()
	switch {
	case problem == "":
	case s.running.Protects:
		return Usage("%s, so a token that is protected there could be revoked; leave that setting to the stack", problem)
	default:
		s.Say("Warning: %s.", problem)
	}
	return nil
}

// SettingFlags returns the flags that give this run's settings to a command that it prints.
// The settings that decide what happens count as variables too, since a result may be read far from this shell.
func (s *Session) SettingFlags(command job.Command, among settings.List) (flags []string) {
	for _, setting := range among.WithFlag() {
		value, given := s.Given(setting)
		isNeeded := s.flags.Changed(setting.Flag) || given && setting.Is(settings.Decides)
		if isNeeded && setting != settings.DryRunSenders && s.uses[command[0]].has(setting.Flag) {
			flags = append(flags, FlagWords(s.flags.Lookup(setting.Flag), value)...)
		}
	}
	return flags
}

// ProfileFlag returns the flag that gives this run's profile, which AWS_PROFILE may have chosen, to a command that it prints.
func (s *Session) ProfileFlag() []string {
	profile := s.profile
	if s.variable("AWS_ACCESS_KEY_ID") == "" { // which wins over AWS_PROFILE, but not over the flag
		profile = cmp.Or(profile, s.variable("AWS_PROFILE"))
	}
	if profile == "" {
		return nil
	}
	return []string{"--profile", redact.Text(profile)}
}

// FlagWords returns a flag with a value, as arguments.
func FlagWords(flag *pflag.Flag, value string) []string {
	name := "--" + flag.Name
	switch {
	case flag.NoOptDefVal == "":
		return []string{name, redact.Text(value)}
	case value == flag.NoOptDefVal:
		return []string{name}
	}
	return []string{name + "=" + value}
}
