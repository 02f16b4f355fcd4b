// Package session has what all commands share: the settings, the way to AWS or an endpoint, and the checks of arguments.
package session

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/sts"
	"github.com/aws/smithy-go/logging"
	"github.com/spf13/pflag"

	"revoker/internal/cli/remote"
	"revoker/internal/cli/signin"
	"revoker/internal/cli/stack"
	"revoker/internal/cli/terminal"
	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/settings"
	"revoker/internal/token/charset"
)

const (
	// CallTime is how long the work on one secret may take.
	CallTime = 30 * time.Second
	// identityTime is how long a command waits to learn who runs it.
	identityTime = 2 * time.Second
)

// A Process is all that a command gets from outside.
type Process struct {
	Version string   // empty unless the build has set one
	Args    []string // without the program's name
	Getenv  func(string) string
	// A stream is taken for a terminal only if it is an *os.File.
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	// AWS is nil for the configuration that the SDK loads.
	AWS *aws.Config
	// Transport reaches the providers and the endpoint of --url. It is nil for the usual one.
	Transport http.RoundTripper
}

// A Session is one run of revoker: the flags that all commands share, and the way to the outside.
type Session struct {
	*terminal.Screen
	Providers provider.Set      // all that are known, whether on or off
	Transport http.RoundTripper // nil for the usual one

	// Each of these is read once, when a command first needs it.
	AWSConfig   func() (aws.Config, error)
	Environment func() (Environment, error)
	caller      func() Caller

	variable        func(string) string
	flags           *pflag.FlagSet
	profile, region string
	noStack         bool
	uses            map[string]Use // by the command's name
	running         Use
	started         time.Time
}

// New adds the flags that all commands share to flags.
func New(ctx context.Context, p Process, providers provider.Set, flags *pflag.FlagSet) *Session {
	s := &Session{
		Screen:    terminal.NewScreen(p.Stdin, p.Stdout, p.Stderr, p.Getenv),
		Providers: providers, Transport: p.Transport, variable: p.Getenv, flags: flags, uses: map[string]Use{}, started: time.Now(),
	}
	s.AWSConfig = sync.OnceValues(func() (aws.Config, error) {
		if p.AWS != nil {
			return *p.AWS, nil
		}
		return s.loadAWSConfig(ctx)
	})
	s.Environment = sync.OnceValues(func() (Environment, error) {
		deployed, err := s.readStack(ctx)
		return Environment{Stack: deployed, given: s.Given, providers: providers}, err
	})
	s.caller = sync.OnceValue(func() Caller {
		ctx, cancel := context.WithTimeout(ctx, identityTime)
		defer cancel()
		caller, _ := s.AskWho(ctx) // then results have no actor
		return caller
	})
	s.addFlags()
	return s
}

func (s *Session) loadAWSConfig(ctx context.Context) (aws.Config, error) {
	endpoint, _ := s.Given(settings.AWSEndpoint)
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
func (s *Session) readStack(ctx context.Context) (*stack.Stack, error) {
	name, given := s.Given(settings.Stack)
	if !given {
		return nil, nil
	}
	if name == "" { // an unset shell variable must not fall back to the defaults
		return nil, Usage("--stack is empty")
	}
	c, err := s.AWSConfig()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, CallTime)
	defer cancel()
	return stack.Describe(ctx, c, name, s.Table())
}

// A Caller is who runs the command. It is empty if STS has not said.
type Caller struct{ Account, ARN string }

// AskWho asks STS who the user is.
func (s *Session) AskWho(ctx context.Context) (Caller, error) {
	c, err := s.AWSConfig()
	if err != nil {
		return Caller{}, err
	}
	out, err := sts.NewFromConfig(c).GetCallerIdentity(ctx, &sts.GetCallerIdentityInput{}, func(o *sts.Options) { o.RetryMaxAttempts = 1 })
	if err != nil {
		return Caller{}, fault.AWS("sts:GetCallerIdentity", err)
	}
	return Caller{Account: aws.ToString(out.Account), ARN: aws.ToString(out.Arn)}, nil
}

// NewID returns a request's id.
func NewID() string { return "cli-" + rand.Text() }

// Origin returns the origin of this run's requests. They have arrived when it started, however long it has looked for stacks.
func (s *Session) Origin(reason string) job.Origin {
	return job.Origin{Sender: job.FromCLI, ID: NewID(), Actor: s.caller().ARN, Arrived: s.started, Reason: reason}
}

// StackURL stands for the stack's endpoint in --url.
const StackURL = "stack"

// ConnectRemote returns a client for the endpoint of --url.
func (s *Session) ConnectRemote(ctx context.Context, env Environment, address, keyFile string) (*remote.Client, error) {
	if address == StackURL && env.Stack != nil {
		address = env.Stack.URL()
	}
	routeURL, ok := remote.RouteURL(address)
	if !ok {
		return nil, Usage("--url must be an https URL (http only on loopback), or the word stack together with --stack")
	}
	key, err := s.SigningKey(ctx, keyFile, job.FromWebhook)
	if err != nil {
		return nil, err
	}
	client, err := remote.New(routeURL, key, s.Transport, s.Providers)
	if err != nil {
		return nil, UsageError{Cause: err}
	}
	return client, nil
}

// SigningKey never comes from an argument, where it would land in shell history.
func (s *Session) SigningKey(ctx context.Context, file, from string) (string, error) {
	env, err := s.Environment()
	if err != nil {
		return "", err
	}
	key, isGiven := s.Given(settings.SigningKey)
	switch {
	case file != "":
		data, err := os.ReadFile(file)
		text, _ := charset.Decode(data)
		return strings.TrimSpace(text), err
	case isGiven:
		return key, nil
	case env.get(settings.KeysSecret) == "":
		return "", Usage("no signing key: set %s, or give --key-file, --stack or --keys-secret", settings.SigningKey.Variable)
	}
	a, err := s.open(ctx)
	if err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(ctx, CallTime)
	defer cancel()
	keys, err := a.Keys.Get(ctx)
	if err != nil {
		return "", err
	}
	if len(keys[from]) == 0 {
		return "", fmt.Errorf("the keys secret has no %s key", from)
	}
	return keys[from][0], nil
}
