package queue

import (
	"context"
	"hash/fnv"
	"strconv"
	"sync"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"revoker/internal/flow"
	"revoker/internal/revoke"
)

const (
	// maxHops stays under the 16 after which Lambda cuts off a function that feeds its own queue.
	maxHops = 10
	// timeForOne keeps a silent service from holding up a whole batch. Only a search needs more.
	timeForOne   = 25 * time.Second
	timeToReturn = 2 * time.Second
)

// Work tries every message, and returns those that must come again. q may be nil, if no queue is set.
func Work(ctx context.Context, q *Queue, engine *revoke.Engine, records []events.SQSMessage) events.SQSEventResponse {
	done := make([]bool, len(records))
	var group sync.WaitGroup
	for i, record := range records {
		group.Go(func() { done[i] = work(ctx, q, engine, record) })
	}
	group.Wait()

	response := events.SQSEventResponse{BatchItemFailures: []events.SQSBatchItemFailure{}}
	for i, record := range records {
		if !done[i] {
			response.BatchItemFailures = append(response.BatchItemFailures, events.SQSBatchItemFailure{ItemIdentifier: record.MessageId})
		}
	}
	return response
}

// work reports whether the message can be deleted.
func work(ctx context.Context, q *Queue, engine *revoke.Engine, record events.SQSMessage) bool {
	receives, _ := strconv.Atoi(record.Attributes["ApproximateReceiveCount"])
	m, err := decode(record.Body)
	if err != nil {
		result := revoke.Result{Outcome: revoke.Failed, Message: "A queue message cannot be read: " + err.Error() + ". It will end in the dead-letter queue."}
		if receives > 1 {
			result.Topic = revoke.TopicRetry
		}
		engine.Report(ctx, revoke.Request{ID: record.MessageId}, result)
		return false
	}

	req := m.Request
	req.Told = req.Told || receives > 1
	before := encode(revoke.Request{Progress: req.Progress}, 0)
	result := try(ctx, engine, &req)
	if !result.Unfinished || q == nil {
		return !result.Unfinished
	}

	wait := max(result.Wait, Backoff(receives, req.ID+req.SecretID))
	// Progress that no tag holds would be lost with this process, so a new message takes the place of the old.
	progressed := encode(revoke.Request{Progress: req.Progress}, 0) != before
	if progressed && m.Hops < maxHops && wait <= MaxDelay && q.send(ctx, revoke.Job{Request: req, Delay: wait}, m.Hops+1) == nil {
		return true
	}
	// If this fails, the message comes again after the queue's own visibility time-out.
	_, _ = q.Client().ChangeMessageVisibility(ctx, &sqs.ChangeMessageVisibilityInput{
		QueueUrl: &q.URL, ReceiptHandle: &record.ReceiptHandle, VisibilityTimeout: seconds(wait, maxVisibility),
	})
	return false
}

func try(ctx context.Context, engine *revoke.Engine, req *revoke.Request) revoke.Result {
	ctx, cancel := flow.KeepBack(ctx, timeToReturn)
	defer cancel()
	if req.Task != revoke.TaskSearch {
		ctx, cancel = context.WithTimeout(ctx, timeForOne)
		defer cancel()
	}
	return engine.Resume(ctx, req)
}

// Backoff is the wait after the nth try: it doubles from 4 seconds up to 15 minutes, less up to
// a fifth. The jitter comes from the request's name, which spreads requests and keeps tests repeatable.
func Backoff(n int, name string) time.Duration {
	wait := min(2*time.Second<<min(max(n, 1), 10), MaxDelay)
	hash := fnv.New32a()
	_, _ = hash.Write([]byte(strconv.Itoa(n) + name))
	return wait - wait/5*time.Duration(hash.Sum32()%1000)/1000
}
