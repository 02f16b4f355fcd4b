//go:build e2e

// Package e2e runs what is built, with no code of the project's in between: the function under AWS's
// runtime interface emulator against moto, the examples in the docs, and the archives.
package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/events"
	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	standard "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
	"revoker/test/moto"
	"revoker/test/shapes"
)

// A shell runs commands in the project's root, with dummy credentials and endpoints on loopback.
type shell struct {
	*testing.T
	dir string
	env map[string]string
}

func (s shell) command(name string, args ...string) *exec.Cmd {
	command := exec.Command(name, args...)
	command.Dir, command.Env = s.dir, append(os.Environ(), "AWS_SESSION_TOKEN=", "AWS_PAGER=")
	command.Env = slices.DeleteFunc(command.Env, func(variable string) bool { return strings.HasPrefix(variable, "AWS_PROFILE=") })
	if s.env["AWS_ENDPOINT_URL"] != "" { // a call that ignores it goes to a closed port, not to AWS
		command.Env = append(command.Env, "HTTPS_PROXY=http://127.0.0.1:1", "https_proxy=http://127.0.0.1:1")
	}
	for name, value := range s.env {
		command.Env = append(command.Env, name+"="+value)
	}
	return command
}

func (s shell) run(name string, args ...string) string {
	s.Helper()
	var stderr bytes.Buffer
	command := s.command(name, args...)
	command.Stderr = &stderr
	stdout, err := command.Output()
	if err != nil {
		s.Fatalf("%s: %v\n%s%s", command, err, stdout, &stderr)
	}
	return strings.TrimSpace(string(stdout))
}

func (s shell) expect(text string, parts ...string) {
	s.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			s.Fatalf("%q is not in %s", part, text)
		}
	}
}

// A stack is the built function under the emulator, with moto for AWS and the sandbox for Slack.
type stack struct {
	shell
	slack *sandbox.Sandbox
	url   string
}

func newStack(t *testing.T) stack {
	s := stack{shell: shell{t, "../..", trial.Env(moto.Start(t))}, slack: sandbox.New()}
	slack := httptest.NewServer(s.slack)
	t.Cleanup(slack.Close)
	s.env["REVOKER_SLACK_URL"] = slack.URL + "/api/"
	s.aws("secretsmanager", "create-secret", "--name", trial.KeysSecret, "--secret-string", trial.JSON(trial.Keys))
	s.env["REVOKER_QUEUE_URL"] = s.aws("sqs", "create-queue", "--queue-name", "retries", "--query", "QueueUrl")

	built, port := t.TempDir(), moto.FreePort(t)
	shell{T: t, dir: s.dir}.run("make", "build-WebhookFunction", "ARTIFACTS_DIR="+built)
	moto.Serve(t, s.command("aws-lambda-rie", "--runtime-interface-emulator-address", "127.0.0.1:"+port,
		"--runtime-api-address", "127.0.0.1:"+moto.FreePort(t), filepath.Join(built, "bootstrap")), port)
	s.url = "http://127.0.0.1:" + port + "/2015-03-31/functions/function/invocations"
	return s
}

func (s stack) aws(args ...string) string {
	s.Helper()
	// Version 1 of the AWS CLI ignores AWS_ENDPOINT_URL for SQS.
	return s.run("aws", append([]string{"--endpoint-url", s.env["AWS_ENDPOINT_URL"], "--output", "text"}, args...)...)
}

func (s stack) invoke(event []byte) string {
	s.Helper()
	response, err := http.Post(s.url, "application/json", bytes.NewReader(event))
	if err != nil {
		s.Fatal(err)
	}
	defer response.Body.Close()
	answer, _ := io.ReadAll(response.Body)
	return string(answer)
}

// revoke sends a REST API event that the official library has signed.
func (s stack) revoke(body string) string {
	signer, _ := standard.NewWebhook(trial.Keys["webhook"])
	id, now := fmt.Sprint("msg_", time.Now().UnixNano()), time.Now()
	signature, _ := signer.Sign(id, now, []byte(body))
	return s.invoke([]byte(trial.JSON(events.APIGatewayProxyRequest{HTTPMethod: "POST", Path: "/v1/revoke", Body: body, Headers: map[string]string{
		"Webhook-Id": id, "Webhook-Timestamp": fmt.Sprint(now.Unix()), "Webhook-Signature": signature,
	}})))
}

