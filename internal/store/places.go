package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/arn"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/service/organizations"
	"github.com/aws/aws-sdk-go-v2/service/organizations/types"
	"github.com/aws/aws-sdk-go-v2/service/sts"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/slice"
)

// Places knows which accounts and regions are listed, and how each is reached. It is safe for concurrent use.
// If only home is listed, it makes no call, and takes every address to be at home.
type Places struct {
	settings settings.Places
	region   string   // home's
	regions  []string // with home's first
	sts      func() *sts.Client
	session  string

	identity     atomic.Pointer[arn.ARN] // any ARN of home's account
	home         flow.Cache[secret.Place]
	organization *organization
	sessions     sync.Map // of *session, by account
}

// OnlyHome returns the Places of a store that makes every call with its client's own credentials, in its client's region.
func OnlyHome() *Places { return &Places{} }

// NewPlaces makes no call. session is the name that the members' CloudTrail shows.
func NewPlaces(set settings.Places, config aws.Config, session string) *Places {
	if !set.Several() {
		return OnlyHome()
	}
	others := slice.Without(set.Regions, func(region string) bool { return region == config.Region })
	return &Places{
		settings: set, region: config.Region, regions: append([]string{config.Region}, others...), session: session,
		sts:          sync.OnceValue(func() *sts.Client { return sts.NewFromConfig(config) }),
		organization: newOrganization(config),
	}
}

// Several reports whether there may be more than home.
func (p *Places) Several() bool { return p.settings.Several() }

// Home returns home's place. It asks STS, unless the account is known already.
func (p *Places) Home(ctx context.Context) (secret.Place, error) {
	if !p.Several() || p.identity.Load() != nil {
		return p.knownHome(), nil
	}
	return p.home.Get(ctx, time.Time{}, func() (secret.Place, error) { return p.askForHome(ctx) })
}

func (p *Places) askForHome(ctx context.Context) (secret.Place, error) {
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	out, err := p.sts().GetCallerIdentity(ctx, &sts.GetCallerIdentityInput{})
	if err != nil {
		return secret.Place{}, fault.Beside(fault.AWS("sts:GetCallerIdentity", err))
	}
	p.SeenAtHome(aws.ToString(out.Arn))
	if p.identity.Load() == nil {
		return secret.Place{}, errors.New("sts:GetCallerIdentity named no account")
	}
	return p.knownHome(), nil
}

// SeenAtHome takes home's account from the ARN of something that is there, which may spare a call to STS.
func (p *Places) SeenAtHome(text string) {
	parsed, err := arn.Parse(text)
	if p.Several() && err == nil {
		p.identity.CompareAndSwap(nil, &parsed)
	}
}

// knownHome returns home's place, with no account if that is not known yet.
func (p *Places) knownHome() secret.Place {
	identity := p.identity.Load()
	if identity == nil {
		return secret.Place{Region: p.region}
	}
	return secret.Place{Account: identity.AccountID, Region: p.region}
}

// IsKnownHome reports whether the address is known to be at home, without a call.
func (p *Places) IsKnownHome(address secret.Address) bool {
	at := address.Place()
	return !p.Several() || !at.IsNamed() || at == p.knownHome()
}

// Locate returns the place that a result names for a secret. It names none if there is only home, or no such place can exist.
func (p *Places) Locate(address secret.Address) secret.Place {
	if p.IsKnownHome(address) {
		return p.knownHome()
	}
	at := address.Place()
	if !settings.IsAccount(at.Account) || !settings.IsRegion(at.Region) {
		return secret.Place{}
	}
	return at
}

// Check returns fault.ErrUnlisted if the place is not listed, and another error if that cannot be told. It makes no call there.
func (p *Places) Check(ctx context.Context, at secret.Place) error {
	if !slices.Contains(p.regions, at.Region) || !settings.IsAccount(at.Account) {
		return fault.ErrUnlisted
	}
	home, err := p.Home(ctx)
	if err != nil {
		return err
	}
	if at.Account == home.Account || slices.Contains(p.settings.Accounts, at.Account) {
		return nil
	}
	if !p.settings.Organization {
		return fault.ErrUnlisted
	}
	isListed, err := p.organization.has(ctx, at.Account)
	if err != nil {
		return fmt.Errorf("whether the account %s is listed cannot be told: %w", at.Account, err)
	}
	if !isListed {
		return fault.ErrUnlisted
	}
	return nil
}

// Expected returns the areas that are listed, without a call. It takes the organisation's accounts from areas that were seen before.
func (p *Places) Expected(home secret.Place, seen []secret.Area) []secret.Area {
	accounts := append([]string{home.Account}, p.settings.Accounts...)
	if !p.settings.Organization {
		return p.areasOf(accounts)
	}
	for _, area := range seen {
		if !area.IsOtherAccounts {
			accounts = append(accounts, area.Account)
		}
	}
	return append(p.areasOf(accounts), secret.OtherAccounts)
}

