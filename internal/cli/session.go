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
	"github.com/aws/smithy-go/logging"
	"github.com/spf13/pflag"

	"revoker/internal/cli/signin"
	"revoker/internal/cli/stack"
	"revoker/internal/cli/terminal"
	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/provider"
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
	*terminal.Screen
	providers provider.Set        // all that are known, whether on or off
	variable  func(string) string // reads the environment
	transport http.RoundTripper   // nil for the usual one

	journal *journal // what revoke, leak and sweep record of their run

	profile, region string
	flags           *pflag.FlagSet

	// Each of these is read once, when a command first needs it.
	awsConfig   func() (aws.Config, error)
	environment func() (environment, error)
}

// newSession adds the flags that all commands share to flags.
func newSession(ctx context.Context, p Process, providers provider.Set, flags *pflag.FlagSet) *session {
	s := &session{
		Screen:    terminal.NewScreen(p.Stdin, p.Stdout, p.Stderr, p.Getenv),
		providers: providers, variable: p.Getenv, transport: p.Transport, flags: flags, journal: newJournal(),
	}
	s.awsConfig = sync.OnceValues(func() (aws.Config, error) {
		if p.AWS != nil {
			return *p.AWS, nil
		}
		return s.loadAWSConfig(ctx)
	})
	s.environment = sync.OnceValues(func() (environment, error) {
		deployed, err := s.readStack(ctx)
		return environment{given: s.given, stack: deployed, providers: providers}, err
	})
	s.addFlags(flags)
	return s
}

func (s *session) loadAWSConfig(ctx context.Context) (aws.Config, error) {
	endpoint, _ := s.given(settings.AWSEndpoint)
	c, err := config.LoadDefaultConfig(ctx,
		config.WithSharedConfigProfile(s.profile), config.WithRegion(s.region), config.WithBaseEndpoint(endpoint),
		config.WithLogger(logging.Nop{})) // the SDK would write its warnings among the results
	if err != nil {
		return c, fmt.Errorf("the AWS configuration cannot be read: %w", err)
	}
	c.Credentials = signin.Explained(c)
	if c.Region == "" {
		return c, errors.New("no AWS region is set; give --region, or set AWS_REGION")
	}
	return c, nil
}

// readStack reads the stack that --stack names. It returns nil if it names none.
func (s *session) readStack(ctx context.Context) (*stack.Stack, error) {
	name, given := s.given(settings.Stack)
	if !given {
		return nil, nil
	}
	if name == "" { // an unset shell variable must not fall back to the defaults
		return nil, usage("--stack is empty")
	}
	c, err := s.awsConfig()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	return stack.Describe(ctx, c, name, settings.All(s.providers))
}

// connect wires the rules to the user's AWS account.
func (s *session) connect(ctx context.Context) (*local, error) {
	env, err := s.environment()
	if err != nil {
		return nil, err
	}
	set, err := env.settings()
	if err != nil {
		return nil, usageError{err}
	}
	c, err := s.awsConfig()
	if err != nil {
		return nil, err
	}
	return s.newLocal(ctx, env, set, c), nil
}

// identity asks STS who the user is.
func (s *session) identity(ctx context.Context) (account, arn string, err error) {
	c, err := s.awsConfig()
	if err != nil {
		return "", "", err
	}
	out, err := sts.NewFromConfig(c).GetCallerIdentity(ctx, &sts.GetCallerIdentityInput{}, func(o *sts.Options) { o.RetryMaxAttempts = 1 })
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
