package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sts"

	"revoker/internal/fault"
	"revoker/internal/flow"
)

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
	case code == "AccessDenied":
		return fmt.Errorf("sts:AssumeRole: %w: the role %s is missing there, or does not trust this caller; "+
			"deploy member-role.yaml to the account", fault.ErrDenied, p.settings.MemberRole)
	}
	return fault.Beside(fault.AWS("sts:AssumeRole", err))
}
