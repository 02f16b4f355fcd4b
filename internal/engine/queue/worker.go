package queue

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"strconv"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"revoker/internal/engine"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/token"
)

const (
	// timeForOne keeps a silent service from holding up a whole batch. Only a search and a schedule need more.
	timeForOne = 25 * time.Second
	// timeToReturn is kept back twice: to put a message back, and to answer Lambda.
	timeToReturn = time.Second
	// timeToGather is how long a job waits for the others in its batch, to share a request with them.
	timeToGather = 5 * time.Second
)

// A Worker works the SQS queue.
type Worker struct {
	Queue  *Queue // nil if none is set
	Engine *engine.Engine
	Finder *token.Finder // for the tokens in messages
	// HasPlaces is set if the jobs know of more than home.
	HasPlaces bool
	// Overdue is told of a request that is unfinished after an hour, or will be by its next try.
	Overdue func(job.Origin)
	// Waiting is told of a job that is put aside for longer than SQS can delay it.
	Waiting func(ctx context.Context, j job.Job, until time.Time)
	// Replay carries out an event whose invocation had failed.
	Replay func(context.Context, Invocation) error
}

// Work tries every message, and returns those that must come again.
func (w *Worker) Work(ctx context.Context, records []events.SQSMessage) events.SQSEventResponse {
	ctx, cancel := flow.WithEarlierDeadline(ctx, timeToReturn)
	defer cancel()
	deliveries := make([]*delivery, len(records))
	turns := make([]engine.Turn, len(records))
	for i, record := range records {
		deliveries[i] = w.receive(record)
		turns[i] = deliveries[i]
	}
	engine.Batch{Engine: w.Engine, AtOnce: len(turns), Patience: timeToGather}.Run(ctx, turns)

	response := events.SQSEventResponse{BatchItemFailures: []events.SQSBatchItemFailure{}}
	for _, d := range deliveries {
		if !d.done {
			response.BatchItemFailures = append(response.BatchItemFailures, events.SQSBatchItemFailure{ItemIdentifier: d.record.MessageId})
		}
	}
	return response
}

// A delivery is one message of a batch.
type delivery struct {
	*Worker
	record     events.SQSMessage
	message    job.Message
	unreadable error         // set if it is no request
	early      time.Duration // how much longer it must wait
	tries      int           // before this one
	panicked   error
	done       bool // it can be deleted
}

func (w *Worker) receive(record events.SQSMessage) *delivery {
	m, err := job.Decode(record.Body, w.Finder)
	if m.NeedsPlaces && !w.HasPlaces {
		err = errors.New("it is from a stack with other accounts or regions, and this one has none")
	}
	d := &delivery{Worker: w, record: record, message: m, unreadable: err}
	holds := m.Holds(maxVisibility)
	if receiveCount(record) <= holds {
		d.early = time.Until(cmp.Or(m.RetryAt, m.NotBefore))
	}
	d.tries = max(receiveCount(record)-holds-1, 0)
	return d
}

// Request implements engine.Turn.
func (d *delivery) Request() job.Request {
	req := d.message.Request
	req.Waited = true
	req.EarlierHops += d.message.Hops + 1 // for the jobs that this one starts
	req.Progress.Reported = req.Progress.Reported || d.tries > 0
	return req
}

// Try implements engine.Turn. A panic fails this message and no other.
func (d *delivery) Try(ctx context.Context, req job.Request) (attempt job.Attempt) {
	if d.unreadable != nil || d.early > 0 {
		return job.Attempt{}
	}
	ctx, cancel := flow.WithEarlierDeadline(ctx, timeToReturn)
	defer cancel()
	if !isLong(req.Job) {
		ctx, cancel = context.WithTimeout(ctx, timeForOne)
		defer cancel()
	}
	d.panicked = flow.Catch(func() { attempt = d.Engine.Try(ctx, req) })
	return attempt
}

// isLong reports whether the job's time grows with the number of secrets.
func isLong(j job.Job) bool {
	switch j.(type) {
	case job.Search, job.Schedule:
		return true
	}
	return false
}

// End implements engine.Turn.
func (d *delivery) End(ctx context.Context, attempt job.Attempt) {
	if d.panicked == nil {
		d.panicked = flow.Catch(func() { d.done = d.settle(ctx, attempt) })
	}
	if d.panicked != nil {
		const bug = "A bug in revoker stopped the work on a queue message (panic: %v). It will be tried again."
		d.fail(ctx, job.Ended(job.Failed, bug, d.panicked))
	}
}

