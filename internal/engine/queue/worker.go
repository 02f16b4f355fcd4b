package queue

import (
	"cmp"
	"context"
	"hash/fnv"
	"strconv"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"revoker/internal/batch"
	"revoker/internal/engine"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/token"
)

const (
	// maxHops stays under the 16 after which Lambda cuts off a function that feeds its own queue.
	maxHops = 10
	// timeForOne keeps a silent service from holding up a whole batch. Only a search needs more.
	timeForOne   = 25 * time.Second
	timeToReturn = 2 * time.Second
	// timeToGather is how long a job waits for the others in its batch, to share a request with them.
	timeToGather = 5 * time.Second
	// overdueAfter is when a request that is still unfinished must ring an alarm.
	overdueAfter = time.Hour
)

// A Worker works the queue.
type Worker struct {
	Queue  *Queue // nil if none is set
	Engine *engine.Engine
	Finder *token.Finder // for the tokens in messages
	// Overdue is told of a request that is unfinished after an hour, or will be by its next try.
	Overdue func(job.Origin)
	// Waiting is told of a job that is put aside for longer than SQS can delay it.
	Waiting func(ctx context.Context, j job.Job, until time.Time)
	// Replay carries out an event whose invocation had failed.
	Replay func(context.Context, Invocation) error
}

// Work tries every message, and returns those that must come again.
func (w *Worker) Work(ctx context.Context, records []events.SQSMessage) events.SQSEventResponse {
	done := make([]bool, len(records))
	batch.Run(ctx, len(records), len(records), timeToGather, func(ctx context.Context, i int) { done[i] = w.guarded(ctx, records[i]) })

	response := events.SQSEventResponse{BatchItemFailures: []events.SQSBatchItemFailure{}}
	for i, record := range records {
		if !done[i] {
			response.BatchItemFailures = append(response.BatchItemFailures, events.SQSBatchItemFailure{ItemIdentifier: record.MessageId})
		}
	}
	return response
}

// guarded is work, in which a panic fails this message and no other.
func (w *Worker) guarded(ctx context.Context, record events.SQSMessage) (done bool) {
	if err := flow.Catch(func() { done = w.work(ctx, record) }); err != nil {
		w.fail(ctx, record, job.Ended(job.Failed, "A bug in revoker stopped the work on a queue message (panic: %v). It will be tried again.", err))
	}
	return done
}

// work reports whether the message can be deleted.
func (w *Worker) work(ctx context.Context, record events.SQSMessage) bool {
	ctx, cancel := flow.KeepBack(ctx, timeToReturn/2)
	defer cancel()
	receives, sent := receiveCount(record), sentAt(record.Attributes)
	m, err := job.Decode(record.Body, w.Finder)
	if err != nil {
		return w.other(ctx, record, err)
	}
	holds := m.Holds(maxVisibility)
	wait := time.Until(cmp.Or(m.RetryAt, m.NotBefore))
	if wait > 0 && receives <= holds {
		if !m.DryRun && m.RetryAt.IsZero() {
			w.Waiting(ctx, m.Job, m.NotBefore)
		}
		w.comeAgain(ctx, record, m, sent, wait)
		return false
	}

	req, tries := m.Request, max(receives-holds, 1)
	req.Progress.Reported = req.Progress.Reported || tries > 1
	result, next := w.try(ctx, req)
	if !result.Unfinished {
		return true
	}
	next.Delay = max(result.Wait, Backoff(tries, req.ID+string(req.Job.Secret())))
	// Progress that no tag holds would be lost with this process, so a new message takes the place of the old.
	replace := w.Queue != nil && !next.Progress.Same(req.Progress) && m.Hops < maxHops
	if replace && w.Queue.send(ctx, successor(m, next), next.Delay) == nil {
		w.checkAge(m, sent, next.Delay)
		return true
	}
	w.comeAgain(ctx, record, m, sent, next.Delay)
	return false
}

