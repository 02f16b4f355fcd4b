// Package remote sends signed requests to a deployed endpoint, for --url.
package remote

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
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
	"revoker/internal/provider/slack"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/sender"
	"revoker/internal/settings"
	"revoker/internal/token"
	"revoker/internal/token/redact"
)

// A Client talks to one endpoint. It is safe for concurrent use.
type Client struct {
	transport http.RoundTripper
	providers provider.Set
	url, key  string
	noActor   atomic.Bool // the endpoint is of a release that does not know the field
}

// RouteURL takes the endpoint's base URL, or that of its route. It refuses one that would send tokens over a network in the clear.
func RouteURL(address string) (string, bool) {
	u, err := url.Parse(strings.TrimSpace(address))
	if err != nil || u.Host == "" {
		return "", false
	}
	isLocal := u.Scheme == "http" && settings.IsLoopback(u.Hostname())
	if u.Scheme != "https" && !isLocal {
		return "", false
	}
	route, _ := sender.Named(job.FromWebhook)
	u.Path = strings.TrimSuffix(strings.TrimRight(u.Path, "/"), route.Path) + route.Path
	return u.String(), true
}

// New fails if the key cannot sign. A nil transport is the usual one.
func New(routeURL, key string, transport http.RoundTripper, providers provider.Set) (*Client, error) {
	route, _ := sender.Named(job.FromWebhook)
	if _, err := route.Sign(key, "", time.Now(), []byte{}); err != nil {
		return nil, err
	}
	return &Client{transport: cmp.Or(transport, http.DefaultTransport), providers: providers, url: routeURL, key: key}, nil
}

// Forge sends a request that is signed with a made-up key. It returns the answer's status, or zero if there is none.
func (c *Client) Forge(ctx context.Context, req job.Request) int {
	forger := &Client{transport: c.transport, url: c.url, key: rand.Text()[:24]}
	_, status, _ := forger.post(ctx, req)
	return status
}

// Try keeps the request's id from one try to the next, so that a repeat cannot harm a newer token.
func (c *Client) Try(ctx context.Context, req job.Request) job.Attempt {
	result, status, err := c.post(ctx, req)
	if status == http.StatusBadRequest && req.Actor != "" {
		c.noActor.Store(true)
		result, status, err = c.post(ctx, req)
	}
	if leak, ok := req.Job.(job.Leak); ok && len(result.Tokens) > 0 {
		ts := rules.LeakedTokens(leak, c.providers)
		if len(result.Tokens) < len(ts) && isUnknown(result.Tokens[0]) {
			return c.tryBeginning(ctx, req, result, ts[1])
		}
		result = c.withShape(result, leak)
	}
	if result.Outcome != "" { // if it is pending, the endpoint's queue has it
		return job.Attempt{Result: result, Progress: job.Progress{Pin: result.Versions}}
	}
	message := fmt.Sprintf("The endpoint answered %d. %s", status, redact.Text(result.Message))
	if err != nil {
		message = "The endpoint did not answer: " + fault.Cause(err) + "."
	}
	mayPass := err != nil || status == http.StatusTooManyRequests || status > http.StatusInternalServerError
	return job.Attempt{Progress: req.Progress, Result: job.Result{
		Outcome: job.Failed, Message: strings.TrimSpace(message), Error: cmp.Or(result.Error, "no_answer"),
		Retry: job.Retry{Unfinished: mayPass, Wait: result.Wait},
	}}
}

// tryBeginning is for an endpoint of an earlier release, which has sent an overlong value without its beginning.
// The answer for the beginning takes the place of that for the value, unless the provider knows neither.
func (c *Client) tryBeginning(ctx context.Context, req job.Request, ofValue job.Result, beginning rules.TokenState) job.Attempt {
	req.ID += "-beginning"
	req.Job = job.Leak{Token: beginning.Value, Shape: beginning.Looks}
	attempt := c.Try(ctx, req)
	if slices.ContainsFunc(attempt.Tokens, isUnknown) {
		ofValue.Tokens = append(ofValue.Tokens, attempt.Tokens...)
		return job.Attempt{Result: ofValue}
	}
	return attempt
}

func isUnknown(said job.TokenResult) bool {
	return said.Status == job.StatusUnconfirmed || said.Status == job.StatusIgnored || said.Error == slack.InvalidAuth
}

// withShape judges a value that the provider does not know by its shape in the whole input. The endpoint saw the value alone.
func (c *Client) withShape(result job.Result, leak job.Leak) job.Result {
	said := result.Tokens[0]
	isExplained := leak.Shape == token.Piece || leak.Shape == token.Overlong
	beginningDecides := len(result.Tokens) > 1 && (!isExplained || !isUnknown(result.Tokens[1]))
	if !isUnknown(said) || beginningDecides || leak.Shape == token.ShapeOf(leak.Token) {
		return result
	}
	t := rules.NewTokenState(secret.StoredToken{Token: leak.Token, Shape: leak.Shape}, c.providers)
	judged := rules.TokenStates{rules.Judge(t, provider.Answer{Says: provider.Unknown, Code: said.Error}, settings.Settings{}, time.Now())}
	if result.Outcome == job.DryRun {
		return rules.Tested(judged)
	}
	return rules.Conclude(judged)
}

func (c *Client) bodyOf(req job.Request) []byte {
	revocation, _ := req.Job.(job.Revoke)
	leak, _ := req.Job.(job.Leak)
	fields := map[string]any{"dry_run": req.DryRun}
	for name, value := range map[string]string{
		"secret_id": string(revocation.SecretID), "key": revocation.Which.Key, "token": leak.Token.Reveal(), "reason": req.Reason,
		"actor": req.Actor,
	} {
		if value != "" {
			fields[name] = value
		}
	}
	if c.noActor.Load() {
		delete(fields, "actor")
	}
	if req.Progress.Pin != (job.Pin{}) {
		fields["versions"] = req.Progress.Pin
	}
	if revocation.Which.IsReplaced() {
		fields["version_stage"] = secret.Previous
	}
	body, _ := json.Marshal(fields) // strings and booleans
	return body
}

func (c *Client) post(ctx context.Context, req job.Request) (result job.Result, status int, err error) {
	body := c.bodyOf(req)
	route, _ := sender.Named(job.FromWebhook)
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.url, bytes.NewReader(body))
	if err != nil {
		return result, 0, err
	}
	request.Header, _ = route.Sign(c.key, req.ID, time.Now(), body) // the key has been checked
	request.Header.Set("Content-Type", "application/json")
	response, err := app.NoRedirects(c.transport).Do(request)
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
