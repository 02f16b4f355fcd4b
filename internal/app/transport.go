package app

import (
	"net/http"
	"net/url"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"

	"revoker/internal/app/dial"
	"revoker/internal/protection"
	"revoker/internal/provider/slack"
	"revoker/internal/settings"
)

const (
	// firstReads is how many calls to Secrets Manager a revocation begins with.
	firstReads  = 4
	idlePerHost = 32
	// With several places, a search reads in many accounts at once, and all those of a region share its host.
	idlePerHostWithPlaces = 128
	mostIdle              = 400
	// awsPatience is when a call that hangs is made again, if its deadline leaves time.
	awsPatience = 5 * time.Second
	// providerPatience ends a call to a provider whose caller has a long deadline.
	providerPatience = 25 * time.Second
)

// connections are the ways to AWS and to the providers.
type connections struct {
	aws       aws.Config
	providers *http.Client
	// Each of these is nil if the caller has brought its own transport.
	toProviders, toAWS *dial.Transport
}

func connect(s settings.Settings, config aws.Config, transport http.RoundTripper) connections {
	var toProviders, toAWS *dial.Transport
	if transport == nil {
		toProviders = newTransport(s, &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: time.Minute})
		transport = toProviders
	}
	if config.HTTPClient == nil {
		config.HTTPClient = awshttp.NewBuildableClient()
	}
	if buildable, ok := config.HTTPClient.(*awshttp.BuildableClient); ok { // it carries AWS_CA_BUNDLE
		base := buildable.GetTransport()
		base.ResponseHeaderTimeout = awsPatience
		toAWS = newTransport(s, base)
		config.HTTPClient = NoRedirects(toAWS)
	}
	if config.Retryer == nil && config.RetryMode == "" {
		config.Retryer = quickRetries
	}
	client := NoRedirects(transport)
	client.Timeout = providerPatience
	return connections{aws: config, providers: client, toProviders: toProviders, toAWS: toAWS}
}

func newTransport(s settings.Settings, base *http.Transport) *dial.Transport {
	base.MaxIdleConnsPerHost = idlePerHost
	if s.Places.Several() {
		base.MaxIdleConnsPerHost = idlePerHostWithPlaces
		base.MaxIdleConns = mostIdle
	}
	if s.Local {
		base.DialContext = dial.ViaDockerHost
	}
	return dial.New(base)
}

// warm starts to open the connections that a revocation needs.
func (c connections) warm(s settings.Settings, table *protection.Table) {
	if c.toProviders != nil && s.Providers.IsOn(slack.Name) {
		slackURL, _ := url.Parse(s.URLs[slack.Name]) // the settings have checked it
		c.toProviders.Prepare(slackURL, 1)
	}
	if c.toAWS != nil {
		c.toAWS.PrepareAlongside(firstReads - 1)
	}
	if c.toAWS != nil && table != nil {
		c.toAWS.Prepare(tableURL(table), 1)
	}
}

// NoRedirects returns a client that follows no redirect, since that could carry a token to another host.
func NoRedirects(transport http.RoundTripper) *http.Client {
	return &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
}

// quickRetries is the SDK's retryer with short waits, since long ones are the queue's job.
func quickRetries() aws.Retryer {
	return retry.NewStandard(func(o *retry.StandardOptions) {
		o.RateLimiter = ratelimit.None
		o.Backoff = retry.BackoffDelayerFunc(func(attempt int, _ error) (time.Duration, error) {
			return time.Duration(attempt) * 100 * time.Millisecond, nil
		})
	})
}
