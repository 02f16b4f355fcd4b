package cli

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"revoker/internal/cli/remote"
	"revoker/internal/job"
	"revoker/internal/settings"
	"revoker/internal/token/charset"
)

// ofStack stands for the stack's endpoint in --url.
const ofStack = "stack"

const keyVariable = "REVOKER_SIGNING_KEY"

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
	usedHere := []string{"stack", "keys-secret", "dry-run-senders", "endpoint-url"}
	// A variable for where a service is does no harm, and the sandbox sets them all.
	evenAsVariables := []string{"prefixes", "providers", "recovery-days", "trust-invalid-auth", "accounts", "regions"}
	for _, f := range settingFlags(s.providers) {
		_, given := s.given(f.variable)
		isMeant := s.flags.Changed(f.name) || given && slices.Contains(evenAsVariables, f.name)
		if isMeant && !slices.Contains(usedHere, f.name) {
			s.Say("Warning: the endpoint does not see --%s (%s), and goes by its own setting.", f.name, f.variable)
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
	switch {
	case file != "":
		data, err := os.ReadFile(file)
		text, _ := charset.Decode(data)
		return strings.TrimSpace(text), err
	case strings.TrimSpace(s.variable(keyVariable)) != "":
		return strings.TrimSpace(s.variable(keyVariable)), nil
	case env.get("REVOKER_KEYS_SECRET") == "":
		return "", usage("no signing key: set %s, or give --key-file, --stack or --keys-secret", keyVariable)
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
