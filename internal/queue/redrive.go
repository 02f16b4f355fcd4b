package queue

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/aws/aws-sdk-go-v2/aws/arn"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/aws/aws-sdk-go-v2/service/sqs/types"

	"revoker/internal/fault"
)

// Redrive moves the dead-letter queue's messages back as they are, and returns how many.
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
		})
		if err != nil || len(out.Messages) == 0 {
			return moved, fault.AWS("sqs:ReceiveMessage", err)
		}
		for _, m := range out.Messages {
			if _, err := q.Client().SendMessage(ctx, &sqs.SendMessageInput{QueueUrl: &q.URL, MessageBody: m.Body}); err != nil {
				return moved, fault.AWS("sqs:SendMessage", err)
			}
			moved++
			if _, err := q.Client().DeleteMessage(ctx, &sqs.DeleteMessageInput{QueueUrl: deadLetters, ReceiptHandle: m.ReceiptHandle}); err != nil {
				return moved, fault.AWS("sqs:DeleteMessage", err)
			}
		}
	}
}

func (q *Queue) deadLetters(ctx context.Context) (url *string, err error) {
	name := types.QueueAttributeNameRedrivePolicy
	out, err := q.Client().GetQueueAttributes(ctx, &sqs.GetQueueAttributesInput{QueueUrl: &q.URL, AttributeNames: []types.QueueAttributeName{name}})
	if err != nil {
		return nil, fault.AWS("sqs:GetQueueAttributes", err)
	}
	var policy struct {
		Target string `json:"deadLetterTargetArn"`
	}
	_ = json.Unmarshal([]byte(out.Attributes[string(name)]), &policy) // no policy leaves no target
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
