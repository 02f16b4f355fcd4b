package github

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"revoker/internal/fault"
	"revoker/internal/provider"
)

// Alerts reads and resolves secret scanning alerts. It never retries and never waits.
type Alerts struct {
	API   provider.API
	Token func(context.Context) (string, error)
}

// A RateLimitError is the error of a call that GitHub wants repeated after Wait.
type RateLimitError struct{ Wait time.Duration }

func (RateLimitError) Error() string { return "GitHub's rate limit is reached" }

// A notFoundError counts as a denial, since GitHub also says 404 of what a token may not see.
type notFoundError struct{ permission string }

func (e notFoundError) Error() string {
	return "GitHub has no such alert (404): check the repository and the number; if they are right, github_token must have " + e.permission
}

func (notFoundError) Unwrap() error { return fault.ErrDenied }

// Secret returns the value that leaked.
func (c *Alerts) Secret(ctx context.Context, alert provider.Alert) (string, error) {
	reply, err := c.call(ctx, http.MethodGet, alert, "", "read")
	if err == nil && reply.Text("secret") == "" {
		err = errors.New("GitHub's answer does not hold the secret")
	}
	return reply.Text("secret"), err
}

// Resolve closes the alert as revoked, on the word of the provider with this title. One that is closed already is left as it is.
func (c *Alerts) Resolve(ctx context.Context, alert provider.Alert, title string) error {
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

func (c *Alerts) call(ctx context.Context, method string, alert provider.Alert, body, access string) (provider.Reply, error) {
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
	case reply.Status == http.StatusNotFound:
		return reply, notFoundError{permission}
	case reply.Status == http.StatusUnauthorized, reply.Status == http.StatusForbidden:
		return reply, fmt.Errorf("%w: GitHub answered %d; github_token must be valid and have %s",
			fault.ErrDenied, reply.Status, permission)
	}
	return reply, fmt.Errorf("GitHub answered %d", reply.Status)
}

// Each of these has the repository and the number.
var (
	shortForm = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^([^/]+/[^/#]+)#(\d+)$`) })
	pagePath  = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^/([^/]+/[^/]+)/security/secret-scanning/(\d+)/*$`) })
	apiPath   = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`/repos/([^/]+/[^/]+)/secret-scanning/alerts/(\d+)(?:/locations)?/*$`)
	})
)

var errNoAlert = errors.New("that is not a secret scanning alert; " +
	"give OWNER/REPO#7, or its address, such as https://github.com/OWNER/REPO/security/secret-scanning/7")

// ParseAlert reads OWNER/REPO#7, or the address of an alert's page or of its route in the API.
// It refuses an address of any other GitHub than the one at api, where the same name and number are another alert.
func ParseAlert(text, api string) (provider.Alert, error) {
	text = strings.Trim(text, " \t\r\n<>")
	if match := shortForm().FindStringSubmatch(text); match != nil {
		return alertOf(match)
	}
	if !strings.Contains(text, "://") {
		text = "https://" + text
	}
	address, err := url.Parse(text)
	if err != nil || address.Scheme != "https" && address.Scheme != "http" {
		return provider.Alert{}, errNoAlert
	}
	match := pagePath().FindStringSubmatch(address.Path)
	if match == nil {
		match = apiPath().FindStringSubmatch(address.Path)
	}
	if match == nil {
		return provider.Alert{}, errNoAlert
	}
	base, err := url.Parse(api)
	if err != nil {
		return provider.Alert{}, err
	}
	if !slices.Contains(hostsOf(base), hostOf(address)) {
		return provider.Alert{}, fmt.Errorf("the alert is on %s, but revoker's GitHub is %s, so nothing was sent; "+
			"check the address, and --stack or --github-url", hostOf(address), hostOf(base))
	}
	return alertOf(match)
}

func alertOf(match []string) (provider.Alert, error) {
	number, err := strconv.ParseInt(match[2], 10, 64)
	alert := provider.Alert{Repository: match[1], Number: number}
	if err != nil || !alert.Valid() {
		return provider.Alert{}, errNoAlert
	}
	return alert, nil
}

func hostOf(address *url.URL) string {
	return strings.TrimSuffix(strings.ToLower(address.Host), ":443")
}

// hostsOf returns the hosts of an API and of its web pages. One on loopback, such as the sandbox, stands in for github.com.
func hostsOf(api *url.URL) []string {
	site := strings.TrimPrefix(hostOf(api), "api.")
	isStandIn := api.Hostname() == "localhost" || net.ParseIP(api.Hostname()).IsLoopback()
	if site == "github.com" || isStandIn {
		return []string{hostOf(api), "github.com", "www.github.com", "api.github.com"}
	}
	return []string{hostOf(api), site}
}
