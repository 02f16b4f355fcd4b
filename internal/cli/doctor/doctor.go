// Package doctor checks a set-up, and names the fix for each fault.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/app/keys"
	"revoker/internal/cli/catalog"
	"revoker/internal/cli/session"
	"revoker/internal/cli/terminal"
	"revoker/internal/fault"
	"revoker/internal/sender"
	"revoker/internal/settings"
	"revoker/internal/token/redact"
)

// A doctor prints the result of each check as it is made.
type doctor struct {
	*session.Local // once the settings have been read
	session        *session.Session
	url, keyFile   string
	faults         int
}

// Command returns the command doctor.
func Command(s *session.Session) *cobra.Command {
	d := &doctor{session: s}
	command := &cobra.Command{
		Use:     "doctor",
		Short:   "Check a set-up, and name the fix for each fault",
		Example: "  revoker doctor\n  revoker doctor --stack revoker",
		Args:    session.NoArguments("to see one secret, run `revoker show SECRET`"),
		RunE:    d.run,
	}
	command.Flags().StringVar(&d.url, "url", "", "also check the endpoint at this `URL`; the default is that of --stack")
	command.Flags().StringVar(&d.keyFile, "key-file", "", "`file` with the signing key for --url; the default is the keys secret's")
	return s.Declare(session.Use{
		Shown: session.ScopeFlags.And(settings.Providers, settings.KeysSecret),
		Rare:  s.ConnectionFlags().And(settings.QueueURL, settings.RotationFunction),
	}, command)
}

func (d *doctor) run(command *cobra.Command, _ []string) error {
	ctx := command.Context()
	config, err := d.session.AWSConfig()
	if err != nil {
		d.fault("credentials", "%v.", err)
	}
	signedIn := err == nil && d.checkIdentity(ctx, config.Region)
	env, err := d.session.Environment()
	if err != nil {
		d.fault("stack", "%v.", err)
		return session.ErrFailed
	}
	set, err := env.Settings()
	if err != nil {
		for line := range strings.Lines(err.Error()) {
			d.fault("settings", "%s.", strings.TrimSpace(line))
		}
		return session.ErrFailed
	}

	d.Local = d.session.NewLocal(ctx, env, set, config)
	var listed catalog.Found
	if signedIn {
		d.checkKeys(ctx)
		listed = d.checkSecrets(ctx)
		d.checkTable(ctx, listed)
	}
	if signedIn && env.Stack != nil {
		d.checkStack(ctx, listed)
	}
	d.checkProviders(ctx)
	if d.url != "" || env.Stack != nil {
		d.checkEndpoint(ctx, sampleOf(set, listed.Secrets))
	}
	return session.FailedIf(d.faults > 0)
}

// checkTime is how long the checks of the stack may take, and those of the endpoint.
const checkTime = 30 * time.Second

// checkIdentity reports whether there are credentials to go on with.
func (d *doctor) checkIdentity(ctx context.Context, region string) bool {
	ctx, cancel := context.WithTimeout(ctx, checkTime)
	defer cancel()
	caller, err := d.session.AskWho(ctx)
	cause, hasCause := errors.AsType[fault.CredentialsError](err)
	switch {
	case hasCause:
		d.fault("credentials", "You are not signed in: %v.", cause)
		return false
	case errors.Is(err, fault.ErrNoCredentials):
		d.fault("credentials", "No AWS credentials were found. Sign in (aws sso login, or aws configure), or give --profile.")
		return false
	case err != nil:
		d.fault("credentials", "AWS did not say who you are, so results will have no actor: %v.", err)
	default:
		d.fine("credentials", "Account %s, region %s, as %s", caller.Account, region, caller.ARN)
	}
	return true
}

// A checkResult is one line of the output.
type checkResult struct {
	Check   string `json:"check"`
	Message string `json:"message"`
	OK      bool   `json:"ok"`
}

func (d *doctor) fine(check, format string, args ...any) {
	d.print(checkResult{Check: check, Message: fmt.Sprintf(format, args...), OK: true})
}

func (d *doctor) fault(check, format string, args ...any) {
	d.faults++
	d.print(checkResult{Check: check, Message: fmt.Sprintf(format, args...)})
}

func (d *doctor) print(f checkResult) {
	f.Message = redact.Text(f.Message)
	if d.session.JSON {
		d.session.PrintJSON(f)
		return
	}
	out := d.session.Stdout
	verdict := terminal.Paint(out, terminal.Red, "FAULT")
	if f.OK {
		verdict = terminal.Paint(out, terminal.Green, "ok   ")
	}
	terminal.PrintText(out, fmt.Sprintf("%s  %-11s  ", verdict, f.Check), f.Message)
}

// checkKeys checks each entry of the keys secret.
func (d *doctor) checkKeys(ctx context.Context) {
	if d.Keys.Secret == "" {
		d.fine("keys", "Not checked: only a deployed endpoint needs a keys secret. Give --stack to check it.")
		return
	}
	entries, err := d.Keys.Get(ctx)
	if err != nil {
		d.fault("keys", "%v. Check --keys-secret, or give --stack.", err)
		return
	}
	before := d.faults
	var on []string
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		if name == keys.GitHubToken {
			continue
		}
		route, known := sender.Named(name)
		switch {
		case !known:
			d.fault("keys", "The entry %q is unknown. Rename it to webhook, github, gitguardian, slack or github_token.",
				d.Keys.Hide(redact.Prose(name)))
		case len(entries[name]) > 0:
			on = append(on, name)
			for _, key := range entries[name] {
				if _, err := route.Sign(key, "", time.Now(), []byte{}); err != nil {
					d.fault("keys", "%v", err)
				}
			}
		}
	}
	if len(entries["github"]) > 0 && len(entries[keys.GitHubToken]) == 0 {
		d.fault("keys", `There is a github key but no github_token. Add a token with the permission "Secret scanning alerts" (write).`)
	}
	if len(on) == 0 {
		d.fault("keys", "No sender has a key, so every request gets 401. Add a webhook key.")
	} else if d.faults == before {
		d.fine("keys", "Senders that are on: %s.", strings.Join(on, ", "))
	}
}
