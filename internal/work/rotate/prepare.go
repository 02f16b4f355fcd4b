package rotate

import (
	"context"
	"errors"
	"fmt"

	"revoker/internal/job"
	"revoker/internal/provider/slack"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

// maxValue is Secrets Manager's limit, less room for tokens that have grown.
const maxValue = 63 << 10

var (
	errNoPair = errors.New("the secret holds no access token with its refresh token; " +
		"turn on token rotation in the Slack app, and store both")
	errNoClient = errors.New("client_id and client_secret are missing; put them (client_id alone for a PKCE app) in the secret, " +
		"or in one that the tag revoker:client names (config for configuration tokens)")
)

func noneRenewed(problems []job.Reason) error {
	return errors.New("no token was renewed: " + job.Join(problems, "; "))
}

// checkPairs returns an error unless the value holds a pair, with the keys if it is unclear which tokens make one.
func checkPairs(d secret.Description, value secret.Value) error {
	if len(value.Pairs()) > 0 {
		return nil
	}
	if _, problems := rules.RenewablePairs(d, value); len(problems) > 0 {
		return noneRenewed(problems)
	}
	return errNoPair
}

// prepare reads all that a renewal needs, and fails before any refresh token is spent if something is missing.
func (r *Rotator) prepare(ctx context.Context, d secret.Description) (secret.Value, slack.Credentials, error) {
	value, err := r.Store.Read(ctx, d.ARN, secret.Current)
	if err != nil {
		return value, slack.Credentials{}, err
	}
	if err := checkPairs(d, value); err != nil {
		return value, slack.Credentials{}, err
	}
	if len(value.Reveal()) > maxValue {
		return value, slack.Credentials{}, errors.New("the value is too near 64 KiB for a new pair to be sure to fit")
	}
	app, err := r.credentials(ctx, tags.ReadOwnerTags(d).Client, value)
	return value, app, err
}

// credentials returns the app's: from the secret that the tag revoker:client names, or with no such tag from the value itself.
func (r *Rotator) credentials(ctx context.Context, client string, value secret.Value) (slack.Credentials, error) {
	if client == tags.ConfigClient {
		return slack.Credentials{}, nil
	}
	if client == "" {
		return credentialsIn(value)
	}
	if !r.Settings.Covers(secret.Address(client)) {
		return slack.Credentials{}, errors.New("the tag revoker:client must be config, or name a secret under REVOKER_PREFIXES")
	}
	holder, err := r.Store.Read(ctx, secret.Address(client), secret.Current)
	if err != nil {
		return slack.Credentials{}, fmt.Errorf("the secret that revoker:client names could not be read: %w", err)
	}
	return credentialsIn(holder)
}

func credentialsIn(value secret.Value) (slack.Credentials, error) {
	id, clientSecret := value.Client()
	if id == "" {
		return slack.Credentials{}, errNoClient
	}
	return slack.Credentials{ID: id, Secret: clientSecret}, nil
}
