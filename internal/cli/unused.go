package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"revoker/internal/job"
	"revoker/internal/settings"
)

// alsoUses names the shared flags that a command uses, although they are too rare for its help.
var alsoUses = map[string]string{
	"revoker revoke":      connectionFlags,
	"revoker leak":        connectionFlags,
	"revoker sweep":       connectionFlags + " rotation-function",
	"revoker verify":      connectionFlags,
	"revoker discover":    connectionFlags,
	"revoker list":        connectionFlags,
	"revoker show":        connectionFlags,
	"revoker doctor":      connectionFlags + " queue-url rotation-function",
	"revoker history":     "endpoint-url",
	"revoker protect":     changeFlags,
	"revoker expire":      changeFlags,
	"revoker restore":     changeFlags,
	"revoker rotate":      changeFlags,
	"revoker retry":       "endpoint-url",
	"revoker sign":        "endpoint-url",
	"revoker sandbox add": "endpoint-url",
}

const (
	connectionFlags = "endpoint-url keys-secret slack-url github-url gitlab-url huggingface-url " + placeFlags
	changeFlags     = "endpoint-url keys-secret providers event-bus " + placeFlags
	placeFlags      = "accounts regions member-role table"
)

var (
	// withoutDryRun are the commands that change something, and have no dry run.
	withoutDryRun = []string{"protect", "expire", "restore", "rotate", "verify", "retry"}
	// leftToStack are the commands after which the stack revokes, by its own settings.
	leftToStack = []string{"expire", "retry"}
)

// checkSettings refuses a setting that the command would do harm by ignoring, and warns of each other flag that it does not use.
// A variable is set for all commands at once, so it gets no warning.
func (s *session) checkSettings(command *cobra.Command) error {
	if err := s.checkNoDryRun(command); err != nil {
		return err
	}
	if err := s.checkNoDeletion(command); err != nil {
		return err
	}
	used := strings.Fields(command.Annotations["flags"] + " " + alsoUses[command.CommandPath()])
	if slices.Contains(used, "accounts") {
		if err := s.checkPlaces(command); err != nil {
			return err
		}
	}
	s.flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed && !slices.Contains(used, flag.Name) {
			s.Say("Warning: %s does not use --%s.", command.CommandPath(), flag.Name)
		}
	})
	return nil
}

func (s *session) checkNoDryRun(command *cobra.Command) error {
	if !slices.Contains(withoutDryRun, command.Name()) {
		return nil
	}
	senders, _ := s.given(settings.DryRunSenders)
	if namesCommandLine(senders) {
		return usage("%s has no dry run, so nothing was done; take cli out of --dry-run-senders (or REVOKER_DRY_RUN_SENDERS)",
			command.CommandPath())
	}
	env, _ := s.environment() // the command itself says if the stack cannot be read
	if namesCommandLine(env.get(settings.DryRunSenders)) {
		s.Say("Warning: the stack's DryRunSenders has cli, but %s has no dry run.", command.CommandPath())
	}
	return nil
}

func namesCommandLine(senders string) bool {
	return slices.Contains(strings.Fields(strings.ToLower(strings.ReplaceAll(senders, ",", " "))), job.FromCLI)
}

func (s *session) checkNoDeletion(command *cobra.Command) error {
	policy, _ := s.given(settings.OnRevoked)
	asksToKeep := s.flags.Changed("on-revoked") && strings.EqualFold(policy, "mark")
	removesEndDate := command.Flags().Changed("off")
	if !asksToKeep || removesEndDate || !slices.Contains(leftToStack, command.Name()) {
		return nil
	}
	env, err := s.environment()
	if err != nil {
		return err
	}
	if strings.EqualFold(env.ofStack(settings.OnRevoked), "mark") {
		return nil
	}
	return usage("--on-revoked mark does not reach the stack, which may delete the secret; tag the secret revoker:on-revoked=mark")
}
