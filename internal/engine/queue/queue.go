// Package queue holds unfinished requests until they are tried again: in SQS, or for the command line in memory.
package queue

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/arn"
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

// A poll can come back empty by mistake, and SQS's count can be a minute behind, so Redrive trusts neither alone.
const (
	pollSeconds   = 2    // a poll that does not wait asks only some of SQS's servers
	quietPolls    = 3    // empty polls in a row after which a count of zero is believed
	maxEmptyPolls = 15   // empty polls in a row after which Redrive gives up
	maxUncounted  = 1000 // how many messages are moved from a queue that cannot be counted
)

// Redrive moves the dead-letter queue's messages back, and returns how many. It fails unless the queue is then empty.
// Each is deleted only once its copy is in, so an interruption loses none.
func (q *Queue) Redrive(ctx context.Context) (moved int, err error) {
	deadLetters, err := q.deadLetters(ctx)
	if err != nil {
		return 0, err
	}
	limit := q.redriveLimit(ctx, deadLetters)
	emptyPolls := 0
	for moved < limit {
		n, err := q.moveBatch(ctx, deadLetters)
		moved += n
		if err != nil {
			return moved, err
		}
		if n > 0 {
			emptyPolls = 0
			continue
		}
		emptyPolls++
		if emptyPolls < quietPolls {
			continue
		}
		left, err := q.count(ctx, deadLetters)
		if err != nil {
			return moved, fmt.Errorf("the dead-letter queue may not be empty: %w", err)
		}
		if left == 0 {
			return moved, nil
		}
		if emptyPolls == maxEmptyPolls {
			return moved, fmt.Errorf("SQS still counts about %d in the dead-letter queue, but hands out none: "+
				"another reader may hold them, or the count may be a minute behind", left)
		}
	}
	return moved, errors.New("the dead-letter queue may not be empty: it gave more messages than were counted at the start, " +
		"so they may be failing again; the log has the cause")
}

// redriveLimit returns after how many messages Redrive stops, so that it ends even if they keep coming back.
func (q *Queue) redriveLimit(ctx context.Context, deadLetters *string) int {
	held, err := q.count(ctx, deadLetters)
	if err != nil { // the messages can still be moved, and the last count reports the failure
		return maxUncounted
	}
	return held + batchSize
}

// moveBatch polls the dead-letter queue once, and returns how many messages it sent to the queue.
func (q *Queue) moveBatch(ctx context.Context, deadLetters *string) (moved int, err error) {
	out, err := q.Client().ReceiveMessage(ctx, &sqs.ReceiveMessageInput{
		QueueUrl: deadLetters, MaxNumberOfMessages: batchSize, WaitTimeSeconds: pollSeconds, VisibilityTimeout: 30,
		MessageSystemAttributeNames: []types.MessageSystemAttributeName{types.MessageSystemAttributeNameSentTimestamp},
	})
	if err != nil {
		return 0, fault.AWS("sqs:ReceiveMessage", err)
	}
	for _, m := range out.Messages {
		body := withTime(aws.ToString(m.Body), sentAt(m.Attributes))
		if _, err := q.Client().SendMessage(ctx, &sqs.SendMessageInput{QueueUrl: &q.URL, MessageBody: &body}); err != nil {
			return moved, fault.AWS("sqs:SendMessage", err)
		}
		moved++
		original := &sqs.DeleteMessageInput{QueueUrl: deadLetters, ReceiptHandle: m.ReceiptHandle}
		if _, err := q.Client().DeleteMessage(ctx, original); err != nil {
			return moved, fault.AWS("sqs:DeleteMessage", err)
		}
	}
	return moved, nil
}

// DeadLetters returns about how many messages the dead-letter queue holds.
func (q *Queue) DeadLetters(ctx context.Context) (int, error) {
	url, err := q.deadLetters(ctx)
	if err != nil {
		return 0, err
	}
	return q.count(ctx, url)
}

// count includes the messages that a reader has received and not deleted.
func (q *Queue) count(ctx context.Context, url *string) (int, error) {
	names := []types.QueueAttributeName{
		types.QueueAttributeNameApproximateNumberOfMessages, types.QueueAttributeNameApproximateNumberOfMessagesNotVisible,
	}
	attributes, err := q.attributes(ctx, url, names...)
	if err != nil {
		return 0, err
	}
	total := 0
	for _, name := range names {
		n, err := strconv.Atoi(attributes[string(name)])
		if err != nil {
			return 0, fmt.Errorf("SQS gave no number for %s", name)
		}
		total += n
	}
	return total, nil
}

func (q *Queue) attributes(ctx context.Context, url *string, names ...types.QueueAttributeName) (map[string]string, error) {
	out, err := q.Client().GetQueueAttributes(ctx, &sqs.GetQueueAttributesInput{QueueUrl: url, AttributeNames: names})
	if err != nil {
		return nil, fault.AWS("sqs:GetQueueAttributes", err)
	}
	return out.Attributes, nil
}

func (q *Queue) deadLetters(ctx context.Context) (url *string, err error) {
	if q.DeadLetterURL != "" {
		return &q.DeadLetterURL, nil
	}
	attributes, err := q.attributes(ctx, &q.URL, types.QueueAttributeNameRedrivePolicy)
	if err != nil {
		return nil, err
	}
	var policy struct {
		Target string `json:"deadLetterTargetArn"`
	}
	text := attributes[string(types.QueueAttributeNameRedrivePolicy)]
	_ = json.Unmarshal([]byte(text), &policy) // no policy leaves no target
	target, err := arn.Parse(policy.Target)
	if err != nil {
		return nil, errors.New("the queue has no dead-letter queue; give the URL of the queue itself, the stack's output QueueUrl")
	}
	found, err := q.Client().GetQueueUrl(ctx, &sqs.GetQueueUrlInput{QueueName: &target.Resource, QueueOwnerAWSAccountId: &target.AccountID})
	if err != nil {
		return nil, fault.AWS("sqs:GetQueueUrl", err)
	}
	return found.QueueUrl, nil
}
