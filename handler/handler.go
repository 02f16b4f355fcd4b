// Package handler turns Lambda events into revoker's answers. One Handler serves every
// trigger: HTTP (REST API, HTTP API, Function URL), the queues, schedules and rotation steps.
package handler

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-lambda-go/lambdacontext"
	"github.com/aws/aws-sdk-go-v2/aws"

	"revoker/internal/app"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/provider/all"
	"revoker/internal/settings"
	"revoker/internal/token/redact"
	"revoker/internal/work/rotate"
)

const (
	// timeToReturn is kept back from Lambda's deadline, so that the function ends by itself.
	timeToReturn = 300 * time.Millisecond
	// longest is the deadline of a call that comes with none.
	longest = 15 * time.Minute
)

// Config is what a Handler takes from its surroundings.
type Config struct {
	// AWS has the region, credentials and endpoints. It is required.
	AWS aws.Config
	// Getenv looks up the REVOKER_* settings. The default is os.Getenv.
	Getenv func(string) string
	// Log gets one JSON object a line. The default is standard output.
	Log io.Writer
	// Transport carries the calls to Slack and the other providers. The default is like net/http's.
	Transport http.RoundTripper
}

// A Handler is the function. It implements lambda.Handler, and is safe for concurrent use.
type Handler struct{ app *app.App }

// New checks the settings, and makes no call. Its error names every setting that is wrong.
func New(config Config) (*Handler, error) {
	if config.Getenv == nil {
		config.Getenv = os.Getenv
	}
	if config.Log == nil {
		config.Log = os.Stdout
	}
	s, err := settings.Load(config.Getenv, all.Providers)
	if err != nil {
		return nil, err
	}
	return &Handler{app.New(s, app.Options{AWS: config.AWS, Transport: config.Transport, Log: config.Log})}, nil
}

// Invoke takes an event and returns its answer, both as JSON. An event of no known shape is an error.
func (h *Handler) Invoke(ctx context.Context, event []byte) (answer []byte, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %s", redact.Prose(fmt.Sprint(cause)))
		}
		if err != nil {
			err = errors.New(h.app.Keys.Hide(redact.Text(err.Error())))
		}
	}()
	ctx, cancel := context.WithTimeout(ctx, longest)
	defer cancel()
	ctx, cancel = flow.WithEarlierDeadline(ctx, timeToReturn)
	defer cancel()

	result, err := h.dispatch(ctx, event)
	if err != nil {
		return nil, err
	}
	return json.Marshal(result)
}

// dispatch tells events apart by their shape.
func (h *Handler) dispatch(ctx context.Context, event []byte) (any, error) {
	fields, err := job.ParseFields(event)
	has := func(name string) bool { _, ok := fields[name]; return ok }
	switch {
	case err != nil:
		return nil, err
	case has("action"):
		return h.act(ctx, fields, scheduled(requestID(ctx), time.Now()))
	case has("requestContext"), has("httpMethod"):
		return h.serve(ctx, event, has("httpMethod"))
	case has("Records"):
		return h.work(ctx, event)
	case has("Step"):
		var step rotate.Event
		if json.Unmarshal(event, &step) != nil {
			return nil, errors.New("the rotation event is malformed")
		}
		return nil, h.app.Rotator.Step(ctx, step)
	case has("detail"), has("detail-type"):
		return h.unwrap(ctx, event, scheduled(requestID(ctx), time.Now()))
	}
	return nil, errors.New(`the event is of no known shape; ` +
		`to ask directly, send one such as {"action": "revoke", "secret_id": "slack/acme"}`)
}

func (h *Handler) work(ctx context.Context, event []byte) (any, error) {
	var batch events.SQSEvent
	err := json.Unmarshal(event, &batch)
	isForeign := func(m events.SQSMessage) bool { return m.EventSource != "aws:sqs" }
	if err != nil || slices.ContainsFunc(batch.Records, isForeign) {
		return nil, errors.New("the event has Records that are not from SQS")
	}
	if h.app.Notices != nil {
		return nil, h.app.Notices.Publish(ctx, batch.Records)
	}
	return h.app.Worker(h.replay).Work(ctx, batch.Records), nil
}

// requestID returns Lambda's id for the call, which its retries of an asynchronous call keep.
func requestID(ctx context.Context) string {
	if call, ok := lambdacontext.FromContext(ctx); ok {
		return call.AwsRequestID
	}
	return ""
}
