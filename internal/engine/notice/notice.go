// Package notice tells people of results: it makes one message of a batch of events, for mail and for chat.
package notice

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sns"

	"revoker/internal/fault"
	"revoker/internal/flow"
)

// pause follows each call to SNS, which suspends a mail subscription that gets over ten messages a second.
// Batches of a backlog come with no wait between them, so this and the trigger's concurrency are what limit the rate.
const pause = time.Second

// A Publisher sends to the topic for people.
type Publisher struct {
	Client *sns.Client
	Topic  string
	Stack  Stack
}

// A Stack is the one that a message's commands name.
type Stack struct{ Name, Region string }

// Publish sends at most one message. After an error the whole batch must come again.
// No event can cause one: what cannot be read is counted in the message.
func (p *Publisher) Publish(ctx context.Context, batch []events.SQSMessage) error {
	results := read(batch)
	if len(results) == 0 {
		return nil
	}
	m := message{stack: p.Stack, results: results}
	_, err := p.Client.Publish(ctx, &sns.PublishInput{
		TopicArn: &p.Topic, Subject: aws.String(m.title()), MessageStructure: aws.String("json"), Message: aws.String(byProtocol(m)),
	})
	flow.Sleep(ctx, pause)
	if err != nil {
		return fmt.Errorf("people were not told of %s, which stay in the queue: %w", count(len(results)), fault.AWS("sns:Publish", err))
	}
	return nil
}

// byProtocol returns the text for each kind of subscriber. Chat's is the default, so it arrives whichever protocol chat subscribes with.
func byProtocol(m message) string {
	custom, _ := json.Marshal(map[string]any{ // strings cannot fail
		"version": "1.0", "source": "custom",
		"content": map[string]string{"textType": "client-markdown", "title": m.title(), "description": m.text(chat)},
	})
	texts, _ := json.Marshal(map[string]string{"default": string(custom), "email": m.text(mail), "sms": m.title()})
	return string(texts)
}
