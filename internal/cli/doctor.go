package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/fault"
	"revoker/internal/provider/all"
	"revoker/internal/settings"
	"revoker/internal/token/redact"
)

// A doctor prints each finding as it is made.
type doctor struct {
	*session
	faults int
	sample string // a secret for the dry run
}

func (s *session) doctorCommand() *cobra.Command {
	var url, keyFile string
	command := &cobra.Command{
		Use:         "doctor",
		Short:       "Check a set-up, and name the fix for each fault",
		Example:     "  revoker doctor\n  revoker doctor --stack revoker",
		Annotations: uses(scopeFlags + " providers keys-secret"),
		Args:        noArguments("to see one secret, run `revoker show SECRET`"),
		RunE: func(command *cobra.Command, _ []string) error {
			d := &doctor{session: s}
			d.checkAll(command.Context(), url, keyFile)
			return failedIf(d.faults > 0)
		},
	}
	command.Flags().StringVar(&url, "url", "", "also check the endpoint at this `URL`; the default is that of --stack")
	command.Flags().StringVar(&keyFile, "key-file", "", "`file` with the signing key for --url; the default is the keys secret's")
	return command
}

func (d *doctor) checkAll(ctx context.Context, url, keyFile string) {
	signedIn := d.checkIdentity(ctx)
	if err := d.readStack(ctx); err != nil {
		d.fault("stack", "%v.", err)
		return
	}
	set, err := settings.Load(d.getenv, all.Providers)
	if err != nil {
		for line := range strings.Lines(err.Error()) {
			d.fault("settings", "%s.", strings.TrimSpace(line))
		}
		return
	}
	d.sample = strings.ReplaceAll(set.Prefixes[0], "*", "") + "revoker-doctor"
	config, _ := d.awsConfig(ctx) // checkIdentity has said what is wrong with it
	l := d.newLocal(set, config)
	if signedIn {
		d.checkKeys(ctx, l)
		if all := d.checkSecrets(ctx, l); d.stack != nil {
			d.checkStack(ctx, l, all)
		}
	}
	d.checkProviders(ctx, l)
	if url != "" || d.stack != nil {
		d.checkEndpoint(ctx, cmp.Or(url, ofStack), keyFile)
	}
}

// checkIdentity reports whether there are credentials to go on with.
func (d *doctor) checkIdentity(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	config, err := d.awsConfig(ctx)
	if err != nil {
		d.fault("credentials", "%v.", err)
		return false
	}
	switch account, arn, err := d.identity(ctx); {
	case errors.Is(err, fault.ErrNoCredentials):
		d.fault("credentials", "No AWS credentials were found. Sign in (aws sso login, or aws configure), or give --profile.")
		return false
	case err != nil:
		d.fault("credentials", "AWS did not say who you are, so results will have no actor: %v.", err)
	default:
		d.fine("credentials", "Account %s, region %s, as %s", account, config.Region, arn)
	}
	return true
}

func (d *doctor) fine(check, format string, args ...any) {
	d.print(true, check, fmt.Sprintf(format, args...))
}

func (d *doctor) fault(check, format string, args ...any) {
	d.faults++
	d.print(false, check, fmt.Sprintf(format, args...))
}

func (d *doctor) print(ok bool, check, message string) {
	switch message = redact.Text(message); {
	case d.json:
		d.printJSON(map[string]any{"check": check, "ok": ok, "message": message})
	case ok:
		printText(d.stdout, fmt.Sprintf("%s  %-11s  ", paint(d.stdout, green, "ok   "), check), message)
	default:
		printText(d.stdout, fmt.Sprintf("%s  %-11s  ", paint(d.stdout, red, "FAULT"), check), message)
	}
}
