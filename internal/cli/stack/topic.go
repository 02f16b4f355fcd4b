package stack

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sns"

	"revoker/internal/fault"
)

// Topic returns the ARN of the topic for people. A stack of an earlier release has one topic for people and programs.
func (s *Stack) Topic() string { return cmp.Or(s.outputs["NoticeTopicArn"], s.outputs["TopicArn"]) }

// Subscribers are those of the topic for people.
type Subscribers struct {
	Confirmed, Waiting int
	LacksAlertEmail    bool // the parameter is set, and its address is not among the confirmed
}

// Subscribers counts the subscriptions to the topic for people.
func (s *Stack) Subscribers(ctx context.Context) (Subscribers, error) {
	address := s.parameters["AlertEmail"]
	found := Subscribers{LacksAlertEmail: address != ""}
	in := &sns.ListSubscriptionsByTopicInput{TopicArn: aws.String(s.Topic())}
	for pages := sns.NewListSubscriptionsByTopicPaginator(sns.NewFromConfig(s.config), in); pages.HasMorePages(); {
		page, err := pages.NextPage(ctx)
		if err != nil {
			return Subscribers{}, fault.AWS("sns:ListSubscriptionsByTopic", err)
		}
		for _, subscription := range page.Subscriptions {
			arn := aws.ToString(subscription.SubscriptionArn)
			switch {
			case arn == "Deleted":
			case !strings.HasPrefix(arn, "arn:"):
				found.Waiting++
			case strings.EqualFold(aws.ToString(subscription.Endpoint), address):
				found.Confirmed++
				found.LacksAlertEmail = false
			default:
				found.Confirmed++
			}
		}
	}
	return found, nil
}

var plainInShell = regexp.MustCompile(`^[\w@.+-]+$`)

// SubscribeCommand returns the command that subscribes AlertEmail, or a placeholder, to the topic for people.
func (s *Stack) SubscribeCommand() string {
	address := cmp.Or(s.parameters["AlertEmail"], "YOUR_ADDRESS")
	if !plainInShell.MatchString(address) {
		address = "'" + strings.ReplaceAll(address, "'", `'\''`) + "'"
	}
	return fmt.Sprintf("aws sns subscribe --region %s --topic-arn %s --protocol email --notification-endpoint %s",
		s.config.Region, s.Topic(), address)
}
