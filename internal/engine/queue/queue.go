// Package queue holds unfinished requests until they are tried again: in SQS, or for the command line in memory.
package queue

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/aws/aws-sdk-go-v2/service/sqs/types"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/secret"
)

// SQS's limits.
const (
	// maxDelay is the longest that a new message can be held back.
	maxDelay      = 15 * time.Minute
	maxVisibility = 12*time.Hour - 15*time.Minute // counted from when the message was received
	batchSize     = 10
	// firstLook is the time over which the messages that must wait for longer are first received, and then hidden.
	firstLook = 8 * time.Minute
)

// A Queue is one SQS queue.
type Queue struct {
	URL           string
	DeadLetterURL string             // if it is empty, the queue is asked
	Client        func() *sqs.Client // called on first use, since most requests never need the queue
	// IsAtHome reports whether a secret is known to be at home. It is nil if there is no other place.
	IsAtHome func(secret.Address) bool
}

// body returns what SQS holds of a message. With several places, only a job about a secret at home suits a worker that knows no other.
func (q *Queue) body(m job.Message) *string {
	target := cmp.Or(m.Progress.ARN, m.Job.Secret())
	m.NeedsPlaces = q.IsAtHome != nil && (target == "" || !q.IsAtHome(target))
	return aws.String(m.Encode())
}

// Send puts the requests in, in batches. One batch's failure does not stop the rest.
func (q *Queue) Send(ctx context.Context, requests ...job.Request) error {
	if len(requests) == 1 {
		m, delay := message(requests[0])
		return q.send(ctx, m, delay)
	}
	return flow.Try(slices.Collect(slices.Chunk(requests, batchSize)), func(batch []job.Request) error { return q.sendBatch(ctx, batch) })
}

// message returns a request's message, and SQS's delay for it. A job that a schedule has paced keeps its whole wait.
// A retry comes back after the longest delay: one call too early then costs less than a live token does.
func message(req job.Request) (job.Message, time.Duration) {
	if req.Delay <= maxDelay || req.Progress.Reported {
		return job.Message{Request: req}, req.Delay
	}
	return job.Message{Request: req, NotBefore: time.Now().Add(req.Delay)}, req.Delay % firstLook
}

func (q *Queue) send(ctx context.Context, m job.Message, delay time.Duration) error {
	_, err := q.Client().SendMessage(ctx, &sqs.SendMessageInput{
		QueueUrl: &q.URL, MessageBody: q.body(m), DelaySeconds: seconds(delay, maxDelay),
	})
	return fault.AWS("sqs:SendMessage", err)
}

// hide has a message that was received come again after wait.
func (q *Queue) hide(ctx context.Context, receipt string, wait time.Duration) error {
	_, err := q.Client().ChangeMessageVisibility(ctx, &sqs.ChangeMessageVisibilityInput{
		QueueUrl: &q.URL, ReceiptHandle: &receipt, VisibilityTimeout: seconds(wait, maxVisibility),
	})
	return fault.AWS("sqs:ChangeMessageVisibility", err)
}

func (q *Queue) sendBatch(ctx context.Context, requests []job.Request) error {
	in := &sqs.SendMessageBatchInput{QueueUrl: &q.URL}
	for i, req := range requests {
		m, delay := message(req)
		in.Entries = append(in.Entries, types.SendMessageBatchRequestEntry{
			Id: aws.String(strconv.Itoa(i)), MessageBody: q.body(m), DelaySeconds: seconds(delay, maxDelay),
		})
	}
	// A batch reports its failed entries inside a success, where the SDK does not retry them.
	for range 3 {
		out, err := q.Client().SendMessageBatch(ctx, in)
		if err != nil {
			return fault.AWS("sqs:SendMessage", err)
		}
		sent := map[string]bool{}
		for _, entry := range out.Successful {
			sent[aws.ToString(entry.Id)] = true
		}
		in.Entries = slices.DeleteFunc(in.Entries, func(entry types.SendMessageBatchRequestEntry) bool { return sent[*entry.Id] })
		if len(in.Entries) == 0 {
			return nil
		}
	}
	return fmt.Errorf("sqs:SendMessage failed for %d of a batch", len(in.Entries))
}

// seconds rounds up, so that a wait is never cut short.
func seconds(d, limit time.Duration) int32 {
	return int32((min(max(d, 0), limit) + time.Second - 1) / time.Second)
}
