// Package stack reads a deployed stack for the command line: its settings, its log, its topic and its schedules.
// The function links none of this.
package stack

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/arn"
	"github.com/aws/aws-sdk-go-v2/service/cloudformation"
	cftypes "github.com/aws/aws-sdk-go-v2/service/cloudformation/types"
	"github.com/aws/aws-sdk-go-v2/service/scheduler"
	"github.com/aws/aws-sdk-go-v2/service/scheduler/types"
	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/sns"

	"revoker/internal/engine/report"
	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/store"
)

// A Stack is one deployment of template.yaml.
type Stack struct {
	Name string
	// Variables are what its functions have.
	Variables map[string]string

	parameters, outputs map[string]string
	config              aws.Config
}

// Describe reads the stack with this name or ARN.
func Describe(ctx context.Context, config aws.Config, name string, table settings.List) (*Stack, error) {
	out, err := cloudformation.NewFromConfig(config).DescribeStacks(ctx, &cloudformation.DescribeStacksInput{StackName: &name})
	code, _ := fault.Code(err)
	if code == "ValidationError" || err == nil && len(out.Stacks) == 0 {
		return nil, absentError{fmt.Errorf("there is no stack %s in %s; check --stack, --region and --profile", name, config.Region)}
	}
	if err != nil {
		return nil, fmt.Errorf("the stack %s cannot be read: %w", name, fault.AWS("cloudformation:DescribeStacks", err))
	}
	s := &Stack{
		Name: cmp.Or(aws.ToString(out.Stacks[0].StackName), name), config: config,
		parameters: map[string]string{}, outputs: map[string]string{}, Variables: map[string]string{},
	}
	for _, p := range out.Stacks[0].Parameters {
		s.parameters[aws.ToString(p.ParameterKey)] = aws.ToString(p.ParameterValue)
	}
	for _, o := range out.Stacks[0].Outputs {
		s.outputs[aws.ToString(o.OutputKey)] = aws.ToString(o.OutputValue)
	}
	for _, setting := range table {
		s.Variables[setting.Variable] = cmp.Or(s.parameters[setting.Parameter], s.outputs[setting.Output])
	}
	s.Variables[settings.MetricsNamespace.Variable] = report.StackNamespace + s.Name
	if s.parameters[settings.DryRunSenders.Parameter] == "none" {
		s.Variables[settings.DryRunSenders.Variable] = ""
	}
	status := out.Stacks[0].StackStatus
	if s.outputs[settings.KeysSecret.Output] == "" || status == cftypes.StackStatusDeleteComplete {
		return nil, absentError{fmt.Errorf("the stack %s has no output KeysSecretArn, so it is not revoker's, or is not deployed (%s)",
			name, status)}
	}
	return s, nil
}

// An absentError says that there is no live stack of revoker's by a name.
type absentError struct{ error }

// The tags that CloudFormation gives a stack's keys secret.
const (
	logicalIDTag = "aws:cloudformation:logical-id"
	stackIDTag   = "aws:cloudformation:stack-id"
	keysSecretID = "KeysSecret"
)

// Find returns revoker's live stacks in an account and region. It goes by their keys secrets, which takes no permission
// to list stacks. With an error, it returns those that it could read.
func Find(ctx context.Context, config aws.Config, table settings.List) (found []*Stack, err error) {
	secrets := &store.Store{Client: sm.NewFromConfig(config), Places: store.OnlyHome()}
	filter := store.Filter{TagKeys: []string{logicalIDTag}, TagValues: []string{keysSecretID}, Deleted: true}
	listed, err := store.Collect(secrets.List(ctx, filter))
	for _, d := range listed {
		if d.Tags[logicalIDTag] != keysSecretID || d.Tags[stackIDTag] == "" {
			continue
		}
		deployed, failure := Describe(ctx, config, d.Tags[stackIDTag], table)
		switch {
		case errors.As(failure, &absentError{}): // a deleted stack leaves its keys secret behind
		case failure != nil:
			err = cmp.Or(err, failure)
		case deployed.Home().IsNamed() && !slices.ContainsFunc(found, func(s *Stack) bool { return s.Name == deployed.Name }):
			found = append(found, deployed)
		}
	}
	return found, err
}

// URL returns the stack's endpoint.
func (s *Stack) URL() string { return s.outputs["Url"] }

// Home returns the stack's own place.
func (s *Stack) Home() secret.Place {
	function, _ := arn.Parse(s.outputs[settings.RotationFunction.Output]) // every release has this output
	return secret.Place{Account: function.AccountID, Region: function.Region}
}

// DeadLetterURL returns the URL of the dead-letter queue, or "" for a stack of the first release.
func (s *Stack) DeadLetterURL() string { return s.outputs["DeadLetterQueueUrl"] }

// A Schedule is the state of the schedule "Sweep" or "Verify".
type Schedule struct {
	OffByParameter bool
	Disabled       bool // in Scheduler, as someone may have done by hand
	Asked          bool // Scheduler was asked; a stack of the first release does not say the schedule's name
}

// Schedule reads the schedule "Sweep" or "Verify".
func (s *Stack) Schedule(ctx context.Context, name string) (Schedule, error) {
	expression, given := s.parameters[name+"Schedule"]
	if expression == "off" || given && expression == "" {
		return Schedule{OffByParameter: true}, nil
	}
	if s.outputs[name+"ScheduleName"] == "" {
		return Schedule{}, nil
	}
	out, err := scheduler.NewFromConfig(s.config).GetSchedule(ctx, &scheduler.GetScheduleInput{
		Name: aws.String(s.outputs[name+"ScheduleName"]), GroupName: aws.String(cmp.Or(s.outputs["ScheduleGroupName"], "default")),
	})
	if err != nil {
		return Schedule{}, fault.AWS("scheduler:GetSchedule", err)
	}
	return Schedule{Disabled: out.State != types.ScheduleStateEnabled, Asked: true}, nil
}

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

// SubscribeCommand returns the command that subscribes AlertEmail, or a placeholder, to the topic for people.
func (s *Stack) SubscribeCommand() job.AWSCommand {
	command := job.AWSCommand{"sns", "subscribe", "--region", s.config.Region, "--topic-arn", s.Topic(), "--protocol", "email"}
	return command.With("--notification-endpoint", cmp.Or(s.parameters["AlertEmail"], "YOUR_ADDRESS"))
}
