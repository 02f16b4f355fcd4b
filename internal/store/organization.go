package store

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/organizations"
	"github.com/aws/aws-sdk-go-v2/service/organizations/types"

	"revoker/internal/fault"
	"revoker/internal/flow"
)

const (
	// membershipCache is how long an account that has left the organisation may still count.
	membershipCache = time.Minute
	// listingTries is high because all callers in the organisation share 8 calls a second.
	listingTries = 6
)

// An organization knows the active accounts.
type organization struct {
	client   func() *organizations.Client
	accounts flow.Cache[[]string]
}

func newOrganization(config aws.Config) *organization {
	connect := func() *organizations.Client {
		return organizations.NewFromConfig(config, func(o *organizations.Options) { o.RetryMaxAttempts = listingTries })
	}
	return &organization{client: sync.OnceValue(connect)}
}

// has asks again before it says no, since the account may just have joined.
func (o *organization) has(ctx context.Context, account string) (bool, error) {
	asked := time.Now()
	accounts, err := o.since(ctx, asked.Add(-membershipCache))
	if err == nil && !slices.Contains(accounts, account) {
		accounts, err = o.since(ctx, asked)
	}
	return slices.Contains(accounts, account), err
}

// since returns the active accounts, from a listing that began no earlier than that.
func (o *organization) since(ctx context.Context, earliest time.Time) ([]string, error) {
	accounts, err := o.accounts.Get(ctx, earliest, func() ([]string, error) { return o.list(ctx) })
	if err != nil {
		return nil, explainListing(err)
	}
	return accounts, nil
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
				return nil, &types.ServiceException{ErrorCodeOverride: aws.String("an account has no State")}
			}
			if account.State == types.AccountStateActive {
				accounts = append(accounts, aws.ToString(account.Id))
			}
		}
	}
	return accounts, nil
}

func explainListing(err error) error {
	code, _ := fault.Code(err)
	switch code {
	case "AccessDeniedException":
		return fmt.Errorf("organizations:ListAccounts: %w: it takes that permission, in the management account or in "+
			"a delegated administrator; otherwise give the accounts by their ids", fault.ErrDenied)
	case "AWSOrganizationsNotInUseException":
		return fmt.Errorf("organizations:ListAccounts: %w: this account is in no organisation; give the accounts by their ids",
			fault.ErrDenied)
	}
	return fault.Beside(fault.AWS("organizations:ListAccounts", err))
}
