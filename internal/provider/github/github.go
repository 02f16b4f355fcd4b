// Package github knows GitHub's tokens, and the calls that test and revoke them.
package github

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"revoker/internal/fault"
	"revoker/internal/provider"
	"revoker/internal/token"
)

// Name is GitHub's name in settings and results.
const Name = "github"

// Provider describes GitHub.
var Provider = &provider.Provider{
	Name: Name, Title: "GitHub", URL: "https://api.github.com/",
	Formats: formats,
	// A ghu_ token has no type of its own. Whichever type it is reported under, its prefix decides what is done.
	AlertTypes: []string{
		"github_personal_access_token", "github_oauth_access_token", "github_refresh_token", "github_app_installation_access_token",
	},
	Detectors: []string{
		"github_access_token", "github_personal_access_token", "github_token", "github_fine_grained_pat",
		"github_oauth_token", "github_oauth_access_token", "github_user_to_server",
	},
	Connect:    func(url string, client *http.Client) provider.Client { return Client{URL: url, HTTP: client} },
	PerRequest: 1000, FewRequests: true, NeedsProof: true,
	WhyUnknown: "It may be dead, or a live token of another GitHub host, such as an Enterprise Server." +
		" Check that REVOKER_GITHUB_URL names the host that issued it.",
	ByHand:  "Its owner can revoke it in GitHub's settings, under Developer settings or Applications.",
	Warning: "GitHub emails the owner of a token that is revoked.",
}

const (
	classicShape     = `[A-Za-z0-9]{36}`
	fineGrainedShape = `[A-Za-z0-9]{22}_[A-Za-z0-9]{59}`
	refreshShape     = classicShape + `|[A-Za-z0-9]{76}`
	// Newer installation tokens are the app's id and a JSON Web Token.
	installationShape = classicShape + `|\d+_[\w-]+\.[\w-]+\.[\w-]+`

	// least tells a token from a name such as ghs_config by its first word. That is longer
	// than words are or, in a token that was cut short, mixes capitals and digits as words do not.
	least = `([A-Za-z0-9]{20}|[A-Za-z0-9]*([A-Z][a-z]*\d|\d[a-z]*[A-Z]|[a-z][A-Z][a-z]?[A-Z])).*`
	// shortest keeps out a code such as gho_H301.
	shortest = 8
	// Hazard codes are named ghs_H301, or ghs_H301H311 for two. So an installation token must be longer, or begin as the newer ones do.
	installationLeast = `[A-Za-z0-9]{20}.*|\d+_ey.*`
)

const (
	installationAdvice = "GitHub's revocation call does not take an installation token, which expires an hour after it was made." +
		" To end it sooner, call DELETE /installation/token with it, or suspend the app's installation."
	refreshAdvice = "GitHub has no call that tests a refresh token, so its revocation cannot be confirmed." +
		" Have its owner look for the revocation in their security log, or revoke the app under Applications in GitHub's settings."
)

var formats = []*token.Format{
	{Provider: Name, Prefix: "ghp_", Kind: token.Personal, Usual: classicShape, Least: least, Shortest: shortest},
	{Provider: Name, Prefix: "github_pat_", Kind: token.Personal, Chars: "_", Usual: fineGrainedShape, Least: least},
	{Provider: Name, Prefix: "gho_", Kind: token.OAuth, Usual: classicShape, Least: least, Shortest: shortest},
	{Provider: Name, Prefix: "ghu_", Kind: token.User, Usual: classicShape, Least: least, Shortest: shortest},
	{
		Provider: Name, Prefix: "ghr_", Kind: token.Refresh, Usual: refreshShape, Least: least, Shortest: shortest,
		NoTest: true, Advice: refreshAdvice,
	},
	// An installation is no user, so GET /user refuses its token even while that is live.
	{
		Provider: Name, Prefix: "ghs_", Kind: token.Installation, Chars: "-_.", Usual: installationShape, Least: installationLeast,
		NoRevoke: true, NoTest: true, Advice: installationAdvice,
	},
}

