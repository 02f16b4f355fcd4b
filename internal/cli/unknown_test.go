package cli_test

import (
	"bytes"
	"context"
	"maps"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"revoker/internal/cli"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// commandLine returns a sandbox with a second account, and a function that runs a command in it.
func commandLine(t *testing.T, without ...string) (*trial.Trial, func(args ...string) (int, string)) {
	box := sandbox.New()
	env := trial.Env("http://" + trial.Address)
	maps.Copy(env, box.Organize(sandbox.Organization{Accounts: []string{sandbox.OtherAccount}}))
	w, err := trial.New(box, env)
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range without {
		delete(env, name)
	}
	return w, func(args ...string) (int, string) {
		config := trial.AWS(env["AWS_ENDPOINT_URL"], box)
		var printed bytes.Buffer
		code := cli.Run(t.Context(), cli.Process{
			Args: args, Getenv: func(name string) string { return env[name] },
			Stdin: strings.NewReader(""), Stdout: &printed, Stderr: &printed, AWS: &config, Transport: box,
		})
		return code, printed.String()
	}
}

func TestProtectCountsInOtherPlacesBeforeAnyListingOrDescriptionShowsIt(t *testing.T) {
	w, run := commandLine(t)
	token := w.Token("xoxb-")
	w.Store("slack/copy", token)
	there := w.In(sandbox.OtherAccount, sandbox.Region)
	there.Lag = time.Hour
	there.Store("slack/payroll", token)
	stale := there.Secret("slack/payroll").Described()
	w.Always("DescribeSecret", func(_ context.Context, call sandbox.Call, serve func() sandbox.Reply) sandbox.Reply {
		if call.Account == sandbox.OtherAccount {
			return stale
		}
		return serve()
	})
	if code, printed := run("protect", there.Secret("slack/payroll").ARN); code != 0 {
		t.Fatalf("protect exited with %d: %s", code, printed)
	}
	for _, when := range []string{"before", "after"} {
		code, printed := run("revoke", "slack/copy", "--yes")
		if code == 0 || !w.Live(token) || !strings.Contains(printed, "slack/payroll") {
			t.Errorf("%s a sweep, revoke exited with %d, and the token's being live is %t: %s", when, code, w.Live(token), printed)
		}
		if err := w.SweepNow(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
}

func TestOldRefreshTokensFailNoCommandAndAreSentWithOrWithoutAQueue(t *testing.T) {
	for _, without := range []string{"nothing", "REVOKER_QUEUE_URL"} {
		synctest.Test(t, func(t *testing.T) {
			w, run := commandLine(t, without)
			for range 150 {
				time.Sleep(13 * time.Hour)
				w.Store("slack/bot", trial.JSON(pairOf(w.Pair("xoxb-"))))
			}
			if code, printed := run("revoke", "--user", "U0002", "--yes"); code != 0 || !strings.Contains(printed, "149 replaced refresh tokens") {
				t.Errorf("an offboarding exited with %d: %s", code, printed)
			}
			code, printed := run("revoke", "slack/bot", "--yes")
			w.Drain(t.Context(), w.Invoke)
			if code != 0 || w.State("slack/bot") != "deleted, revoked" {
				t.Errorf("without %s, revoke exited with %d, and the secret is %s: %s", without, code, w.State("slack/bot"), printed)
			}
		})
	}
}

func pairOf(access, refresh string) map[string]string {
	return map[string]string{"access_token": access, "refresh_token": refresh}
}
