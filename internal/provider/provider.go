// Package provider is what revoker needs to know of a service that issues tokens.
// Each provider is one package under this one, and one line in the package all.
package provider

import (
	"context"
	"net/http"
	"time"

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
