package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"revoker/internal/job"
	"revoker/internal/provider/github"
)

// runAlert does for one of GitHub's alerts what its webhook does.
func (c *leakCommand) runAlert(command *cobra.Command, files []string) error {
	flags := command.Flags()
	switch {
	case len(c.alerts) > 1:
		return usage("--alert takes one alert; run the command once for each")
	case len(files) > 0 || flags.Changed("exclude") || c.strict:
		return usage("--alert reads the token from GitHub, so it does not go with files, --exclude or --strict")
	case flags.Changed("url"):
		return usage("--alert reads the github_token with your own AWS credentials, so it does not go with --url")
	}
	r, err := c.newRevocation(command, c.revocationFlags, c.Keyboard())
	if err != nil {
		return err
	}
	alert, err := github.ParseAlert(c.alerts[0], r.local.Settings.URLs[github.Name])
	if err != nil {
		return usage("--alert: %w", err)
	}
	if r.local.Settings.KeysSecret == "" {
		return usage("--alert needs the github_token in the keys secret; give --stack or --keys-secret")
	}
	request := job.Request{Job: job.Leak{Alert: job.Alert(alert)}}
	if c.reason == "" {
		request.Reason = fmt.Sprintf("GitHub secret scanning alert %d of %s", alert.Number, alert.Repository)
	}
	r.ifNoToken = "Nothing was revoked, and the alert is left as it is."
	r.scopeNote = r.searchScope()
	return r.carryOut(command.Context(), []job.Request{request})
}
