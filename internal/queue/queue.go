package queue

import (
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
	"revoker/internal/revoke"
)

// SQS's limits.
const (
	// MaxDelay is the longest that a new message can be held back.
	MaxDelay      = 15 * time.Minute
	maxVisibility = 12*time.Hour - 15*time.Minute // counted from when the message was received
	batchSize     = 10
)

// A Queue is one SQS queue.
type Queue struct {
	URL    string
	Client func() *sqs.Client // called on first use, since most requests never need the queue
}

// Send puts the jobs in, in batches. One batch's failure does not stop the rest.
func (q *Queue) Send(ctx context.Context, jobs ...revoke.Job) error {
	if len(jobs) == 1 {
		return q.send(ctx, jobs[0], 0)
	}
	return flow.Try(slices.Collect(slices.Chunk(jobs, batchSize)), func(batch []revoke.Job) error { return q.sendBatch(ctx, batch) })
}

func (q *Queue) send(ctx context.Context, job revoke.Job, hops int) error {
	_, err := q.Client().SendMessage(ctx, &sqs.SendMessageInput{
		QueueUrl: &q.URL, MessageBody: aws.String(encode(job.Request, hops)), DelaySeconds: seconds(job.Delay, MaxDelay),
	})
	return fault.AWS("sqs:SendMessage", err)
}

func (q *Queue) sendBatch(ctx context.Context, jobs []revoke.Job) error {
	in := &sqs.SendMessageBatchInput{QueueUrl: &q.URL}
	for i, job := range jobs {
		in.Entries = append(in.Entries, types.SendMessageBatchRequestEntry{
			Id: aws.String(strconv.Itoa(i)), MessageBody: aws.String(encode(job.Request, 0)), DelaySeconds: seconds(job.Delay, MaxDelay),
		})
	}
	// A batch reports its failed entries inside a success, where the SDK does not retry them.
	for range 3 {
		out, err := q.Client().SendMessageBatch(ctx, in)
		if err != nil {
			return fault.AWS("sqs:SendMessage", err)
		}
		in.Entries = slices.DeleteFunc(in.Entries, func(entry types.SendMessageBatchRequestEntry) bool {
			return slices.ContainsFunc(out.Successful, func(ok types.SendMessageBatchResultEntry) bool { return aws.ToString(ok.Id) == *entry.Id })
		})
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
