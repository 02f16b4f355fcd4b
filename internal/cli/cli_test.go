package cli_test

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"revoker/internal/cli"
	"revoker/internal/sandbox"
	"revoker/internal/scan"
	"revoker/internal/trial"
)

func TestACommandRunsInProcessWithTheStreamsAndServicesThatItIsGiven(t *testing.T) {
	box, env := sandbox.New(), trial.Env("http://"+trial.Address)
	token := box.Token("xoxb-")
	box.Store("slack/acme", token)
	config := trial.AWS(env["AWS_ENDPOINT_URL"], box)
	var stdout, stderr bytes.Buffer
	code := cli.Run(t.Context(), cli.Process{
		Args: []string{"leak", "--yes", "--json"}, Getenv: func(name string) string { return env[name] },
		Stdin: strings.NewReader(token), Stdout: &stdout, Stderr: &stderr, AWS: &config, Transport: box,
	})
	if code != 0 || box.Live(token) || !strings.Contains(stdout.String(), `"outcome":"revoked"`) {
		t.Errorf("exit code %d, live %v, output:\n%s%s", code, box.Live(token), &stdout, &stderr)
	}
}

func TestAPanicEndsACommandWithNoTokenAndNoStack(t *testing.T) {
	token := sandbox.New().Token("xoxb-")
	getenv := func(name string) string {
		if name == "REVOKER_STACK" {
			panic("no use for " + token)
		}
		return ""
	}
	var printed bytes.Buffer
	code := cli.Run(t.Context(), cli.Process{Args: []string{"list"}, Getenv: getenv, Stdout: &printed, Stderr: &printed})
	text := printed.String()
	isOneLine := strings.Count(text, "\n") == 1
	if code != 1 || !strings.Contains(text, "internal error: no use for") || strings.Contains(text, token) || !isOneLine {
		t.Errorf("exit code %d, output:\n%s", code, text)
	}
}

func TestAnInputWithTooManyTokensRevokesNoneAndFails(t *testing.T) {
	w, run := commandLine(t)
	var text strings.Builder
	for n := range scan.MaxTokens + 1 {
		fmt.Fprintf(&text, "xoxb-%d-fake\n", n)
	}
	file := filepath.Join(t.TempDir(), "log")
	if err := os.WriteFile(file, []byte(text.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	code, printed := run("leak", file, "--yes", "--json")
	if code != 1 || len(w.Calls("auth.revoke")) > 0 || !strings.Contains(printed, `"error":"too_many_tokens"`) {
		t.Errorf("exit code %d, output:\n%.1000s", code, printed)
	}
}

func TestAPipeInAFolderIsNamedAsUnread(t *testing.T) {
	_, run := commandLine(t)
	folder := t.TempDir()
	if err := exec.Command("mkfifo", filepath.Join(folder, "pipe")).Run(); err != nil {
		t.Fatal(err)
	}
	if code, printed := run("leak", folder, "--yes"); code != 1 || !strings.Contains(printed, "pipe cannot be read") {
		t.Errorf("exit code %d, output:\n%s", code, printed)
	}
}

func TestRotateTakesASecretBackFromADeletedStacksFunction(t *testing.T) {
	w, run := commandLine(t)
	w.Store("slack/bot", trial.Rotating(w.Pair("xoxb-")))
	if err := w.Rotate(t.Context(), w.Invoke, "slack/bot", w.BeginRotation("slack/bot", "")); err != nil {
		t.Fatal(err)
	}
	w.BeginRotation("slack/bot", "") // which the function that is gone never took up
	w.Edit("slack/bot", func(s *sandbox.Secret) { s.Rotation.Function += "-of-a-deleted-stack" })
	code, printed := run("rotate", "slack/bot")
	after := w.Secret("slack/bot")
	if code != 0 || after.Rotation.Function != sandbox.RotationFunction || after.Stages["AWSPENDING"] != "" {
		t.Errorf("exit code %d, the secret is %+v, output:\n%s", code, after, printed)
	}
}
