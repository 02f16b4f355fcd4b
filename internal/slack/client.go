package slack

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"revoker/internal/fault"
)

// A Client calls Slack's Web API. It never retries and never waits: its callers decide that.
type Client struct {
	URL  string       // ends in a slash
	HTTP *http.Client // must not follow redirects
}

// An Answer is what came of one call.
type Answer struct {
	OK bool
	// Error is Slack's error code. With Silent, it says what came in place of an answer.
	Error string
	// Silent is set when Slack said nothing of the token: no reply, HTTP 429 or 5xx, or no boolean "ok".
	Silent     bool
	RetryAfter time.Duration

	Revoked  bool     // from auth.revoke
	Identity Identity // from auth.test
}

// An Identity is whom a token speaks for. Any field may be empty.
type Identity struct {
	Team   string `json:"team,omitempty"`
	TeamID string `json:"team_id,omitempty"`
	User   string `json:"user,omitempty"`
}

// Revoke calls auth.revoke.
func (c *Client) Revoke(ctx context.Context, token Token) Answer {
	answer, fields := c.call(ctx, "auth.revoke", "Bearer "+token.Reveal(), nil)
	answer.Revoked = fields["revoked"] == true
	return answer
}

// Test calls auth.test.
func (c *Client) Test(ctx context.Context, token Token) Answer {
	answer, fields := c.call(ctx, "auth.test", "Bearer "+token.Reveal(), nil)
	answer.Identity = Identity{Team: fields.text("team"), TeamID: fields.text("team_id"), User: fields.text("user")}
	return answer
}

// Ping calls api.test, which needs no token.
func (c *Client) Ping(ctx context.Context) Answer {
	answer, _ := c.call(ctx, "api.test", "", nil)
	return answer
}

// fields is a reply, kept untyped so that one odd field does not cost the others.
type fields map[string]any

func (f fields) text(name string) string {
	text, _ := f[name].(string)
	return text
}

func (c *Client) call(ctx context.Context, method, authorization string, form url.Values) (Answer, fields) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.URL+method, strings.NewReader(form.Encode()))
	if err != nil {
		return Answer{Silent: true, Error: "bad_url"}, nil
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if form == nil {
		// Unlike a refresh, these calls can be repeated, which lets net/http get past a connection that died while idle.
		request.Header["Idempotency-Key"] = nil
	}
	if authorization != "" {
		request.Header.Set("Authorization", authorization)
	}
	response, err := c.HTTP.Do(request)
	if err != nil {
		return Answer{Silent: true, Error: fault.Network(err)}, nil
	}
	defer response.Body.Close()

	var reply fields
	body, _ := io.ReadAll(io.LimitReader(response.Body, 256<<10))
	_ = json.Unmarshal(body, &reply) // a broken or cut-off body leaves no "ok"
	ok, isSlack := reply["ok"].(bool)
	answer := Answer{RetryAfter: fault.RetryAfter(response.Header)}
	switch status := response.StatusCode; {
	case status == http.StatusTooManyRequests:
		answer.Silent, answer.Error = true, "ratelimited"
	case status >= 500, status != http.StatusOK && (ok || !isSlack):
		answer.Silent, answer.Error = true, fmt.Sprint("http_", status)
	case !isSlack:
		answer.Silent, answer.Error = true, "not_slack"
	case ok:
		answer.OK = true
		return answer, reply
	default:
		answer.Error = code(reply.text("error"))
	}
	return answer, nil
}

// code lets only what looks like an error code through, since it ends up in logs and tags.
func code(text string) string {
	if text == "" || len(text) > 64 || runEnd(text, 0, "_") != len(text) {
		return "unknown_error"
	}
	return text
}