// A Client calls GitHub's REST API.
type Client provider.API

// Test calls GET /user.
func (c Client) Test(ctx context.Context, t token.Token) provider.Answer {
	reply := c.call(ctx, http.MethodGet, "user", http.Header{"Authorization": {"Bearer " + t.Reveal()}}, "")
	if id := limitedUser(reply); id != "" {
		return provider.Answer{Says: provider.Live, Identity: provider.Identity{UserID: id}}
	}
	if answer, failed := failure(reply); failed {
		return answer
	}
	unauthorized := reply.Status == http.StatusUnauthorized
	switch {
	case reply.Status == http.StatusOK && reply.Text("login") != "":
		return provider.Answer{Says: provider.Live, Identity: provider.Identity{User: reply.Text("login"), UserID: reply.ID("id")}}
	case unauthorized && reply.Text("message") == "Bad credentials":
		return provider.Answer{Says: provider.Unknown, Code: "bad_credentials"}
	case unauthorized && mentions(reply, "requires authentication"):
		// Something on the way dropped the header, so GitHub has not judged the token.
		return provider.Answer{Says: provider.Refused, Code: "token_not_received"}
	case unauthorized, reply.Status == http.StatusOK:
		// A 401 after a revocation counts as proof, so a proxy's must not pass for GitHub's.
		return reply.NotFrom(Name)
	}
	return reply.ByStatus(provider.Refused)
}

// Revoke calls POST /credentials/revoke, which GitHub refuses if it has an Authorization header.
func (c Client) Revoke(ctx context.Context, tokens []token.Token) provider.Answer {
	header, body := provider.CredentialList(tokens)
	reply := c.call(ctx, http.MethodPost, "credentials/revoke", header, body)
	if answer, failed := failure(reply); failed {
		return answer
	}
	switch reply.Status {
	case http.StatusAccepted:
		return provider.Answer{Says: provider.Accepted}
	case http.StatusUnprocessableEntity:
		// GitHub has this one status for a malformed request and for too many, and ours are well formed.
		return provider.Answer{Says: provider.Later, Code: provider.RateLimited, Wait: cmp.Or(waitFor(reply.Header), tooManyWait)}
	case http.StatusOK:
		return reply.NotFrom(Name)
	}
	return reply.ByStatus(provider.Refused)
}

// Ping calls GET /rate_limit, which uses up none of the 60 requests an hour that a caller with no token has.
func (c Client) Ping(ctx context.Context) provider.Answer {
	reply := c.call(ctx, http.MethodGet, "rate_limit", http.Header{}, "")
	if answer, failed := failure(reply); failed {
		return answer
	}
	// An Enterprise Server answers with an error if it is private, or has no rate limits.
	isServer := (reply.Status == http.StatusUnauthorized || reply.Status == http.StatusNotFound) && reply.Text("message") != ""
	if isServer || reply.Fields["resources"] != nil {
		return provider.Answer{Says: provider.Live}
	}
	return reply.NotFrom(Name)
}

func (c Client) call(ctx context.Context, method, path string, header http.Header, body string) provider.Reply {
	header.Set("Accept", "application/vnd.github+json")
	return provider.API(c).Call(ctx, method, path, header, body)
}

// How long to wait when GitHub does not say. It documents only the first.
const (
	limitWait   = time.Minute
	lockOutWait = 5 * time.Minute
	tooManyWait = 10 * time.Minute // a few tries then outlast the hour of the limit, and use little of the next
)

