// Package signin says why the user's AWS credentials cannot be had, and what to do about it.
package signin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/processcreds"
	"github.com/aws/aws-sdk-go-v2/credentials/ssocreds"
	"github.com/aws/smithy-go"

	"revoker/internal/fault"
)

// Explained returns the configuration's credentials, which fail with a fault.CredentialsError.
func Explained(c aws.Config) aws.CredentialsProvider {
	e := explained{provider: c.Credentials}
	for _, source := range c.ConfigSources {
		if profile, ok := source.(config.SharedConfig); ok {
			e.profile = profile
		}
	}
	return e
}

type explained struct {
	provider aws.CredentialsProvider
	profile  config.SharedConfig
}

// Retrieve implements aws.CredentialsProvider.
func (e explained) Retrieve(ctx context.Context) (aws.Credentials, error) {
	credentials, err := e.provider.Retrieve(ctx)
	if err != nil {
		return credentials, explain(err, e.profile)
	}
	return credentials, nil
}

// explain never quotes the SDK's error, which may hold what a credential process has printed.
func explain(err error, profile config.SharedConfig) error {
	source := sourceOf(profile)
	code, _ := fault.Code(err)
	service := lastService(err)
	isSSO := strings.HasPrefix(service, "SSO")
	_, unanswered := errors.AsType[*url.Error](err)
	_, processFailed := errors.AsType[*processcreds.ProviderError](err)
	_, badToken := errors.AsType[*ssocreds.InvalidTokenError](err)
	badCache := service != "SSO OIDC" && strings.Contains(err.Error(), "cached SSO token") // the SDK has no type for this
	sessionRefused := code == "UnauthorizedException" || code == "InvalidGrantException" ||
		code == "ExpiredTokenException" || code == "InvalidClientException"

	switch {
	case processFailed:
		return because("the credential_process of the profile %s gave no credentials. Run it by hand to see why", source)
	case unanswered && (isSSO || service == "STS"):
		return because("AWS %s gave no credentials: %s", service, fault.Cause(err))
	case badToken, badCache, isSSO && sessionRefused:
		return because("the SSO session of the profile %[1]s has expired. Run `aws sso login --profile %[1]s`", source)
	case isSSO:
		return because("AWS SSO gave no credentials for the profile %s (%s). Check its sso_account_id and sso_role_name",
			source, cmp.Or(code, "no error code"))
	case service == "STS":
		return because("the role %s could not be assumed (%s). Check its trust policy, and the credentials that ask for it",
			cmp.Or(profile.RoleARN, "in AWS_ROLE_ARN"), cmp.Or(code, "no error code"))
	}
	return fault.ErrNoCredentials
}

func because(format string, args ...any) error {
	return fault.CredentialsError(fmt.Sprintf(format, args...))
}

// sourceOf follows source_profile to the profile that the user signs in with.
func sourceOf(profile config.SharedConfig) string {
	for profile.Source != nil {
		profile = *profile.Source
	}
	return cmp.Or(profile.Profile, "default")
}

// lastService names the service whose call failed. A call to STS may itself have needed one to SSO.
func lastService(err error) string {
	service := ""
	for {
		call, ok := errors.AsType[*smithy.OperationError](err)
		if !ok {
			return service
		}
		service = call.ServiceID
		err = call.Err
	}
}
