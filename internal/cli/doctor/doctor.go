// Package doctor checks a set-up, and names the fix for each fault.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"time"

	"revoker/internal/cli/session"
	"revoker/internal/cli/terminal"
	"revoker/internal/fault"
	"revoker/internal/token/redact"
)

// checkTime is how long the checks of the stack may take, and those of the endpoint.
const checkTime = 30 * time.Second

// A Doctor prints the result of each check as it is made.
type Doctor struct {
	screen  *terminal.Screen
	faults  int
	command func(arguments ...string) string // writes a command out
}

// CheckIdentity reports whether there are credentials to go on with. identity asks AWS who the user is.
func (d *Doctor) CheckIdentity(ctx context.Context, region string, identity func(context.Context) (session.Caller, error)) bool {
	ctx, cancel := context.WithTimeout(ctx, checkTime)
	defer cancel()
	caller, err := identity(ctx)
	cause, hasCause := errors.AsType[fault.CredentialsError](err)
	switch {
	case hasCause:
		d.Fault("credentials", "You are not signed in: %v.", cause)
		return false
	case errors.Is(err, fault.ErrNoCredentials):
		d.Fault("credentials", "No AWS credentials were found. Sign in (aws sso login, or aws configure), or give --profile.")
		return false
	case err != nil:
		d.Fault("credentials", "AWS did not say who you are, so results will have no actor: %v.", err)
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

func (d *Doctor) fine(check, format string, args ...any) {
	d.print(checkResult{Check: check, Message: fmt.Sprintf(format, args...), OK: true})
}

// Fault prints and counts a fault.
func (d *Doctor) Fault(check, format string, args ...any) {
	d.faults++
	d.print(checkResult{Check: check, Message: fmt.Sprintf(format, args...)})
}

func (d *Doctor) print(f checkResult) {
	f.Message = redact.Text(f.Message)
	if d.screen.JSON {
		d.screen.PrintJSON(f)
		return
	}
	out := d.screen.Stdout
	verdict := terminal.Paint(out, terminal.Red, "FAULT")
	if f.OK {
		verdict = terminal.Paint(out, terminal.Green, "ok   ")
	}
	terminal.PrintText(out, fmt.Sprintf("%s  %-11s  ", verdict, f.Check), f.Message)
}
