// Package provider is what revoker needs to know of a service that issues tokens.
// Each provider is one package under this one, and one line in the package all.
package provider

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"revoker/internal/slice"
	"revoker/internal/token"
)

// A Provider describes one service.
type Provider struct {
	Name  string // in settings, results and tags, such as "slack"
	Title string // in sentences, such as "Slack"
	URL   string // the default of REVOKER_<NAME>_URL

	Formats []*token.Format
	// AlertTypes are the secret_type values of GitHub's secret scanning alerts for these tokens.
	AlertTypes []string
	// Detectors are the names of GitGuardian's detectors for these tokens, or parts of them, in lower case.
	Detectors []string

	// Connect makes no call. url ends in a slash, and client follows no redirect.
	Connect func(url string, client *http.Client) Client
	// PerRequest is how many tokens one call to Revoke takes. Zero means one.
	PerRequest int
	// FewRequests is set when so few calls to Revoke are allowed that the jobs of one run must share a call.
	FewRequests bool
	// NeedsProof is set when Revoke answers Accepted whatever became of the token, so that only Test can prove it dead.
	NeedsProof bool
	// Trustable is set when REVOKER_TRUST_INVALID_AUTH lets the answer Unknown count as Dead.
	Trustable bool

	// These are whole sentences.
	WhyUnknown string                // how a live token can get the answer Unknown, and what to do then
	ByHand     string                // where a person revokes a token
	Warning    string                // what else a revocation does, if anything
	Warnings   map[token.Kind]string // the same, for one kind of token
	Refusals   map[string]string     // by an Answer's Code: why the provider refuses and what to do, in place of ByHand
}

// A Client calls a provider's API. It never retries and never waits: its callers decide that.
type Client interface {
	// Test asks whether a Testable token is live, and changes nothing.
	Test(ctx context.Context, t token.Token) Answer
	// Revoke sends up to PerRequest Revocable tokens in one request. The answer is for all of them.
	Revoke(ctx context.Context, tokens []token.Token) Answer
	// Ping sends no token. It answers Live if the provider's API is there.
	Ping(ctx context.Context) Answer
}

// Evidence is what an answer says of a token, in words that are the same for every provider.
type Evidence string

// The kinds of evidence.
const (
	Live     Evidence = "live"     // the token works
	Revoked  Evidence = "revoked"  // this call revoked it
	Dead     Evidence = "dead"     // it was revoked before, or has expired
	Accepted Evidence = "accepted" // the revocation was taken, with no word on the token
	Unknown  Evidence = "unknown"  // the provider does not know it, which it may also say of a live token
	Later    Evidence = "later"    // a rate limit, a passing error, or no answer
	Refused  Evidence = "refused"  // anything else
)

// The codes that mean the same at every provider.
const (
	RateLimited = "ratelimited"      // the provider asks for a pause
	Expired     = "token_expired"    // its time is up, which says nothing of a refresh token
	Inactive    = "account_inactive" // its account is deactivated, which can be undone
)

// An Answer is what came of one call.
type Answer struct {
	Says Evidence
	// Code is the provider's error code, or a word for what came in its place. It is safe to print and to put in a tag.
	Code string
	// Cause names the host and what happened, when the provider's API itself did not answer.
	Cause    string
	Wait     time.Duration // before the next call, if the provider says
	Identity Identity      // from Test
	// Authenticated is set on a refusal or a rate limit that shows that the token works.
	Authenticated bool
}

// An Identity is whom a token speaks for. Any field may be empty.
type Identity struct {
	Team         string `json:"team,omitempty"`
	TeamID       string `json:"team_id,omitempty"`
	User         string `json:"user,omitempty"`
	UserID       string `json:"user_id,omitempty"`
	EnterpriseID string `json:"enterprise_id,omitempty"`
}

// A Set is the providers that revoker knows, some of which are on. It is handed to whatever needs them.
type Set struct {
	// All has them whether they are on or not, and Finder finds the tokens of them all.
	All    []*Provider
	Finder *token.Finder

	on []string
}

// NewSet returns a set in which every provider is on.
func NewSet(providers ...*Provider) Set {
	s := Set{All: providers}
	var formats []*token.Format
	for _, p := range providers {
		formats = append(formats, p.Formats...)
	}
	s.Finder = token.NewFinder(formats...)
	s.on = s.Names()
	return s
}