// areasOf returns every listed region of the accounts, each once, in the order of the accounts' ids.
func (p *Places) areasOf(accounts []string) (places []secret.Area) {
	for _, account := range slice.SortedSet(accounts) {
		for _, region := range p.regions {
			places = append(places, secret.Place{Account: account, Region: region}.Area())
		}
	}
	return places
}

const (
	// membershipCache is how long an account that has left the organisation may still count.
	membershipCache = time.Minute
	// organizationTries is high because all callers in the organisation share 8 listings and 20 descriptions a second.
	// The waits between them add up to 7 seconds at most, which is within callTime.
	organizationTries = 7
	firstBackoff      = 200 * time.Millisecond
	longestBackoff    = 2 * time.Second
)

var errNoState = errors.New("AWS Organizations gave an account with no State")

// An organization knows the active accounts.
type organization struct {
	client   func() *organizations.Client
	accounts flow.Cache[[]string]
	members  sync.Map // of *flow.Cache[membership], by account
}

func newOrganization(config aws.Config) *organization {
	connect := func() *organizations.Client {
		return organizations.NewFromConfig(config, func(o *organizations.Options) {
			o.RetryMaxAttempts = organizationTries
			o.Retryer = retry.NewStandard(func(o *retry.StandardOptions) {
				o.RateLimiter = ratelimit.None
				o.Backoff = retry.BackoffDelayerFunc(backoff)
			})
		})
	}
	return &organization{client: sync.OnceValue(connect)}
}

// backoff doubles, and takes up to half off.
func backoff(attempt int, _ error) (time.Duration, error) {
	wait := min(firstBackoff<<(attempt-1), longestBackoff)
	return wait - flow.Jitter(wait/2, time.Now().Format(time.RFC3339Nano)), nil
}

// A membership is what a description has shown of one account.
type membership int

const (
	isNoMember membership = iota
	isMember
	mayNotDescribe // a policy that was written for an earlier release allows only the listing
)

// has keeps no "no", since an account may just have joined.
func (o *organization) has(ctx context.Context, account string) (bool, error) {
	asked := time.Now()
	earliest := asked.Add(-membershipCache)
	if slices.Contains(o.accounts.Kept(earliest), account) {
		return true, nil
	}
	cache, _ := o.members.LoadOrStore(account, &flow.Cache[membership]{})
	shown, err := cache.(*flow.Cache[membership]).Get(ctx, earliest, func() (membership, error) { return o.describe(ctx, account) })
	if shown == isNoMember {
		o.members.CompareAndDelete(account, cache)
	}
	if shown != mayNotDescribe {
		return shown == isMember, err
	}
	accounts, err := o.since(ctx, earliest) // which may be a listing that has begun already
	if err == nil && !slices.Contains(accounts, account) {
		accounts, err = o.since(ctx, asked)
	}
	return slices.Contains(accounts, account), err
}

func (o *organization) describe(ctx context.Context, account string) (membership, error) {
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	out, err := o.client().DescribeAccount(ctx, &organizations.DescribeAccountInput{AccountId: &account})
	code, _ := fault.Code(err)
	switch {
	case code == "AccountNotFoundException":
		return isNoMember, nil
	case code == "AccessDeniedException":
		return mayNotDescribe, nil
	case err != nil:
		return isNoMember, explainOrganization("organizations:DescribeAccount", err)
	case out.Account == nil || out.Account.State == "":
		return isNoMember, errNoState
	case out.Account.State != types.AccountStateActive:
		return isNoMember, nil
	}
	return isMember, nil
}

// since returns the active accounts, from a listing that began no earlier than that.
func (o *organization) since(ctx context.Context, earliest time.Time) ([]string, error) {
	accounts, err := o.accounts.Get(ctx, earliest, func() ([]string, error) { return o.list(ctx) })
	if err != nil && !errors.Is(err, errNoState) {
		return nil, explainOrganization("organizations:ListAccounts", err)
	}
	return accounts, err
}

func (o *organization) list(ctx context.Context) (accounts []string, err error) {
	for pages := organizations.NewListAccountsPaginator(o.client(), &organizations.ListAccountsInput{}); pages.HasMorePages(); {
		call, cancel := context.WithTimeout(ctx, callTime)
		page, err := pages.NextPage(call)
		cancel()
		if err != nil {
			return nil, err
		}
		for _, account := range page.Accounts {
			if account.State == "" {
				return nil, errNoState
			}
			if account.State == types.AccountStateActive {
				accounts = append(accounts, aws.ToString(account.Id))
			}
		}
	}
	return accounts, nil
}

func explainOrganization(action string, err error) error {
	code, _ := fault.Code(err)
	switch code {
	case "AccessDeniedException":
		return fmt.Errorf("%s: %w: it takes that permission, in the management account or in "+
			"a delegated administrator; otherwise give the accounts by their ids", action, fault.ErrDenied)
	case "AWSOrganizationsNotInUseException":
		return fmt.Errorf("%s: %w: this account is in no organisation; give the accounts by their ids", action, fault.ErrDenied)
	}
	return fault.Beside(fault.AWS(action, err))
}
