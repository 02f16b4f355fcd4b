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

func withDeadLetters(n int) *sandbox.Sandbox {
	box := sandbox.New()
	for range n {
		box.Enqueue(sandbox.DeadLetterName, `{"action":"sweep"}`)
	}
	return box
}

// expectRetry runs the command, and checks its exit code, what it says, and how many messages the queue then has.
func expectRetry(t *testing.T, box *sandbox.Sandbox, wantCode int, wantText string, wantQueued int) {
	t.Helper()
	env := trial.Env("http://" + trial.Address)
	config := trial.AWS(env["AWS_ENDPOINT_URL"], box)
	queueURL := sandbox.QueueURL(env["AWS_ENDPOINT_URL"], sandbox.QueueName)
	var printed bytes.Buffer
	code := cli.Run(t.Context(), cli.Process{
		Args: []string{"retry", "--queue-url", queueURL}, Getenv: func(name string) string { return env[name] },
		Stdout: &printed, Stderr: &printed, AWS: &config, Transport: box,
	})
	queued := len(box.Messages(sandbox.QueueName))
	if code != wantCode || !strings.Contains(printed.String(), wantText) || queued != wantQueued {
		t.Errorf("exit code %d, %d queued, output:\n%s", code, queued, &printed)
	}
}

func served(_ context.Context, _ sandbox.Call, serve func() sandbox.Reply) sandbox.Reply {
	return serve()
}

func TestRetryGoesOnPastPollsThatAreEmptyByMistake(t *testing.T) {
	box := withDeadLetters(25)
	empty := slices.Repeat([]sandbox.Fault{sandbox.EmptyPoll}, 9)
	box.Script("ReceiveMessage", slices.Concat(empty, []sandbox.Fault{served}, empty)...)
	expectRetry(t, box, 0, "queue: 25.", 25)
}

func TestRetryFailsWhileTheQueueCountsMessagesThatNoPollGives(t *testing.T) {
	box := withDeadLetters(2)
	box.Always("ReceiveMessage", sandbox.EmptyPoll)
	expectRetry(t, box, 1, "still counts about 2", 0)
}

func TestRetryFailsWhileAnotherReaderHoldsMessages(t *testing.T) {
	box := withDeadLetters(12)
	box.Script("ReceiveMessage", func(ctx context.Context, call sandbox.Call, serve func() sandbox.Reply) sandbox.Reply {
		serve()
		return sandbox.EmptyPoll(ctx, call, serve)
	})
	expectRetry(t, box, 1, "still counts about 10", 2)
}

func TestRetryEndsThoughMessagesKeepComingBack(t *testing.T) {
	box := withDeadLetters(1)
	box.Always("DeleteMessage", func(_ context.Context, _ sandbox.Call, serve func() sandbox.Reply) sandbox.Reply {
		box.Enqueue(sandbox.DeadLetterName, `{"action":"sweep"}`)
		return serve()
	})
	expectRetry(t, box, 1, "may be failing again", 11)
}

func TestRetryMovesMessagesThatItMayNotCountAndSaysThatSomeMayBeLeft(t *testing.T) {
	box := withDeadLetters(25)
	box.Always("GetQueueAttributes", func(_ context.Context, call sandbox.Call, serve func() sandbox.Reply) sandbox.Reply {
		if !strings.HasSuffix(call.Input.QueueURL, sandbox.DeadLetterName) {
			return serve()
		}
		return sandbox.AWSError("AccessDeniedException", "Not allowed.")
	})
	expectRetry(t, box, 1, "may not be empty", 25)
}
