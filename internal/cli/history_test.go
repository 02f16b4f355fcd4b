package cli_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"revoker/internal/cli"
	"revoker/internal/engine/report"
	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// historyOf returns what history prints for a log with this line.
func historyOf(t *testing.T, line string, args ...string) string {
	t.Helper()
	box, env := sandbox.New(), trial.Env("http://"+trial.Address)
	box.EditStack(func(s *sandbox.Stack) { s.KeysSecret = "revoker/keys" })
	box.Store("revoker/keys", "{}")
	box.Log(line)
	config := trial.AWS(env["AWS_ENDPOINT_URL"], box)
	var stdout, stderr bytes.Buffer
	code := cli.Run(t.Context(), cli.Process{
		Args: append([]string{"history", "--stack", "revoker"}, args...), Getenv: func(name string) string { return env[name] },
		Stdout: &stdout, Stderr: &stderr, AWS: &config, Transport: box,
	})
	if code != 0 {
		t.Fatalf("exit code %d: %s", code, &stderr)
	}
	return stdout.String()
}

func TestARunThatRecordedNoEndIsShownAsUnfinished(t *testing.T) {
	from, begun := job.Origin{ID: "cli-1"}, job.Result{Outcome: report.RunUnfinished}
	line := report.RunLine(from, begun, report.Run{Question: report.Question{Command: "revoke", User: "U0042"}})
	text := historyOf(t, line, "--user", "U0042")
	if !strings.Contains(text, "run_unfinished revoker revoke") {
		t.Errorf("got:\n%s", text)
	}
}

func TestARunWithTooManySecretsToListIsStillFoundByTheLastOne(t *testing.T) {
	var run report.Run
	for n := range 5000 {
		run.Secrets = append(run.Secrets, fmt.Sprint("slack/team/", n))
		run.Doubts = append(run.Doubts, strings.Repeat("It could not be read. ", 20))
	}
	line := report.RunLine(job.Origin{ID: "cli-1"}, job.Result{Outcome: report.RunFailed}, run)
	if len(line) > 256<<10 {
		t.Errorf("the line has %d bytes", len(line))
	}
	text := historyOf(t, line, "slack/team/4999")
	if !strings.Contains(text, "lacks 4900 more under secrets") {
		t.Errorf("got:\n%.500s", text)
	}
}
