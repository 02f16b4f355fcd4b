package main

import (
	"bytes"
	"context"
	"errors"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
	"revoker/test/moto"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"revoker": main}) }

// Each script in testdata runs the real binary against a sandbox of its own, which holds the sample secrets.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata", Setup: setUp, Cmds: commands, RequireExplicitExec: true})
}

type trialKey struct{}

func setUp(env *testscript.Env) error {
	t, err := trial.New(sandbox.New(), nil)
	if err != nil {
		return err
	}
	t.GitHubDelay, t.Unlimited = time.Second, true // a script that wants a rate limit asks for it
	trial.Samples(t.Sandbox)
	server := httptest.NewServer(t.Routes())
	env.Defer(server.Close)
	for name, value := range trial.Env(server.URL) {
		env.Setenv(name, value)
	}
	env.Setenv("QUEUE_URL", env.Getenv("REVOKER_QUEUE_URL"))
	env.Setenv("REVOKER_QUEUE_URL", "")
	env.Setenv("PORT", moto.FreePort(env.T().(testing.TB)))
	env.Setenv("URL", server.URL)
	env.Setenv("KEY", trial.Keys["webhook"])
	env.Values[trialKey{}] = t
	return nil
}

func command(do func(ts *testscript.TestScript, t *trial.Trial, args []string) bool) func(*testscript.TestScript, bool, []string) {
	return func(ts *testscript.TestScript, negated bool, args []string) {
		t, _ := ts.Value(trialKey{}).(*trial.Trial)
		if do(ts, t, args) == negated {
			ts.Fatalf("it is not so")
		}
	}
}