// failure is Reply.Failure with GitHub's limits, most of which come as a 403.
func failure(reply provider.Reply) (answer provider.Answer, failed bool) {
	wait := waitFor(reply.Header)
	forbidden := reply.Status == http.StatusForbidden
	tellsOfLimit := wait > 0 || mentions(reply, "rate limit")
	switch {
	case forbidden && mentions(reply, "login attempts"):
		return provider.Answer{Says: provider.Later, Code: provider.RateLimited, Wait: cmp.Or(wait, lockOutWait)}, true
	case reply.Status == http.StatusTooManyRequests, forbidden && tellsOfLimit:
		return provider.Answer{Says: provider.Later, Code: provider.RateLimited, Wait: cmp.Or(wait, limitWait)}, true
	}
	return reply.Failure()
}

// limitedUser returns the id in "API rate limit exceeded for user ID 1.", which GitHub says only of a token that
// has authenticated. It returns "" for any other reply, such as a rate limit that names the caller's address.
func limitedUser(reply provider.Reply) string {
	limited := reply.Status == http.StatusForbidden || reply.Status == http.StatusTooManyRequests
	before, after, _ := strings.Cut(reply.Text("message"), " exceeded for user ID ")
	if !limited || !strings.HasPrefix(before, "API rate limit") {
		return ""
	}
	return strings.TrimSuffix(after, strings.TrimLeft(after, "0123456789"))
}

// waitFor reads how long a rate limit lasts, or zero if the headers tell of none.
func waitFor(header http.Header) time.Duration {
	if wait := fault.RetryAfter(header); wait > 0 {
		return wait
	}
	if header.Get("X-Ratelimit-Remaining") != "0" {
		return 0
	}
	reset, err := strconv.ParseInt(header.Get("X-Ratelimit-Reset"), 10, 64)
	if err != nil {
		return limitWait
	}
	// No limit lasts over an hour. The extra second is for clocks that differ.
	left := time.Until(time.Unix(reset, 0)).Round(time.Second)
	return min(max(left, 0), time.Hour) + time.Second
}

// mentions looks in an error's message, since GitHub has no codes that tell its 401s or 403s apart.
func mentions(reply provider.Reply, words string) bool {
	return strings.Contains(strings.ToLower(reply.Text("message")), words)
}

const maxRedirects = 3

var redirects = []int{http.StatusMovedPermanently, http.StatusFound, http.StatusTemporaryRedirect, http.StatusPermanentRedirect}

// follow calls an alert's route, and repeats the call at the new place of a repository that was renamed.
func (c *Alerts) follow(ctx context.Context, method string, alert provider.Alert, header http.Header, body string) (provider.Reply, error) {
	route := fmt.Sprintf("/secret-scanning/alerts/%d", alert.Number)
	path := "repos/" + alert.Repository + route
	for range maxRedirects + 1 {
		reply := Client(c.API).call(ctx, method, path, header.Clone(), body)
		if !slices.Contains(redirects, reply.Status) {
			return reply, nil
		}
		path = pathUnder(c.API.URL, reply.Header.Get("Location"))
		if !strings.HasSuffix(path, route) {
			return reply, fmt.Errorf("GitHub answered %d with an address that is not this alert's under REVOKER_GITHUB_URL,"+
				" so github_token was not sent there", reply.Status)
		}
	}
	return provider.Reply{}, errors.New("GitHub redirected the call too many times")
}

// pathUnder returns the path of a location below the API's URL, or "" if it lies anywhere else.
func pathUnder(api, location string) string {
	base, err := url.Parse(api)
	if err != nil {
		return ""
	}
	target, err := base.Parse(location) // this also resolves ".."
	if err != nil || origin(target) != origin(base) {
		return ""
	}
	path, under := strings.CutPrefix(target.EscapedPath(), base.EscapedPath())
	if !under || strings.Contains(path, "%") { // an escape could hide a ".."
		return ""
	}
	return path
}

func origin(u *url.URL) string {
	usualPort := "443"
	if u.Scheme == "http" {
		usualPort = "80"
	}
	return u.Scheme + "://" + strings.ToLower(u.Hostname()) + ":" + cmp.Or(u.Port(), usualPort)
}
