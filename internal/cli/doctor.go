package cli

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/cli/catalog"
	"revoker/internal/cli/doctor"
)

type doctorCommand struct {
	*session
	url, keyFile string
}

func (s *session) doctorCommand() *cobra.Command {
	c := &doctorCommand{session: s}
	command := &cobra.Command{
		Use:         "doctor",
		Short:       "Check a set-up, and name the fix for each fault",
		Example:     "  revoker doctor\n  revoker doctor --stack revoker",
		Annotations: uses(scopeFlags + " providers keys-secret"),
		Args:        noArguments("to see one secret, run `revoker show SECRET`"),
		RunE:        c.run,
	}
	command.Flags().StringVar(&c.url, "url", "", "also check the endpoint at this `URL`; the default is that of --stack")
	command.Flags().StringVar(&c.keyFile, "key-file", "", "`file` with the signing key for --url; the default is the keys secret's")
	return command
}

func (c *doctorCommand) run(command *cobra.Command, _ []string) error {
	ctx := command.Context()
	d := doctor.New(c.Screen)
	signedIn := false
	config, err := c.awsConfig()
	if err != nil {
		d.Fault("credentials", "%v.", err)
	} else {
		signedIn = d.CheckIdentity(ctx, config.Region, c.identity)
	}
	env, err := c.environment()
	if err != nil {
		d.Fault("stack", "%v.", err)
		return errFailed
	}
	set, err := env.settings()
	if err != nil {
		for line := range strings.Lines(err.Error()) {
			d.Fault("settings", "%s.", strings.TrimSpace(line))
		}
		return errFailed
	}

	l := c.newLocal(ctx, env, set, config)
	var listed catalog.Found
	if signedIn {
		d.CheckKeys(ctx, l.App)
		listed = d.CheckSecrets(ctx, l.App)
		d.CheckTable(ctx, l.App, env.stack, listed)
	}
	if signedIn && env.stack != nil {
		d.CheckStack(ctx, l.App, env.stack, listed)
	}
	d.CheckProviders(ctx, l.App)
	if c.url != "" || env.stack != nil {
		endpoint, err := c.connectRemote(ctx, env, cmp.Or(c.url, ofStack), c.keyFile)
		if err != nil {
			d.Fault("endpoint", "%v.", err)
			return errFailed
		}
		d.CheckEndpoint(ctx, endpoint, doctor.Sample(set, listed.Secrets))
	}
	return failedIf(d.Faults() > 0)
}
