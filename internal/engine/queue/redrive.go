package queue

import (
	"context"
	"encoding/json"
	"errors"
	"strconv"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/arn"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/aws/aws-sdk-go-v2/service/sqs/types"

	"revoker/internal/fault"
)

// Redrive moves the dead-letter queue's messages back, and returns how many.
// Each is deleted only once its copy is in, so an interruption loses none.
func (q *Queue) Redrive(ctx context.Context) (moved int, err error) {
	deadLetters, err := q.deadLetters(ctx)
	if err != nil {
		return 0, err
	}
	for {
		// A receive that does not wait asks only some of SQS's servers.
		out, err := q.Client().ReceiveMessage(ctx, &sqs.ReceiveMessageInput{
			QueueUrl: deadLetters, MaxNumberOfMessages: batchSize, WaitTimeSeconds: 1, VisibilityTimeout: 30,
			MessageSystemAttributeNames: []types.MessageSystemAttributeName{types.MessageSystemAttributeNameSentTimestamp},
		})
		if err != nil || len(out.Messages) == 0 {
			return moved, fault.AWS("sqs:ReceiveMessage", err)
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
	}
}

// DeadLetters returns about how many messages the dead-letter queue holds.
func (q *Queue) DeadLetters(ctx context.Context) (int, error) {
	url, err := q.deadLetters(ctx)
	if err != nil {
		return 0, err
	}
	count, err := q.attribute(ctx, url, types.QueueAttributeNameApproximateNumberOfMessages)
	if err != nil {
		return 0, err
	}
	return strconv.Atoi(count)
}

func (q *Queue) attribute(ctx context.Context, url *string, name types.QueueAttributeName) (string, error) {
	in := &sqs.GetQueueAttributesInput{QueueUrl: url, AttributeNames: []types.QueueAttributeName{name}}
	out, err := q.Client().GetQueueAttributes(ctx, in)
	if err != nil {
		return "", fault.AWS("sqs:GetQueueAttributes", err)
	}
	return out.Attributes[string(name)], nil
}

func (q *Queue) deadLetters(ctx context.Context) (url *string, err error) {
	if q.DeadLetterURL != "" {
		return &q.DeadLetterURL, nil
	}
	text, err := q.attribute(ctx, &q.URL, types.QueueAttributeNameRedrivePolicy)
	if err != nil {
		return nil, err
	}
	var policy struct {
		Target string `json:"deadLetterTargetArn"`
	}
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