// successor returns the message that takes the place of m. If SQS cannot delay it long enough, it is hidden for the rest of its wait.
func successor(m job.Message, next job.Request) job.Message {
	replacement := job.Message{Request: next, Hops: m.Hops + 1, NotBefore: m.NotBefore}
	if next.Delay > maxDelay {
		replacement.RetryAt = time.Now().Add(min(next.Delay, maxVisibility))
	}
	return replacement
}

func (w *Worker) try(ctx context.Context, req job.Request) (job.Result, job.Request) {
	ctx, cancel := flow.KeepBack(ctx, timeToReturn/2)
	defer cancel()
	if _, isSearch := req.Job.(job.Search); !isSearch {
		ctx, cancel = context.WithTimeout(ctx, timeForOne)
		defer cancel()
	}
	return w.Engine.Resume(ctx, req)
}

// other takes a message that is not a request: an event that `revoker retry` has sent back, or something unknown.
func (w *Worker) other(ctx context.Context, record events.SQSMessage, err error) bool {
	result := job.Ended(job.Failed, "A queue message cannot be read: %v. It will end in the dead-letter queue.", err)
	if invocation, ok := readInvocation(record.Body, sentAt(record.Attributes)); ok {
		invocation.ID = cmp.Or(invocation.ID, record.MessageId)
		if err = w.Replay(ctx, invocation); err == nil {
			return true
		}
		result = job.Ended(job.Failed, "An event that was sent back from the dead-letter queue has failed again: %v.", err)
	}
	w.fail(ctx, record, result)
	return false
}

// fail reports a message that stays in the queue for a reason that no job has given.
func (w *Worker) fail(ctx context.Context, record events.SQSMessage, result job.Result) {
	if receiveCount(record) > 1 {
		result.Topic = job.TopicRetry
	}
	m, _ := job.Decode(record.Body, w.Finder) // one that cannot be read has only SQS's id
	from := job.Origin{Sender: m.Sender, ID: cmp.Or(m.ID, record.MessageId)}
	w.Engine.Report(ctx, job.Request{Origin: from}, result)
	w.checkAge(job.Message{Request: job.Request{Origin: from}}, sentAt(record.Attributes), 0)
}

func (w *Worker) comeAgain(ctx context.Context, record events.SQSMessage, m job.Message, sent time.Time, wait time.Duration) {
	w.checkAge(m, sent, wait)
	if w.Queue != nil { // if this fails, the message comes again after the queue's own visibility time-out
		_ = w.Queue.hide(ctx, record.ReceiptHandle, wait)
	}
}

// checkAge stands in for SQS's own metric of age, which leaves out a message once it has been received three times.
func (w *Worker) checkAge(m job.Message, sent time.Time, wait time.Duration) {
	since := cmp.Or(m.Arrived, sent)
	if !sent.IsZero() && sent.Before(since) {
		since = sent
	}
	if _, harmless := m.Job.(job.Verify); harmless && !m.NotBefore.IsZero() { // no token lives longer for its waiting
		since = m.NotBefore
	}
	if !since.IsZero() && time.Since(since)+wait > overdueAfter {
		w.Overdue(m.Origin)
	}
}

func receiveCount(record events.SQSMessage) int {
	count, _ := strconv.Atoi(record.Attributes["ApproximateReceiveCount"])
	return count
}

// sentAt returns when SQS took a message, or the zero time if it does not say.
func sentAt(attributes map[string]string) time.Time {
	milliseconds, err := strconv.ParseInt(attributes["SentTimestamp"], 10, 64)
	if err != nil {
		return time.Time{}
	}
	return time.UnixMilli(milliseconds)
}

// Backoff is the wait after the nth try: it doubles from 4 seconds up to 15 minutes, less up to
// a fifth. The jitter comes from the request's name, which spreads requests and keeps tests repeatable.
func Backoff(n int, name string) time.Duration {
	wait := min(2*time.Second<<min(max(n, 1), 10), maxDelay)
	hash := fnv.New32a()
	_, _ = hash.Write([]byte(strconv.Itoa(n) + name))
	return wait - wait/5*time.Duration(hash.Sum32()%1000)/1000
}
