package queue

import (
	"cmp"
	"encoding/json"
	"time"
)

// An Invocation is an event that Lambda or Scheduler gave up on, and left in the dead-letter queue.
type Invocation struct {
	Event []byte
	ID    string    // Lambda's id for the call, if it is known
	At    time.Time // when it failed: no value stored since is revoked for it
}

// record is how Lambda writes a failed invocation to a destination.
type record struct {
	Event   json.RawMessage `json:"requestPayload"`
	At      time.Time       `json:"timestamp"`
	Context struct {
		ID string `json:"requestId"`
	} `json:"requestContext"`
}

// readInvocation reads Lambda's record, Scheduler's copy of its call to Lambda, or a bare event. sent is when SQS took it.
func readInvocation(body string, sent time.Time) (Invocation, bool) {
	var r record
	err := json.Unmarshal([]byte(body), &r)
	if err == nil && r.Event != nil {
		return Invocation{Event: r.Event, ID: r.Context.ID, At: cmp.Or(r.At, sent)}, true
	}
	var other struct {
		Payload        string
		Action, Detail json.RawMessage
	}
	if err := json.Unmarshal([]byte(body), &other); err != nil {
		return Invocation{}, false
	}
	if json.Valid([]byte(other.Payload)) {
		return Invocation{Event: []byte(other.Payload), At: sent}, true
	}
	if other.Action != nil || other.Detail != nil {
		return Invocation{Event: []byte(body), At: sent}, true
	}
	return Invocation{}, false
}

// withTime returns a dead letter as it is to be sent back.
// A failed invocation gets its time written in, which sending it anew would lose.
func withTime(body string, sent time.Time) string {
	invocation, ok := readInvocation(body, sent)
	if !ok {
		return body
	}
	r := record{Event: invocation.Event, At: invocation.At}
	r.Context.ID = invocation.ID
	text, _ := json.Marshal(r) // the event is valid JSON
	return string(text)
}
