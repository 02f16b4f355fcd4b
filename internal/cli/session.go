package cli

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/sts"
	"github.com/spf13/pflag"

	"revoker/internal/cli/stack"
	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/provider/all"
	"revoker/internal/settings"
)

const (
	// callTime is how long the work on one secret may take.
	callTime = 30 * time.Second
	// identityTime is how long a revocation waits to learn who asks for it.
	identityTime = 2 * time.Second
)

// A session is one run of the command: its flags, and its way to the outside.
type session struct {
	screen
	variable  func(string) string // reads the environment
	transport http.RoundTripper   // nil for the usual one

	profile, region string
	flags           *pflag.FlagSet

	stack  *stack.Stack // nil without --stack, and until readStack
	config *aws.Config
	names  func() []string // of all secrets, listed on first use
}

func (s *session) awsConfig(ctx context.Context) (aws.Config, error) {
	if s.config != nil {
		return *s.config, nil
	}
	c, err := config.LoadDefaultConfig(ctx,
		config.WithSharedConfigProfile(s.profile), config.WithRegion(s.region), config.WithBaseEndpoint(s.getenv("AWS_ENDPOINT_URL")))
	switch {
	case err != nil:
		return c, fmt.Errorf("the AWS configuration cannot be read: %w", err)
	case c.Region == "":
		return c, errors.New("no AWS region is set; give --region, or set AWS_REGION")
	}
	s.config = &c
	return c, nil
}

// readStack reads the stack that --stack names, if it names one.
func (s *session) readStack(ctx context.Context) error {
	name, given := s.given("REVOKER_STACK")
	switch {
	case !given, s.stack != nil:
		return nil
	case name == "": // an unset shell variable must not fall back to the defaults
		return usage("--stack is empty")
	}
	c, err := s.awsConfig(ctx)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	s.stack, err = stack.Describe(ctx, c, name)
	return err
}

// connect wires the rules to the user's AWS account.
func (s *session) connect(ctx context.Context) (*local, error) {
	if err := s.readStack(ctx); err != nil {
		return nil, err
	}
	set, err := settings.Load(s.getenv, all.Providers)
	if err != nil {
		return nil, usageError{err}
	}
	c, err := s.awsConfig(ctx)
	if err != nil {
		return nil, err
	}
	l := s.newLocal(set, c)
	s.names = sync.OnceValue(func() (names []string) {
		all, _ := listSecrets(ctx, l.Store, "", false) // then nothing is suggested
		for _, d := range all {
			names = append(names, d.Name)
		}
		return names
	})
	return l, nil
}

// identity asks STS who the user is.
func (s *session) identity(ctx context.Context) (account, arn string, err error) {
	c, err := s.awsConfig(ctx)
	if err != nil {
		return "", "", err
	}
	out, err := sts.NewFromConfig(c).GetCallerIdentity(ctx, nil, func(o *sts.Options) { o.RetryMaxAttempts = 1 })
	if err != nil {
		return "", "", fault.AWS("sts:GetCallerIdentity", err)
	}
	return aws.ToString(out.Account), aws.ToString(out.Arn), nil
}

// origin returns the origin of this run's requests. It has no actor if STS does not answer.
func (s *session) origin(ctx context.Context, reason string) job.Origin {
	ctx, cancel := context.WithTimeout(ctx, identityTime)
	defer cancel()
	_, arn, _ := s.identity(ctx)
	return job.Origin{Sender: job.FromCLI, ID: newID(), Arrived: time.Now(), Reason: reason, Actor: arn}
}
