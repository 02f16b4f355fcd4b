// Package notice tells people of results: it makes one message of a batch of events, for mail and for chat.
package notice

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sns"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/job"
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

// unreadable stands in for the outcome of an event that is no result.
const unreadable job.Outcome = "unreadable"

// A result is the detail of an event.
type result struct {
	job.Report
	at time.Time
}

// read returns the results that people are told of, with the most urgent first. An event that came twice counts once.
func read(batch []events.SQSMessage) []result {
	var results []result
	seen := map[string]bool{}
	for _, m := range batch {
		id, r := parse(m.Body)
		isRepeat := id != "" && seen[id]
		seen[id] = true
		if !isRepeat && !r.IsProbe() {
			results = append(results, r)
		}
	}
	slices.SortStableFunc(results, func(a, b result) int {
		return cmp.Or(cmp.Compare(a.rank(), b.rank()), cmp.Compare(a.Outcome, b.Outcome), a.at.Compare(b.at))
	})
	return results
}

func parse(body string) (id string, r result) {
	var event struct {
		ID     string    `json:"id"`
		Time   time.Time `json:"time"`
		Detail result    `json:"detail"`
	}
	err := json.Unmarshal([]byte(body), &event)
	r = event.Detail
	if err != nil || r.Outcome == "" {
		r = result{}
		r.Outcome = unreadable
		r.Sender = "unknown"
		r.RequestID = "unknown"
		r.Message = "An event could not be read, so a result may be missing here."
	}
	r.at = event.Time
	if r.at.IsZero() {
		r.at = time.Now()
	}
	return event.ID, r
}

func (r result) needsPerson() bool {
	return r.Error != "" || r.Outcome.Urgency() != job.Settled
}

// rank is lower for a result that comes earlier in a message.
func (r result) rank() int {
	all := job.Outcomes()
	switch {
	case r.Outcome.Urgency() == job.Urgent:
		return slices.Index(all, r.Outcome)
	case r.Outcome == job.DryRun: // they come by the hundred, and must not crowd the others out
		return len(all) + 1
	case r.needsPerson():
		return len(all)
	}
	return len(all) + 2 + slices.Index(all, r.Outcome)
}
