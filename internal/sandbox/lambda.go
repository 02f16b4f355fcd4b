package sandbox

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/aws/aws-lambda-go/events"

	"revoker/internal/flow"
)

// queueEvent is the event that Lambda makes of messages.
func queueEvent(queue string, messages []Message) []byte {
	var batch events.SQSEvent
	for _, m := range messages {
		batch.Records = append(batch.Records, events.SQSMessage{
			MessageId: m.ID, ReceiptHandle: m.handle(), Body: m.Body, EventSource: "aws:sqs", EventSourceARN: queueARN + queue,
			AWSRegion: Region, Attributes: m.attributes(),
		})
	}
	event, _ := json.Marshal(batch)
	return event
}

// Deliver gives the function one batch of visible messages, as Lambda does, and returns how many there were.
func (s *Sandbox) Deliver(ctx context.Context, function Function) int {
	unlock := s.lock()
	batch := s.receive(QueueName, 10, Visibility)
	unlock()
	if len(batch) == 0 {
		return 0
	}
	var response events.SQSEventResponse
	answer, err := function(ctx, queueEvent(QueueName, batch))
	if err != nil || json.Unmarshal(answer, &response) != nil {
		return len(batch)
	}
	done := slices.Clone(batch)
	for _, failure := range response.BatchItemFailures {
		i := slices.IndexFunc(done, func(m Message) bool { return m.ID == failure.ItemIdentifier })
		if i < 0 { // an unknown id fails the whole batch
			return len(batch)
		}
		done = slices.Delete(done, i, i+1)
	}
	defer s.lock()()
	for _, m := range done {
		s.remove(QueueName, m.handle())
	}
	return len(batch)
}

// DeliverDue delivers batches until no message is visible.
func (s *Sandbox) DeliverDue(ctx context.Context, function Function) {
	for delivered := 1; delivered > 0 && ctx.Err() == nil; {
		delivered = s.Deliver(ctx, function)
	}
}

// Drain delivers messages as they come due, until the queue is empty or ctx ends.
func (s *Sandbox) Drain(ctx context.Context, function Function) {
	for {
		s.DeliverDue(ctx, function)
		// Another caller's messages may come back sooner than their visibility says.
		wait, waiting := s.untilDue()
		if !waiting {
			return
		}
		if !flow.Sleep(ctx, min(wait, time.Minute)) {
			return
		}
	}
}

func (s *Sandbox) untilDue() (time.Duration, bool) {
	defer s.lock()()
	if len(s.queues[QueueName]) == 0 {
		return 0, false
	}
	first := slices.MinFunc(s.queues[QueueName], func(a, b *Message) int { return a.Visible.Compare(b.Visible) })
	return time.Until(first.Visible), true
}

// InvokeAsync calls the function as a schedule does. Lambda tries three times, and then leaves a record in the dead-letter queue.
func (s *Sandbox) InvokeAsync(ctx context.Context, function Function, event []byte) {
	for _, wait := range []time.Duration{0, time.Minute, 2 * time.Minute} {
		flow.Sleep(ctx, wait)
		if _, err := function(ctx, event); err == nil {
			return
		}
	}
	defer s.lock()()
	record, _ := json.Marshal(object{
		"version": "1.0", "timestamp": time.Now().UTC().Format("2006-01-02T15:04:05.000Z"), "requestPayload": json.RawMessage(event),
		"requestContext": object{"requestId": s.id(), "condition": "RetriesExhausted", "approximateInvokeCount": 3},
	})
	s.enqueue(DeadLetterName, string(record), 0)
}

// HTTPEvent is the event that an HTTP API makes of a request.
func HTTPEvent(method, path string, header http.Header, body []byte) []byte {
	headers := map[string]string{}
	for name, values := range header {
		headers[strings.ToLower(name)] = strings.Join(values, ",")
	}
	event := object{
		"version": "2.0", "routeKey": method + " " + path, "rawPath": path,
		"headers": headers, "body": string(body), "isBase64Encoded": false,
		"requestContext": object{"stage": "$default", "http": object{"method": method, "path": path}},
	}
	if !strings.Contains(headers["content-type"], "json") || !utf8.Valid(body) {
		event["body"] = base64.StdEncoding.EncodeToString(body)
		event["isBase64Encoded"] = true
	}
	text, _ := json.MarshalIndent(event, "", "  ")
	return text
}

// Gateway serves the function over HTTP, as an HTTP API does.
func Gateway(function Function) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(io.LimitReader(r.Body, 6<<20)) // a cut-off body fails its signature
		var response events.APIGatewayV2HTTPResponse
		answer, err := function(r.Context(), HTTPEvent(r.Method, r.URL.Path, r.Header, body))
		if err != nil || json.Unmarshal(answer, &response) != nil {
			Reply{Status: http.StatusInternalServerError, Body: object{"message": "Internal Server Error"}}.write(w)
			return
		}
		Reply{response.StatusCode, response.Headers, response.Body}.write(w)
	})
}
