package moto

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-sdk-go-v2/aws"
	logs "github.com/aws/aws-sdk-go-v2/service/cloudwatchlogs"
	logtypes "github.com/aws/aws-sdk-go-v2/service/cloudwatchlogs/types"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/aws/aws-sdk-go-v2/service/sqs/types"
)

// A Function is one of a stack's. Its methods do Lambda's part, once Run has started it.
type Function struct {
	Name, ARN, LogGroup string
	Timeout             int // seconds
	Variables           map[string]string
	Triggers            []Trigger

	config aws.Config
	url    string
	mutex  sync.Mutex // the emulator takes one invocation at a time
	output *os.File   // read as far as has been sent to the log group
}

// A Trigger is a queue that Lambda would poll for a function.
type Trigger struct {
	QueueURL, QueueARN string
	BatchSize          int
	ReportsFailures    bool
}

// Run starts a built function under AWS's emulator until the test ends. It gets the stack's variables, those that lead to
// moto, the extra ones, and no others.
func (c *Cloud) Run(tb testing.TB, f *Function, binary string, extra ...string) {
	tb.Helper()
	output, err := os.Create(filepath.Join(tb.TempDir(), "output"))
	if err != nil {
		tb.Fatal(err)
	}
	defer output.Close()
	f.output, err = os.Open(output.Name())
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = f.output.Close() })
	stream := &logs.CreateLogStreamInput{LogGroupName: &f.LogGroup, LogStreamName: &f.Name}
	if _, err := logs.NewFromConfig(c.Config).CreateLogStream(tb.Context(), stream); err != nil {
		tb.Fatal(err)
	}

	port := FreePort(tb)
	emulator := exec.Command("aws-lambda-rie", "--runtime-interface-emulator-address", "127.0.0.1:"+port,
		"--runtime-api-address", "127.0.0.1:"+FreePort(tb), binary)
	emulator.Stdout, emulator.Stderr = output, output
	emulator.Env = []string{"AWS_LAMBDA_FUNCTION_NAME=" + f.Name, fmt.Sprint("AWS_LAMBDA_FUNCTION_TIMEOUT=", f.Timeout)}
	for name, value := range f.Variables {
		emulator.Env = append(emulator.Env, name+"="+value)
	}
	emulator.Env = slices.Concat(emulator.Env, c.variables(), extra)
	Serve(tb, emulator, port)
	f.config = c.Config
	f.url = "http://127.0.0.1:" + port + "/2015-03-31/functions/function/invocations"
	c.functions.Store(f.Name, f)
}

// Invoke calls the function, and sends what it printed to its log group.
func (f *Function) Invoke(ctx context.Context, event []byte) ([]byte, error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	response, err := http.Post(f.url, "application/json", bytes.NewReader(event))
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil {
		return nil, err
	}
	if err := f.sendLog(ctx); err != nil {
		return nil, err
	}
	failed := bytes.Contains(answer, []byte(`"errorType":`)) || bytes.HasPrefix(answer, []byte("Task timed out"))
	if failed || response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s failed: %s", f.Name, answer)
	}
	return answer, nil
}

func (f *Function) sendLog(ctx context.Context) error {
	printed, err := io.ReadAll(f.output)
	if err != nil || len(printed) == 0 {
		return err
	}
	in := &logs.PutLogEventsInput{LogGroupName: &f.LogGroup, LogStreamName: &f.Name}
	now := time.Now().UnixMilli()
	for line := range strings.Lines(string(printed)) {
		in.LogEvents = append(in.LogEvents, logtypes.InputLogEvent{Message: &line, Timestamp: &now})
	}
	_, err = logs.NewFromConfig(f.config).PutLogEvents(ctx, in)
	return err
}

// Deliver waits for messages in the trigger's queue, and gives the function those that are there as one batch.
// It deletes those that did not fail, and returns the others.
func (f *Function) Deliver(ctx context.Context, trigger Trigger) (failed []types.Message, err error) {
	client := sqs.NewFromConfig(f.config)
	batch, err := trigger.receive(ctx, client)
	if err != nil {
		return nil, err
	}
	answer, err := f.Invoke(ctx, trigger.event(batch))
	if err != nil {
		return batch, err
	}
	var response events.SQSEventResponse
	if trigger.ReportsFailures {
		if err := json.Unmarshal(answer, &response); err != nil {
			return batch, err
		}
	}
	for _, m := range batch {
		if slices.Contains(response.BatchItemFailures, events.SQSBatchItemFailure{ItemIdentifier: *m.MessageId}) {
			failed = append(failed, m)
			continue
		}
		_, err := client.DeleteMessage(ctx, &sqs.DeleteMessageInput{QueueUrl: &trigger.QueueURL, ReceiptHandle: m.ReceiptHandle})
		if err != nil {
			return failed, err
		}
	}
	return failed, nil
}

func (t Trigger) receive(ctx context.Context, client *sqs.Client) ([]types.Message, error) {
	var batch []types.Message
	for wait := int32(20); len(batch) < t.BatchSize; wait = 0 {
		out, err := client.ReceiveMessage(ctx, &sqs.ReceiveMessageInput{
			QueueUrl: &t.QueueURL, MaxNumberOfMessages: int32(min(t.BatchSize-len(batch), 10)), WaitTimeSeconds: wait,
			MessageSystemAttributeNames: []types.MessageSystemAttributeName{types.MessageSystemAttributeNameAll},
		})
		if err != nil {
			return nil, err
		}
		if len(out.Messages) == 0 {
			break
		}
		batch = append(batch, out.Messages...)
	}
	if len(batch) == 0 {
		return nil, fmt.Errorf("no message came to %s", t.QueueARN)
	}
	return batch, nil
}

func (t Trigger) event(batch []types.Message) []byte {
	var event events.SQSEvent
	for _, m := range batch {
		event.Records = append(event.Records, events.SQSMessage{
			MessageId: *m.MessageId, ReceiptHandle: *m.ReceiptHandle, Body: *m.Body, Attributes: m.Attributes,
			EventSource: "aws:sqs", EventSourceARN: t.QueueARN,
		})
	}
	text, _ := json.Marshal(event)
	return text
}
