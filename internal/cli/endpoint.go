package cli

import (
	"context"
	"fmt"
	"os"
	"strings"

	"revoker/internal/cli/remote"
	"revoker/internal/job"
	"revoker/internal/settings"
	"revoker/internal/token/charset"
)

// ofStack stands for the stack's endpoint in --url.
const ofStack = "stack"

// connectRemote returns a client for the endpoint of --url.
func (s *session) connectRemote(ctx context.Context, env environment, address, keyFile string) (*remote.Client, error) {
	if address == ofStack && env.stack != nil {
		address = env.stack.URL()
	}
	routeURL, ok := remote.RouteURL(address)
	if !ok {
		return nil, usage("--url must be an https URL (http only on loopback), or the word stack together with --stack")
	}
	key, err := s.signingKey(ctx, keyFile, job.FromWebhook)
	if err != nil {
		return nil, err
	}
	client, err := remote.New(routeURL, key, s.transport, s.providers)
	if err != nil {
		return nil, usageError{err}
	}
	return client, nil
}

// checkRemoteSettings keeps the endpoint, which has settings of its own, from doing more than was asked here.
func (s *session) checkRemoteSettings(env environment, address string, policy settings.Settings) error {
	theirs, _ := env.stackPolicy()
	isStacks := env.stack != nil && (address == ofStack || strings.HasPrefix(address, env.stack.URL()))
	mayDelete := !isStacks || theirs.Delete
	if mayDelete && !policy.Delete {
		return usage("--on-revoked mark (or REVOKER_ON_REVOKED) does not reach the endpoint, which may delete the secret; " +
			"leave out --url, or tag the secret revoker:on-revoked=mark")
	}
	for _, setting := range s.settingFlags() {
		_, given := s.given(setting)
		// A variable for where a service is does no harm, and the sandbox sets them all.
		isMeant := s.flags.Changed(setting.Flag) || given && setting.Is(settings.Restricts)
		if isMeant && !setting.Is(settings.ForClient) {
			s.Say("Warning: the endpoint does not see --%s (%s), and goes by its own setting.", setting.Flag, setting.Variable)
		}
	}
	return nil
}

// signingKey never comes from an argument, where it would land in shell history.
func (s *session) signingKey(ctx context.Context, file, from string) (string, error) {
	env, err := s.environment()
	if err != nil {
		return "", err
	}
	key, isGiven := s.given(settings.SigningKey)
	switch {
	case file != "":
		data, err := os.ReadFile(file)
		text, _ := charset.Decode(data)
		return strings.TrimSpace(text), err
	case isGiven:
		return key, nil
	case env.get(settings.KeysSecret) == "":
		return "", usage("no signing key: set %s, or give --key-file, --stack or --keys-secret", settings.SigningKey.Variable)
	}
	a, err := s.connect(ctx)
	if err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(ctx, callTime)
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
