package store

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/sts"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/secret"
)

// callTime bounds a call away from home, with its retries, so that a place that hangs is soon left for later.
const callTime = 8 * time.Second

// A route leads to a place that is not home.
type route struct {
	region      string
	credentials aws.CredentialsProvider // nil in home's account, where the caller's own are used
}

func (r route) follow(o *sm.Options) {
	o.Region = r.region
	if r.credentials != nil {
		o.Credentials = r.credentials
	}
}

// An operation is one of the client's methods.
type operation[In, Out any] func(context.Context, *In, ...func(*sm.Options)) (*Out, error)

// call makes the call with this name in a place. It explains a failure, with the place if that is not home.
// It returns fault.ErrUnlisted, with no call there, if the place is not listed.
func call[In, Out any](ctx context.Context, p *Places, at secret.Place, name string, do operation[In, Out], in *In) (*Out, error) {
	action := "secretsmanager:" + name
	isAway, err := p.IsAway(ctx, at)
	if err != nil {
		return nil, err
	}
	if !isAway {
		answer, err := do(ctx, in)
		return answer, fault.AWS(action, err)
	}
	to, err := p.routeTo(ctx, at)
	if err != nil {
		return nil, err
	}
	limited, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	answer, err := do(limited, in, to.follow)
	err = p.explain(to, action, err)
	if errors.Is(err, fault.ErrDenied) && to.credentials != nil {
		p.doubtSession(at.Account)
	}
	isAboutSecret := errors.Is(err, fault.ErrNotFound) || errors.Is(err, fault.ErrRejected)
	if err == nil || isAboutSecret {
		return answer, err
	}
	return nil, &secret.PlaceError{Area: at.Area(), Cause: err}
}

// IsAway reports whether the place is another than home, listed or not.
func (p *Places) IsAway(ctx context.Context, at secret.Place) (bool, error) {
	if !p.Several() || !at.IsNamed() {
		return false, nil
	}
	if at.Region != p.region {
		return true, nil
	}
	home, err := p.Home(ctx)
	return at != home, err
}

// routeTo returns the route to a place that is not home.
func (p *Places) routeTo(ctx context.Context, at secret.Place) (route, error) {
	err := p.Check(ctx, at)
	if errors.Is(err, fault.ErrUnlisted) {
		return route{}, err
	}
	if err != nil {
		return route{}, &secret.PlaceError{Area: at.Area(), Cause: err}
	}
	to := route{region: at.Region}
	if at.Account == p.knownHome().Account {
		return to, nil
	}
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	credentials, err := p.assume(ctx, at.Account)
	if err != nil {
		return route{}, &secret.PlaceError{Area: at.Area(), Cause: err}
	}
	to.credentials = aws.CredentialsProviderFunc(func(context.Context) (aws.Credentials, error) { return credentials, nil })
	return to, nil
}

// explain gives the causes that only a place away from home has their own messages.
func (p *Places) explain(to route, action string, err error) error {
	code, message := fault.Code(err)
	isDenied := code == "AccessDeniedException" && !strings.Contains(message, "KMS")
	switch {
	case code == "UnrecognizedClientException" && to.region != p.region:
		return fmt.Errorf("%s: %w: the account has not opted in to the region; enable the region there, or take it out of REVOKER_REGIONS",
			action, fault.ErrDenied)
	case code == "UnrecognizedClientException":
		return fmt.Errorf("%s: %w: the account has not opted in to the region, or its role has been made again", action, fault.ErrDenied)
	case isDeniedByPolicy(message):
		return deniedByPolicy(action)
	case isDenied && to.credentials != nil:
		return fmt.Errorf("%w: the role %s lacks the permission %s, or a service control policy denies it; "+
			"give member-role.yaml the stack's prefixes", fault.ErrDenied, p.settings.MemberRole, action)
	case isDenied:
		return fmt.Errorf("%w: the permission %s is missing in this region, or a service control policy denies it", fault.ErrDenied, action)
	}
	return fault.AWS(action, err)
}

func isDeniedByPolicy(message string) bool {
	return strings.Contains(message, "service control policy")
}

func deniedByPolicy(action string) error {
	return fmt.Errorf("%s: %w by a service control policy; exempt revoker's roles from it, or take the place off the list",
		action, fault.ErrDenied)
}

const (
	// sessionTime leaves ten of the sixty minutes that a chained session lasts.
	sessionTime = 50 * time.Minute
	// sessionTrust is how long a session is kept although a call with it is refused. After that the role may have been made again.
	sessionTrust = time.Minute
)

// A session is the member role of one account, once it has been assumed.
// The SDK's own cache would go on with a call after its caller's deadline, and cannot tell how old its session is.
type session = flow.Cache[aws.Credentials]

func (p *Places) sessionIn(account string) *session {
	found, _ := p.sessions.LoadOrStore(account, &session{})
	return found.(*session)
}

// assume returns credentials for an account that has been checked.
func (p *Places) assume(ctx context.Context, account string) (aws.Credentials, error) {
	since := time.Now().Add(-sessionTime)
	return p.sessionIn(account).Get(ctx, since, func() (aws.Credentials, error) { return p.newSession(ctx, account) })
}

// newSession is the only place that assumes a role.
func (p *Places) newSession(ctx context.Context, account string) (aws.Credentials, error) {
	role := fmt.Sprintf("arn:%s:iam::%s:role/%s", p.identity.Load().Partition, account, p.settings.MemberRole)
	out, err := p.sts().AssumeRole(ctx, &sts.AssumeRoleInput{RoleArn: &role, RoleSessionName: &p.session})
	if err != nil {
		return aws.Credentials{}, p.explainRole(err)
	}
	if out.Credentials == nil {
		return aws.Credentials{}, errors.New("sts:AssumeRole gave no credentials")
	}
	return aws.Credentials{
		AccessKeyID: aws.ToString(out.Credentials.AccessKeyId), SecretAccessKey: aws.ToString(out.Credentials.SecretAccessKey),
		SessionToken: aws.ToString(out.Credentials.SessionToken),
	}, nil
}

// doubtSession has the next call assume the role again, unless it has just been assumed.
func (p *Places) doubtSession(account string) {
	p.sessionIn(account).Forget(time.Now().Add(-sessionTrust))
}

func (p *Places) explainRole(err error) error {
	code, message := fault.Code(err)
	switch {
	case isDeniedByPolicy(message):
		return deniedByPolicy("sts:AssumeRole")
	case code == "RegionDisabledException":
		return fmt.Errorf("sts:AssumeRole: %w: the account has turned STS off in %s; "+
			"activate that region in the account's IAM console, under Account settings", fault.ErrDenied, p.region)
	case code == "AccessDenied" && namesSessionAction(message):
		return fmt.Errorf("sts:AssumeRole: %w: this session has a source identity or transitive tags; allow sts:SetSourceIdentity and "+
			"sts:TagSession in the caller's own policy, and update the role %s from member-role.yaml",
			fault.ErrDenied, p.settings.MemberRole)
	case code == "AccessDenied":
		return fmt.Errorf("sts:AssumeRole: %w: the role %s is missing there, or does not trust this caller; "+
			"deploy member-role.yaml to the account", fault.ErrDenied, p.settings.MemberRole)
	}
	return fault.Beside(fault.AWS("sts:AssumeRole", err))
}

func namesSessionAction(message string) bool {
	return strings.Contains(message, "sts:SetSourceIdentity") || strings.Contains(message, "sts:TagSession")
}