// settle reports whether the message can be deleted.
func (d *delivery) settle(ctx context.Context, attempt job.Attempt) bool {
	switch {
	case d.unreadable != nil:
		return d.replay(ctx)
	case d.early > 0:
		d.putAside(ctx)
		return false
	}
	req := d.Request()
	decision := d.Engine.Decide(engine.InQueue, req, attempt, engine.Count{Tries: d.tries})
	early, cancel := flow.WithEarlierDeadline(ctx, timeToReturn)
	defer cancel()
	d.Engine.Finish(early, req, attempt, engine.InQueue, decision)
	if decision.IsLast() {
		return true
	}
	next := req.After(attempt)
	next.Progress.Reported = true
	next.Delay = decision.Wait
	d.checkAge(next.Delay)
	if d.replace(ctx, next) {
		return true
	}
	d.hide(ctx, next.Delay)
	return false
}

func (d *delivery) putAside(ctx context.Context) {
	if !d.message.DryRun && d.message.RetryAt.IsZero() {
		d.Waiting(ctx, d.message.Job, d.message.NotBefore)
	}
	d.checkAge(d.early)
	d.hide(ctx, d.early)
}

// replace sends a new message in the place of this one if the try has made progress, which would be lost with this process.
// If SQS cannot delay the new one long enough, it is hidden for the rest of its wait.
func (d *delivery) replace(ctx context.Context, next job.Request) bool {
	if d.Queue == nil || next.Progress.Same(d.message.Progress) || !d.hasHopsLeft() {
		return false
	}
	next.EarlierHops = d.message.EarlierHops
	replacement := job.Message{Request: next, Hops: d.message.Hops + 1, NotBefore: d.message.NotBefore}
	if next.Delay > maxDelay {
		replacement.RetryAt = time.Now().Add(min(next.Delay, maxVisibility))
	}
	return d.Queue.send(ctx, replacement, next.Delay) == nil
}

// hasHopsLeft lets a job use three quarters of the hops that were left at its start. The rest are for the jobs that it starts.
func (d *delivery) hasHopsLeft() bool {
	return d.message.Hops < (job.LastHop-d.message.EarlierHops)*3/4
}

// hide has the message come again after wait. If that fails, it comes after the queue's own visibility time-out.
func (d *delivery) hide(ctx context.Context, wait time.Duration) {
	if d.Queue != nil {
		_ = d.Queue.hide(ctx, d.record.ReceiptHandle, wait)
	}
}

// replay takes a message that is not a request: an event that `revoker retry` has sent back, or something unknown.
func (d *delivery) replay(ctx context.Context) bool {
	invocation, ok := readInvocation(d.record.Body, sentAt(d.record.Attributes))
	if !ok {
		d.fail(ctx, job.Ended(job.Failed, "A queue message cannot be read: %v. It will end in the dead-letter queue.", d.unreadable))
		return false
	}
	invocation.ID = cmp.Or(invocation.ID, d.record.MessageId)
	err := d.Replay(ctx, invocation)
	if err != nil {
		d.fail(ctx, job.Ended(job.Failed, "An event that was sent back from the dead-letter queue has failed again: %v.", err))
	}
	return err == nil
}

// fail reports a message that stays in the queue for a reason that no job has given.
func (d *delivery) fail(ctx context.Context, result job.Result) {
	if receiveCount(d.record) > 1 {
		result.Topic = job.TopicRetry
	}
	d.Engine.Report(ctx, job.Request{Origin: d.origin()}, result)
	d.checkAge(0)
}

// overdueAfter is when a request that is still unfinished must ring an alarm.
const overdueAfter = time.Hour

// checkAge stands in for SQS's own metric of age, which leaves out a message once it has been received three times.
func (d *delivery) checkAge(wait time.Duration) {
	sent := sentAt(d.record.Attributes)
	since := cmp.Or(d.message.Arrived, sent)
	if !sent.IsZero() && sent.Before(since) {
		since = sent
	}
	_, isVerify := d.message.Job.(job.Verify)
	if isVerify && !d.message.NotBefore.IsZero() { // no token lives longer for its waiting
		since = d.message.NotBefore
	}
	if !since.IsZero() && time.Since(since)+wait > overdueAfter {
		d.Overdue(d.origin())
	}
}

// origin returns who the message is from. One that cannot be read has only SQS's id.
func (d *delivery) origin() job.Origin {
	from := d.message.Origin
	from.ID = cmp.Or(from.ID, d.record.MessageId)
	return from
}

// sentAt returns when SQS took a message, or the zero time if it does not say.
func sentAt(attributes map[string]string) time.Time {
	milliseconds, err := strconv.ParseInt(attributes["SentTimestamp"], 10, 64)
	if err != nil {
		return time.Time{}
	}
	return time.UnixMilli(milliseconds)
}

func receiveCount(record events.SQSMessage) int {
	count, _ := strconv.Atoi(record.Attributes["ApproximateReceiveCount"]) // zero if SQS does not say
	return count
}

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
