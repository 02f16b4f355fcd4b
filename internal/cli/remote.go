package cli

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"revoker/internal/app"
	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/provider/all"
	"revoker/internal/provider/slack"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/sender"
	"revoker/internal/settings"
	"revoker/internal/token"
	"revoker/internal/token/redact"
)

// remote sends signed requests to a deployed endpoint.
type remote struct {
	transport http.RoundTripper
	url, key  string
	noActor   atomic.Bool // the endpoint is of a release that does not know the field
}

// checkRemoteSettings keeps the endpoint, which has settings of its own, from doing more than was asked here.
func (s *session) checkRemoteSettings(address string, policy settings.Settings) error {
	theirs, _ := policyOf(s.stackVariable) // the defaults, if there is no stack
	isStacks := s.stack != nil && (address == ofStack || strings.HasPrefix(address, s.stack.URL()))
	if !policy.Delete && (!isStacks || theirs.Delete) {
		return usage("--on-revoked mark (or REVOKER_ON_REVOKED) does not reach the endpoint, which may delete the secret; leave out --url, or tag the secret revoker:on-revoked=mark")
	}
	usedHere := []string{"stack", "keys-secret", "dry-run-senders", "endpoint-url"}
	// A variable for where a service is does no harm, and the sandbox sets them all.
	evenAsVariables := []string{"prefixes", "providers", "recovery-days", "trust-invalid-auth"}
	for _, f := range settingFlags {
		_, given := s.given(f.variable)
		if !slices.Contains(usedHere, f.name) && (s.flags.Changed(f.name) || given && slices.Contains(evenAsVariables, f.name)) {
			s.say("Warning: the endpoint does not see --%s (%s), and goes by its own setting.", f.name, f.variable)
		}
	}
	return nil
}

// ofStack stands for the stack's endpoint in --url.
const ofStack = "stack"

// newRemote takes the endpoint's base URL, or that of its route.
func (s *session) newRemote(ctx context.Context, address, keyFile string) (*remote, error) {
	if address == ofStack && s.stack != nil {
		address = s.stack.URL()
	}
	route, _ := sender.Named(job.FromWebhook)
	u, err := url.Parse(strings.TrimSpace(address))
	if err != nil || u.Host == "" || u.Scheme != "https" && (u.Scheme != "http" || !settings.IsLoopback(u.Hostname())) {
		return nil, usage("--url must be an https URL (http only on loopback), or the word stack together with --stack")
	}
	u.Path = strings.TrimSuffix(strings.TrimRight(u.Path, "/"), route.Path) + route.Path
	key, err := s.signingKey(ctx, keyFile, route.Name)
	if err != nil {
		return nil, err
	}
	if _, err := route.Sign(key, "", time.Now(), nil); err != nil {
		return nil, usageError{err}
	}
	return &remote{transport: cmp.Or(s.transport, http.DefaultTransport), url: u.String(), key: key}, nil
}

// try keeps the request's id from one try to the next, so that a repeat cannot harm a newer token.
func (r *remote) try(ctx context.Context, req job.Request) job.Attempt {
	result, status, err := r.post(ctx, req)
	if status == http.StatusBadRequest && req.Actor != "" {
		r.noActor.Store(true)
		result, status, err = r.post(ctx, req)
	}
	if leak, ok := req.Job.(job.Leak); ok && len(result.Tokens) == 1 {
		result = withShape(result, leak)
	}
	if result.Outcome != "" { // if it is pending, the endpoint's queue has it
		return job.Attempt{Result: result, Progress: job.Progress{Pin: result.Versions}}
	}
	message := fmt.Sprintf("The endpoint answered %d. %s", status, redact.Text(result.Message))
	if err != nil {
		message = "The endpoint did not answer: " + fault.Cause(err) + "."
	}
	return job.Attempt{Progress: req.Progress, Result: job.Result{
		Outcome: job.Failed, Message: strings.TrimSpace(message), Error: cmp.Or(result.Error, "no_answer"), Wait: result.Wait,
		Unfinished: err != nil || status == http.StatusTooManyRequests || status > http.StatusInternalServerError,
	}}
}

// withShape judges a value that the provider does not know by its shape in the whole input. The endpoint saw the value alone.
func withShape(result job.Result, leak job.Leak) job.Result {
	said := result.Tokens[0]
	if leak.Shape == token.ShapeOf(leak.Token) || said.Status != job.StatusUnconfirmed && said.Error != slack.InvalidAuth {
		return result
	}
	t := rules.NewTokenState(secret.StoredToken{Token: leak.Token, Shape: leak.Shape}, all.Providers)
	judged := rules.TokenStates{rules.Judge(t, provider.Answer{Says: provider.Unknown, Code: said.Error}, settings.Settings{}, time.Now())}
	if result.Outcome == job.DryRun {
		return rules.Tested(judged)
	}
	return rules.Conclude(judged)
}

func (r *remote) post(ctx context.Context, req job.Request) (result job.Result, status int, err error) {
	revocation, _ := req.Job.(job.Revoke)
	leak, _ := req.Job.(job.Leak)
	fields := map[string]any{"dry_run": req.DryRun}
	for name, value := range map[string]string{
		"secret_id": string(revocation.SecretID), "key": revocation.Which.Key, "token": leak.Token.Reveal(), "reason": req.Reason,
		"actor": when(!r.noActor.Load(), req.Actor),
	} {
		if value != "" {
			fields[name] = value
		}
	}
	if req.Progress.Pin != (job.Pin{}) {
		fields["versions"] = req.Progress.Pin
	}
	if revocation.Which.IsReplaced() {
		fields["version_stage"] = secret.Previous
	}
	body, _ := json.Marshal(fields) // strings and booleans
	route, _ := sender.Named(job.FromWebhook)
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, r.url, bytes.NewReader(body))
	if err != nil {
		return result, 0, err
	}
	request.Header, _ = route.Sign(r.key, req.ID, time.Now(), body) // the key has been checked
	request.Header.Set("Content-Type", "application/json")
	response, err := app.NoRedirects(r.transport).Do(request)
	if err != nil {
		return result, 0, err
	}
	defer response.Body.Close()
	_ = json.NewDecoder(io.LimitReader(response.Body, 4<<20)).Decode(&result) // anything else has no outcome
	if result.Outcome.Dead() && response.StatusCode != http.StatusOK {
		result.Outcome = ""
	}
	result.Wait = fault.RetryAfter(response.Header)
	return result, response.StatusCode, nil
}