var commands = map[string]func(*testscript.TestScript, bool, []string){
	// state SECRET STATE checks what became of a secret.
	"state": command(func(ts *testscript.TestScript, t *trial.Trial, args []string) bool {
		ts.Logf("%s", t.State(args[0]))
		return t.State(args[0]) == args[1]
	}),
	"result": command(func(ts *testscript.TestScript, _ *trial.Trial, args []string) bool { return hasResult(ts, args) }),
	// resolved checks that the sample alert has been closed as revoked.
	"resolved": command(func(_ *testscript.TestScript, t *trial.Trial, _ []string) bool {
		return t.Resolution("acme/site", 7) == "revoked"
	}),
	// live TOKEN checks that the token works.
	"live": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool { return t.Live(args[0]) }),
	// queued COUNT checks how many messages the queue holds.
	"queued": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		return strconv.Itoa(len(t.Messages(sandbox.QueueName))) == args[0]
	}),
	// called NAME COUNT checks how often a call was made.
	"called": command(func(ts *testscript.TestScript, t *trial.Trial, args []string) bool {
		ts.Logf("%d", len(t.Calls(args[0])))
		return strconv.Itoa(len(t.Calls(args[0]))) == args[1]
	}),
	// store SECRET COUNT [KEY VALUE]... stores new tokens; past one, their names are numbered.
	"store": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		count, _ := strconv.Atoi(args[1])
		for n := range count {
			name := args[0]
			if count > 1 {
				name += strconv.Itoa(n)
			}
			t.Store(name, t.Token("xoxb-"), args[2:]...)
		}
		return true
	}),
	// put SECRET VALUE stores a value.
	"put": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool { return t.Store(args[0], args[1]) }),
	// leaked FILE PREFIX COUNT [SECRET|piece] writes new tokens to a file, and stores them or adds a piece of the first.
	"leaked": command(func(ts *testscript.TestScript, t *trial.Trial, args []string) bool {
		count, _ := strconv.Atoi(args[2])
		var text string
		for range count {
			text += "token " + t.Token(args[1]) + " .\n"
		}
		if more := strings.Join(args[3:], ""); more == "piece" {
			text += text[:25] + " .\n"
		} else if more != "" {
			t.Store(more, strings.NewReplacer("token ", "", " .", "").Replace(text))
		}
		return os.WriteFile(ts.MkAbs(args[0]), []byte(text), 0o600) == nil
	}),
	// runon FILE PREFIX ENDING... writes a new token once with each ending. "first20" cuts it as Gitleaks does.
	"runon": command(func(ts *testscript.TestScript, t *trial.Trial, args []string) bool {
		value := t.Token(args[1])
		if args[1] == "glpat-" {
			value = t.Add(sandbox.IssuedToken{Value: "glpat-" + strings.Repeat("Fake1", 7) + ".01.0z1234567"})
		}
		var text string
		for _, ending := range args[2:] {
			if ending == "first20" {
				text += "token " + value[:len(args[1])+20] + " .\n"
			} else {
				text += "token " + value + ending + " .\n"
			}
		}
		return os.WriteFile(ts.MkAbs(args[0]), []byte(text), 0o600) == nil
	}),
	// owned SECRET USER TEAM OTHER TEAM stores a token of the user's, and then a pair of theirs beside the other user's token.
	"owned": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		t.Store(args[0], t.Add(sandbox.IssuedToken{Value: "xoxp-", User: args[1], Team: args[2]}))
		access, refresh := t.PairOf("xoxp-", sandbox.IssuedToken{User: args[1], Team: args[2]})
		other := t.Add(sandbox.IssuedToken{Value: "xoxp-", User: args[3], Team: args[4]})
		return t.Store(args[0], trial.JSON(map[string]string{"user_token": access, "user_refresh_token": refresh, "other": other}))
	}),
	// describe SECRET TEXT gives it a description, written as a Go string.
	"describe": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		text, err := strconv.Unquote(args[1])
		t.Edit(args[0], func(s *sandbox.Secret) { s.Description = text })
		return err == nil
	}),
	// lock SECRET gives it a KMS key that nobody may use.
	"lock": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		t.Edit(args[0], func(s *sandbox.Secret) { s.Undecryptable = true })
		return true
	}),
	// parameter NAME VALUE sets one of the stack's.
	"parameter": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		t.EditStack(func(s *sandbox.Stack) { s.Parameters[args[0]] = args[1] })
		return true
	}),
	// neglect leaves the stack's subscriber unconfirmed, and disables its sweep.
	"neglect": command(func(_ *testscript.TestScript, t *trial.Trial, _ []string) bool {
		t.EditStack(func(s *sandbox.Stack) { s.Unconfirmed, s.Disabled = true, "sweep" })
		return true
	}),
	// unsubscribe deletes the stack's subscription, as SNS does after it has suspended one.
	"unsubscribe": command(func(_ *testscript.TestScript, t *trial.Trial, _ []string) bool {
		t.EditStack(func(s *sandbox.Stack) { s.Unsubscribed = true })
		return true
	}),
	// onetopic makes the stack one of a release that had no topic for people.
	"onetopic": command(func(_ *testscript.TestScript, t *trial.Trial, _ []string) bool {
		t.EditStack(func(s *sandbox.Stack) { s.OneTopic = true })
		return true
	}),
	// mail gives NoticeFunction all that waits for it, and prints the mail.
	"mail": command(func(ts *testscript.TestScript, t *trial.Trial, _ []string) bool {
		var records []map[string]string
		for _, m := range t.Messages(sandbox.NoticeQueueName) {
			records = append(records, map[string]string{"eventSource": "aws:sqs", "body": m.Body})
		}
		ts.Check(t.Set("REVOKER_NOTICE_TOPIC", sandbox.NoticeTopic))
		_, err := t.Invoke(context.Background(), []byte(trial.JSON(map[string]any{"Records": records})))
		ts.Check(err)
		ts.Check(t.Set("REVOKER_NOTICE_TOPIC", ""))
		for _, mail := range t.Inbox().Mail {
			_, _ = ts.Stdout().Write([]byte(mail.Text))
		}
		return true
	}),
	// reply NAME STATUS BODY [RETRY-AFTER] scripts the next reply to a call. STATUS 0 lets a call through.
	"reply": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		status, _ := strconv.Atoi(args[1])
		header := map[string]string{"Retry-After": strings.Join(args[3:], "")}
		fault := sandbox.Answer(sandbox.Reply{Status: status, Body: args[2], Header: header})
		if status == 0 {
			fault = nil
		}
		t.Script(args[0], fault)
		return true
	}),
	// after NAME SECRET VALUE stores a value just after the next call of that name.
	"after": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		t.Script(args[0], sandbox.After(func() { t.Store(args[1], args[2]) }))
		return true
	}),
	// earlier points $URL at an endpoint that knows neither the field actor nor versions, as the first release's.
	"earlier": command(func(ts *testscript.TestScript, t *trial.Trial, _ []string) bool {
		server := httptest.NewServer(sandbox.Gateway(func(ctx context.Context, event []byte) ([]byte, error) {
			if regexp.MustCompile(`"(actor|versions)\\"`).Match(event) {
				return []byte(`{"statusCode":400}`), nil
			}
			answer, err := t.Invoke(ctx, event)
			return bytes.ReplaceAll(answer, []byte(`"versions\"`), []byte(`"unknown\"`)), err
		}))
		ts.Defer(server.Close)
		ts.Setenv("URL", server.URL)
		return true
	}),
	// answering STATUS BODY points $URL at a server that gives every request this answer.
	"answering": command(func(ts *testscript.TestScript, _ *trial.Trial, args []string) bool {
		server := httptest.NewServer(sandbox.Gateway(func(context.Context, []byte) ([]byte, error) {
			return []byte(`{"statusCode":` + args[0] + `,"body":` + trial.JSON(args[1]) + `}`), nil
		}))
		ts.Defer(server.Close)
		ts.Setenv("URL", server.URL)
		return true
	}),
	// await NAME COUNT waits until a call has been made that often.
	"await": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		count, _ := strconv.Atoi(args[1])
		for range 6000 {
			if len(t.Calls(args[0])) >= count {
				return true
			}
			time.Sleep(10 * time.Millisecond)
		}
		return false
	}),
	// function EVENT invokes the deployed function, and lets it work off its queue and rotations.
	"function": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		_, err := t.Invoke(context.Background(), []byte(args[0]))
		t.Drain(context.Background(), t.Invoke)
		return err == nil && t.RunRotations(context.Background(), t.Invoke) == nil
	}),
	// deadletter BODY puts a message into the dead-letter queue.
	"deadletter": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		t.Enqueue(sandbox.DeadLetterName, args[0])
		return true
	}),
	// stackname gives the function its stack's name, as the template does.
	"stackname": command(func(_ *testscript.TestScript, t *trial.Trial, _ []string) bool {
		return t.Set("REVOKER_METRICS_NAMESPACE", "revoker/"+sandbox.StackName) == nil
	}),
	// deleted makes the stack one that has been deleted.
	"deleted": command(func(_ *testscript.TestScript, t *trial.Trial, _ []string) bool {
		t.EditStack(func(s *sandbox.Stack) { s.Status = "DELETE_COMPLETE" })
		return true
	}),
	// holds SECRET VALUE checks a secret's current value.
	"holds": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		return t.Value(args[0], "AWSCURRENT") == args[1]
	}),
	// issued NAME PREFIX puts a new token into the variable NAME, and into the file NAME.
	"issued": command(func(ts *testscript.TestScript, t *trial.Trial, args []string) bool {
		ts.Setenv(args[0], t.Token(args[1]))
		return os.WriteFile(ts.MkAbs(args[0]), []byte("\ufeff "+ts.Getenv(args[0])+"\r\n"), 0o600) == nil
	}),
	// exits CODE ARG... runs revoker, and checks its exit code.
	"exits": command(func(ts *testscript.TestScript, _ *trial.Trial, args []string) bool {
		return exitCode(ts.Exec("revoker", args[1:]...)) == args[0]
	}),
}

func exitCode(err error) string {
	if exit, failed := errors.AsType[*exec.ExitError](err); failed {
		return strconv.Itoa(exit.ExitCode())
	}
	return "0"
}