// deliver waits for a message, hands it to the function as Lambda would, and deletes it unless it failed.
func (s stack) deliver() (failed bool) {
	s.Helper()
	var m struct{ MessageID, ReceiptHandle, Body string }
	queue := s.env["REVOKER_QUEUE_URL"]
	text := s.aws("sqs", "receive-message", "--queue-url", queue, "--wait-time-seconds", "20", "--query", "Messages[0]", "--output", "json")
	if json.Unmarshal([]byte(text), &m) != nil || m.Body == "" {
		s.Fatal("no message came: ", text)
	}
	answer := s.invoke([]byte(trial.JSON(events.SQSEvent{Records: []events.SQSMessage{
		{MessageId: m.MessageID, ReceiptHandle: m.ReceiptHandle, Body: m.Body, EventSource: "aws:sqs"},
	}})))
	if s.expect(answer, "batchItemFailures"); strings.Contains(answer, m.MessageID) {
		return true
	}
	s.aws("sqs", "delete-message", "--queue-url", queue, "--receipt-handle", m.ReceiptHandle)
	return false
}

// expectDeleted asks the AWS CLI.
func (s stack) expectDeleted(name string, tokens ...string) {
	s.Helper()
	query := "[DeletedDate != null, Tags[?Key=='revoker:status'].Value | [0]]"
	s.expect(s.aws("secretsmanager", "describe-secret", "--secret-id", name, "--query", query), "True\trevoked")
	if slices.ContainsFunc(tokens, s.slack.Live) {
		s.Fatal("a token is live")
	}
}

func TestTheBuiltFunction(t *testing.T) {
	base := newStack(t)
	run := func(name string, test func(s stack)) {
		t.Run(name, func(t *testing.T) {
			s := base
			s.T = t
			test(s)
		})
	}
	run("revokes a Bolt installation", func(s stack) {
		bot, user := s.slack.Token("xoxb-"), s.slack.Token("xoxp-")
		s.aws("secretsmanager", "create-secret", "--name", "slack/acme", "--secret-string", trial.Installation(bot, user))
		s.expect(s.revoke(`{"secret_id":"slack/acme"}`), `"statusCode":200`, `\"outcome\":\"revoked\"`)
		s.expectDeleted("slack/acme", bot, user)
	})
	run("revokes a token in every shape", func(s stack) {
		client := sm.NewFromConfig(trial.AWS(s.env["AWS_ENDPOINT_URL"], http.DefaultTransport))
		for name, shape := range shapes.All {
			token, id := s.slack.Token(shape.Prefix), fmt.Sprintf("slack/%x", name)
			if _, err := client.CreateSecret(s.Context(), &sm.CreateSecretInput{Name: &id, SecretString: new(shape.Store(token))}); err != nil {
				s.Fatal(err)
			}
			if s.expect(s.revoke(`{"secret_id":"`+id+`"}`), `\"outcome\":\"revoked\"`); s.slack.Live(token) {
				s.Errorf("%s: the token is live", name)
			}
		}
	})
	run("retries from the queue", func(s stack) {
		token, limited := s.slack.Token("xoxb-"), sandbox.Answer(sandbox.RateLimited(time.Second))
		s.aws("secretsmanager", "create-secret", "--name", "slack/busy", "--secret-string", token)
		s.slack.Script("auth.revoke", limited, limited)
		s.expect(s.revoke(`{"secret_id":"slack/busy"}`), `"statusCode":202`)
		// The queue's own visibility time-out is longer than deliver waits, so the function must have shortened it.
		s.expect(fmt.Sprint(s.deliver(), s.deliver()), "true false")
		s.expectDeleted("slack/busy", token)
	})
	run("sweeps through the queue", func(s stack) {
		tokens := map[string]string{"slack/due-1": s.slack.Token("xoxp-"), "slack/due-2": s.slack.Token("xoxp-")}
		for name, token := range tokens {
			s.aws("secretsmanager", "create-secret", "--name", name, "--secret-string", token, "--tags", "Key=revoker:revoke-after,Value=2020-01-01")
		}
		s.expect(s.invoke([]byte(`{"action":"sweep"}`)), `"jobs":2`)
		s.expect(fmt.Sprint(s.deliver(), s.deliver()), "false false")
		for name, token := range tokens {
			s.expectDeleted(name, token)
		}
	})
}

func TestTheBuiltFunctionLinksNothingThatOnlyTheCommandLineNeeds(t *testing.T) {
	linked := shell{T: t, dir: "../.."}.run("go", "list", "-deps", "./cmd/lambda")
	unwanted := []string{
		"service/cloudformation", "service/cloudwatchlogs", "service/scheduler", "cobra", "go-pretty", "internal/sandbox", "internal/scan",
	}
	for _, name := range unwanted {
		if strings.Contains(linked, name) {
			t.Errorf("it links %s", name)
		}
	}
}
