package cli_test

import (
	"bytes"
	"context"
	"slices"
	"strings"
	"testing"

	"revoker/internal/cli"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// runWithOneSecret returns the exit code and standard error of a command, in a new sandbox.
func runWithOneSecret(ctx context.Context, t *testing.T, stack map[string]string, args ...string) (int, string) {
	t.Helper()
	box, err := trial.New(sandbox.New(), stack)
	if err != nil {
		t.Fatal(err)
	}
	box.Store("slack/acme", box.Token("xoxb-"))
	env := trial.Env("http://" + trial.Address)
	config := trial.AWS(env["AWS_ENDPOINT_URL"], box.Sandbox)
	var stdout, stderr bytes.Buffer
	code := cli.Run(ctx, cli.Process{
		Args: args, Getenv: func(name string) string { return env[name] },
		Stdin: strings.NewReader(""), Stdout: &stdout, Stderr: &stderr, AWS: &config, Transport: box.Sandbox,
	})
	return code, stderr.String()
}

func TestEveryCommandWarnsOfEachSettingThatItDoesNotUse(t *testing.T) {
	const (
		address  = "http://" + trial.Address
		account  = " json stack profile region endpoint-url"
		scope    = account + " prefixes providers keys-secret"
		urls     = " slack-url github-url gitlab-url huggingface-url"
		looking  = scope + urls + " trust-invalid-auth"
		revoking = looking + " on-revoked recovery-days queue-url event-bus dry-run-senders"
		stack    = "prefixes providers on-revoked recovery-days trust-invalid-auth dry-run-senders rotation-grace"
	)
	settings := map[string]string{
		"json": "true", "stack": "revoker", "profile": "dev", "region": sandbox.Region, "endpoint-url": address,
		"prefixes": "slack/", "providers": "slack", "on-revoked": "delete", "recovery-days": "9", "trust-invalid-auth": "true",
		"keys-secret": trial.KeysSecret, "queue-url": sandbox.QueueURL(address, sandbox.QueueName), "event-bus": "default",
		"dry-run-senders": "github", "rotation-function": sandbox.RotationFunction, "rotation-grace": "1h",
		"slack-url": address + "/api/", "github-url": address, "gitlab-url": address, "huggingface-url": address,
	}
	uses := map[string]string{
		"revoke slack/acme -n": revoking, "leak -n": revoking, "sweep -n": revoking + " rotation-grace rotation-function",
		"discover": looking, "list": looking, "show slack/acme": looking, "verify": looking + " event-bus",
		"doctor": scope + urls + " queue-url rotation-function", "history --stack revoker": account, "retry": account + " queue-url",
		"protect slack/acme": scope + " event-bus", "restore slack/acme": scope + " event-bus",
		"expire slack/acme --off": scope + " event-bus", "rotate slack/acme": scope + " event-bus rotation-function",
		"sign --sandbox": "stack profile region keys-secret endpoint-url",
		"sandbox --env":  stack, "sandbox add": "endpoint-url", "demo": "", "completion bash": "",
	}
	stopped, stop := context.WithCancel(t.Context()) // the warnings come before the work
	stop()
	for command, used := range uses {
		for name, value := range settings {
			args := append(strings.Fields(command), "--"+name+"="+value)
			code, said := runWithOneSecret(stopped, t, nil, args...)
			warned := strings.Contains(said, "does not use --"+name+".")
			if code == 2 || warned == slices.Contains(strings.Fields(used), name) {
				t.Errorf("%v: exit code %d, warned %v:\n%s", args, code, warned, said)
			}
		}
	}
}

func TestASettingThatWouldDoHarmIfIgnoredIsRefused(t *testing.T) {
	for _, command := range []string{
		"protect slack/acme --dry-run-senders cli", "expire slack/acme 2020-01-01 --dry-run-senders github,cli",
		"restore slack/acme --dry-run-senders cli", "rotate slack/acme --dry-run-senders cli", "verify --dry-run-senders cli",
		"retry --dry-run-senders cli", "retry --on-revoked mark", "expire slack/acme 2020-01-01 --on-revoked mark --stack revoker",
		"sandbox --port 0 --dry-run-senders githb",
	} {
		code, said := runWithOneSecret(t.Context(), t, nil, strings.Fields(command)...)
		if code != 2 {
			t.Errorf("%s: exit code %d:\n%s", command, code, said)
		}
	}
}

func TestAChangeGoesOnUnderTheStacksOwnSettings(t *testing.T) {
	stack := map[string]string{"REVOKER_DRY_RUN_SENDERS": "cli", "REVOKER_ON_REVOKED": "mark"}
	args := strings.Fields("expire slack/acme 2999-01-01 --stack revoker --on-revoked mark")
	code, said := runWithOneSecret(t.Context(), t, stack, args...)
	if code != 0 || !strings.Contains(said, "has no dry run") {
		t.Errorf("exit code %d:\n%s", code, said)
	}
}
