package cli_test

import (
	"bytes"
	"strings"
	"testing"

	"revoker/internal/cli"
	"revoker/internal/sandbox"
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
