package github

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"revoker/internal/fault"
	"revoker/internal/provider"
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

// Alerts reads and resolves secret scanning alerts. It never retries and never waits.
type Alerts struct {
	API   provider.API
	Token func(context.Context) (string, error)
}

// A RateLimitError is the error of a call that GitHub wants repeated after Wait.
type RateLimitError struct{ Wait time.Duration }

func (RateLimitError) Error() string { return "GitHub's rate limit is reached" }

// Secret returns the value that leaked.
func (c *Alerts) Secret(ctx context.Context, alert Alert) (string, error) {
	reply, err := c.call(ctx, http.MethodGet, alert, "", "read")
	if err == nil && reply.Text("secret") == "" {
		err = errors.New("GitHub's answer does not hold the secret")
	}
	return reply.Text("secret"), err
}

// Resolve closes the alert as revoked, on the word of the provider with this title. One that is closed already is left as it is.
func (c *Alerts) Resolve(ctx context.Context, alert Alert, title string) error {
	body := fmt.Sprintf(`{"state":"resolved","resolution":"revoked","resolution_comment":"%s confirmed it to revoker."}`, title)
	reply, err := c.call(ctx, http.MethodPatch, alert, body, "write")
	if reply.Status != http.StatusBadRequest && reply.Status != http.StatusUnprocessableEntity {
		return err
	}
	// GitHub refuses to resolve an alert twice, but has other causes for the same answer.
	now, readErr := c.call(ctx, http.MethodGet, alert, "", "read")
	if now.Text("state") == "resolved" {
		return nil
	}
	return cmp.Or(readErr, err)
}

func (c *Alerts) call(ctx context.Context, method string, alert Alert, body, access string) (provider.Reply, error) {
	permission := fmt.Sprintf(`the permission "Secret scanning alerts" (%s) on %s`, access, alert.Repository)
	token, err := c.Token(ctx)
	switch {
	case err != nil:
		return provider.Reply{}, err
	case token == "":
		return provider.Reply{}, fmt.Errorf("%w: the keys secret has no github_token; add one with %s", fault.ErrDenied, permission)
	case !alert.Valid():
		return provider.Reply{}, errors.New("the alert's repository or number is malformed")
	}
	header := http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {"application/json"}}
	reply, err := c.follow(ctx, method, alert, header, body)
	if err != nil {
		return reply, err
	}
	answer, failed := failure(reply)
	switch {
	case failed && answer.Code == provider.RateLimited:
		return reply, RateLimitError{answer.Wait}
	case failed:
		return reply, errors.New(cmp.Or(answer.Cause, answer.Code))
	case reply.Status == http.StatusOK:
		return reply, nil
	case reply.Status == http.StatusForbidden && method == http.MethodPatch:
		return reply, fmt.Errorf("%w: GitHub answered 403; a reviewer may be needed to close this alert, so close it in GitHub;"+
			" otherwise github_token must have %s", fault.ErrDenied, permission)
	case reply.Status == http.StatusUnauthorized, reply.Status == http.StatusForbidden, reply.Status == http.StatusNotFound:
		// GitHub says 404 of what a token may not see.
		return reply, fmt.Errorf("%w: GitHub answered %d; github_token must be valid and have %s",
			fault.ErrDenied, reply.Status, permission)
	}
	return reply, fmt.Errorf("GitHub answered %d", reply.Status)
}