// Only returns the set with these providers on, and the others off.
func (s Set) Only(names ...string) Set {
	s.on = slices.DeleteFunc(s.Names(), func(name string) bool { return !slices.Contains(names, name) })
	return s
}

// Names returns the names of all the providers.
func (s Set) Names() []string { return slice.Map(s.All, func(p *Provider) string { return p.Name }) }

// On returns the names of the providers that are on.
func (s Set) On() []string { return slices.Clone(s.on) }

// IsOn reports whether the provider with that name is on.
func (s Set) IsOn(name string) bool { return slices.Contains(s.on, name) }

// AnyOn reports whether a provider that is on passes the test.
func (s Set) AnyOn(test func(*Provider) bool) bool {
	return slices.ContainsFunc(s.All, func(p *Provider) bool { return s.IsOn(p.Name) && test(p) })
}

// Named returns the provider with that name, on or off, or nil.
func (s Set) Named(name string) *Provider {
	for _, p := range s.All {
		if p.Name == name {
			return p
		}
	}
	return nil
}

// Titles names the providers that are on in a sentence, as in "Slack, GitHub or GitLab".
func (s Set) Titles() string {
	titles := slice.Map(s.on, func(name string) string { return s.Named(name).Title })
	last := len(titles) - 1
	if last < 1 {
		return strings.Join(titles, "")
	}
	return strings.Join(titles[:last], ", ") + " or " + titles[last]
}

// These stand in for the answer to a call that the provider does not have for a kind of token.
const (
	NoTest       Evidence = "no_test"
	NoRevocation Evidence = "no_revocation"
)

// An Observation is what one host said of one token. Its JSON is stored in queue messages.
type Observation struct {
	Host string    `json:"host,omitempty"` // from HostID; empty if an earlier release stored it
	Says Evidence  `json:"says"`
	Code string    `json:"code,omitempty"`
	At   time.Time `json:"at,omitzero"`
}

// HostID names a provider's API at a URL in six hex digits, which is short enough for tags.
func HostID(name, url string) string {
	url = strings.TrimRight(strings.ToLower(url), "/") + "/"
	url = strings.Replace(url, ":443/", "/", 1)
	sum := sha256.Sum256([]byte(name + " " + url))
	return hex.EncodeToString(sum[:3])
}

// Observations are about one token, oldest first.
type Observations []Observation

// From returns those that one of the hosts made, and those that name no host.
func (list Observations) From(hosts ...string) Observations {
	return slice.Without(list, func(o Observation) bool {
		return o.Host != "" && !slices.Contains(hosts, o.Host)
	})
}

// Has reports whether one of them says that.
func (list Observations) Has(says Evidence) bool {
	return list.Last(says).Says != ""
}

// Last returns the latest that says that, or the zero Observation.
func (list Observations) Last(says Evidence) Observation {
	for _, o := range slices.Backward(list) {
		if o.Says == says {
			return o
		}
	}
	return Observation{}
}

// Answer returns the latest that says something of the token itself, which an accepted revocation does not.
func (list Observations) Answer() Observation {
	for _, o := range slices.Backward(list) {
		if o.Says != Accepted {
			return o
		}
	}
	return Observation{}
}

// EndsWith reports whether the latest one says that.
func (list Observations) EndsWith(says Evidence) bool {
	return len(list) > 0 && list[len(list)-1].Says == says
}

// An Alert names one of GitHub's secret scanning alerts.
type Alert struct {
	Repository string `json:"repository"` // owner/name
	Number     int64  `json:"number"`
}

// Name returns OWNER/REPO#7, or "" for no alert.
func (a Alert) Name() string {
	if a == (Alert{}) {
		return ""
	}
	return fmt.Sprintf("%s#%d", a.Repository, a.Number)
}

// Valid reports whether the alert can be put into a URL's path as it is.
func (a Alert) Valid() bool {
	const allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-"
	isName := func(name string) bool { return strings.Trim(name, ".") != "" && strings.Trim(name, allowed) == "" }
	owner, name, _ := strings.Cut(a.Repository, "/")
	return isName(owner) && isName(name) && len(a.Repository) < 256 && a.Number > 0
}

// Reason returns the reason of a request that comes from the alert.
func (a Alert) Reason() string {
	return fmt.Sprintf("GitHub secret scanning alert %d of %s", a.Number, a.Repository)
}
