// Package github reads and resolves secret scanning alerts.
package github

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"revoker/internal/fault"
)

// An Alert names one secret scanning alert.
type Alert struct {
	Repository string `json:"repository"` // owner/name
	Number     int64  `json:"number"`
}

// Valid reports whether the alert can be put into a URL's path as it is.
func (a Alert) Valid() bool {
	const allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-"
	isName := func(name string) bool { return strings.Trim(name, ".") != "" && strings.Trim(name, allowed) == "" }
	owner, name, _ := strings.Cut(a.Repository, "/")
	return isName(owner) && isName(name) && len(a.Repository) < 256 && a.Number > 0
}

// A Client calls GitHub's REST API. It never retries and never waits.
type Client struct {
	URL   string       // ends in a slash
	HTTP  *http.Client // must not follow redirects
	Token func(context.Context) (string, error)
}

// A RateLimitError is the error of a call that GitHub wants repeated after Wait.
type RateLimitError struct{ Wait time.Duration }

func (RateLimitError) Error() string { return "GitHub's rate limit is reached" }

// Secret returns the value that leaked.
func (c *Client) Secret(ctx context.Context, alert Alert) (string, error) {
	body, err := c.call(ctx, http.MethodGet, alert, "", "read")
	if err != nil {
		return "", err
	}
	var reply struct {
		Secret string `json:"secret"`
	}
	if json.Unmarshal(body, &reply) != nil || reply.Secret == "" {
		return "", errors.New("GitHub's answer does not hold the secret")
	}
	return reply.Secret, nil
}

// Resolve closes the alert as revoked.
func (c *Client) Resolve(ctx context.Context, alert Alert) error {
	_, err := c.call(ctx, http.MethodPatch, alert, `{"state":"resolved","resolution":"revoked","resolution_comment":"Slack confirmed it to revoker."}`, "write")
	return err
}

func (c *Client) call(ctx context.Context, method string, alert Alert, body, access string) ([]byte, error) {
	permission := fmt.Sprintf(`the permission "Secret scanning alerts" (%s) on %s`, access, alert.Repository)
	token, err := c.Token(ctx)
	switch {
	case err != nil:
		return nil, err
	case token == "":
		return nil, fmt.Errorf("%w: the keys secret has no github_token; add one with %s", fault.ErrDenied, permission)
	}
	url := fmt.Sprintf("%srepos/%s/secret-scanning/alerts/%d", c.URL, alert.Repository, alert.Number)
	request, err := http.NewRequestWithContext(ctx, method, url, strings.NewReader(body))
	if err != nil || !alert.Valid() {
		return nil, errors.New("the alert's repository or number is malformed")
	}
	request.Header.Set("Authorization", "Bearer "+token)
	request.Header.Set("Accept", "application/vnd.github+json")
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "revoker")
	response, err := c.HTTP.Do(request)
	if err != nil {
		return nil, errors.New("GitHub did not answer (" + fault.Network(err) + ")")
	}
	defer response.Body.Close()

	switch status, wait := response.StatusCode, waitFor(response.Header); {
	case status == http.StatusOK:
		reply, _ := io.ReadAll(io.LimitReader(response.Body, 1<<20)) // a cut-off body does not parse
		return reply, nil
	case status == http.StatusTooManyRequests, status == http.StatusForbidden && wait > 0:
		return nil, RateLimitError{cmp.Or(wait, time.Minute)}
	case status == http.StatusUnauthorized, status == http.StatusForbidden, status == http.StatusNotFound:
		// GitHub says 404 of what a token may not see.
		return nil, fmt.Errorf("%w: GitHub answered %d; github_token must be valid and have %s", fault.ErrDenied, status, permission)
	default:
		return nil, fmt.Errorf("GitHub answered %d", status)
	}
}

// waitFor reads how long a rate limit lasts, or zero if the headers tell of none.
func waitFor(header http.Header) time.Duration {
	wait := fault.RetryAfter(header)
	if wait == 0 && header.Get("X-Ratelimit-Remaining") == "0" {
		reset, _ := strconv.ParseInt(header.Get("X-Ratelimit-Reset"), 10, 64)
		wait = max(time.Until(time.Unix(reset, 0)).Round(time.Second)+time.Second, time.Second)
	}
	return wait
}
