package queue

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/arn"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/aws/aws-sdk-go-v2/service/sqs/types"

	"revoker/internal/fault"
)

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
		"so they may be failing again (see `revoker history --all`)")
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
