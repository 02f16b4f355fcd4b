package doctor

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/cli/catalog"
	"revoker/internal/cli/session"
	"revoker/internal/settings"
)

type doctorCommand struct {
	*session.Session
	url, keyFile string
}

// Command returns the command doctor.
func Command(s *session.Session) *cobra.Command {
	c := &doctorCommand{Session: s}
	command := &cobra.Command{
		Use:     "doctor",
		Short:   "Check a set-up, and name the fix for each fault",
		Example: "  revoker doctor\n  revoker doctor --stack revoker",
		Args:    session.NoArguments("to see one secret, run `revoker show SECRET`"),
		RunE:    c.run,
	}
	command.Flags().StringVar(&c.url, "url", "", "also check the endpoint at this `URL`; the default is that of --stack")
	command.Flags().StringVar(&c.keyFile, "key-file", "", "`file` with the signing key for --url; the default is the keys secret's")
	return s.Declare(session.Use{
		Shown: session.ScopeFlags.And(settings.Providers, settings.KeysSecret),
		Rare:  s.ConnectionFlags().And(settings.QueueURL, settings.RotationFunction),
	}, command)
}

func (c *doctorCommand) run(command *cobra.Command, _ []string) error {
	ctx := command.Context()
	d := &Doctor{screen: c.Screen}
	signedIn := false
	config, err := c.AWSConfig()
	if err != nil {
		d.Fault("credentials", "%v.", err)
	} else {
		signedIn = d.CheckIdentity(ctx, config.Region, c.AskWho)
	}
	env, err := c.Environment()
	if err != nil {
		d.Fault("stack", "%v.", err)
		return session.ErrFailed
	}
	set, err := env.Settings()
	if err != nil {
		for line := range strings.Lines(err.Error()) {
			d.Fault("settings", "%s.", strings.TrimSpace(line))
		}
		return session.ErrFailed
	}

	l := c.NewLocal(ctx, env, set, config)
	d.command = l.Command
	var listed catalog.Found
	if signedIn {
		d.CheckKeys(ctx, l.App)
		listed = d.CheckSecrets(ctx, l.App)
		d.CheckTable(ctx, l.App, env.Stack, listed)
	}
	if signedIn && env.Stack != nil {
		d.CheckStack(ctx, l.App, env.Stack, listed)
	}
	d.CheckProviders(ctx, l.App)
	if c.url != "" || env.Stack != nil {
		endpoint, err := c.ConnectRemote(ctx, env, cmp.Or(c.url, session.StackURL), c.keyFile)
		if err != nil {
			d.Fault("endpoint", "%v.", err)
			return session.ErrFailed
		}
		d.CheckEndpoint(ctx, endpoint, Sample(set, listed.Secrets))
	}
	return session.FailedIf(d.faults > 0)
}
