package cli_test

import (
	"bytes"
	"maps"
	"strings"
	"testing"
	"time"

	"revoker/internal/cli"
	"revoker/internal/sandbox"
	"revoker/internal/sandbox/trial"
)

func TestProtectCountsInOtherPlacesBeforeAnySweepOrListingShowsIt(t *testing.T) {
	box := sandbox.New()
	env := trial.Env("http://" + trial.Address)
	maps.Copy(env, box.Organize(sandbox.Organization{Accounts: []string{sandbox.OtherAccount}}))
	if _, err := trial.New(box, env); err != nil {
		t.Fatal(err)
	}
	token := box.Token("xoxb-")
	box.Store("slack/copy", token)
	there := box.In(sandbox.OtherAccount, sandbox.Region)
	there.Lag = time.Hour
	there.Store("slack/payroll", token)

	run := func(args ...string) (int, string) {
		config := trial.AWS(env["AWS_ENDPOINT_URL"], box)
		var printed bytes.Buffer
		code := cli.Run(t.Context(), cli.Process{
			Args: args, Getenv: func(name string) string { return env[name] },
			Stdin: strings.NewReader(""), Stdout: &printed, Stderr: &printed, AWS: &config, Transport: box,
		})
		return code, printed.String()
	}
	if code, printed := run("protect", there.Secret("slack/payroll").ARN); code != 0 {
		t.Fatalf("protect exited with %d: %s", code, printed)
	}
	code, printed := run("revoke", "slack/copy", "--yes")
	if code == 0 || !box.Live(token) || !strings.Contains(printed, "slack/payroll") {
		t.Errorf("revoke exited with %d, and the token's being live is %t: %s", code, box.Live(token), printed)
	}
}
