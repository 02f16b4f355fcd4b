// Package job has what is asked of revoker and what came of it: plain types, and their stored and published forms.
package job

import (
	"time"

	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/token"
)

// The senders that have no route of their own, and the one whose route is /v1/revoke.
const (
	FromWebhook  = "webhook"
	FromSchedule = "schedule"
	FromCLI      = "cli"
)

// An Origin is who asked for a job, when and why.
type Origin struct {
	Sender   string    `json:"sender"`
	ID       string    `json:"id"`
	Delivery string    `json:"delivery,omitempty"` // the webhook-id, which a sender keeps when it retries
	Arrived  time.Time `json:"arrived"`
	Reason   string    `json:"reason,omitempty"`
	Actor    string    `json:"actor,omitempty"`
	DryRun   bool      `json:"dry_run,omitempty"`
	// Providers are those that were on when it arrived. An earlier release's messages have none.
	Providers []string `json:"providers,omitempty"`
	// EarlierHops counts the queue messages that led to the job's first one. An earlier release's messages have none.
	EarlierHops int `json:"earlier_hops,omitempty"`
}

// LastHop is the most messages that may lead to another. It stays under the 16 invocations after which Lambda
// cuts off a function that feeds its own queue.
const LastHop = 14

// Then returns a request that follows from this one, on the same authority.
func (o Origin) Then(j Job, p Progress) Request {
	o.Delivery = ""
	return Request{Origin: o, Job: j, Progress: p}
}

// Redacted returns the origin with its free text put through redact.
func (o Origin) Redacted(redact func(string) string) Origin {
	o.Reason = redact(o.Reason)
	o.Actor = redact(o.Actor)
	return o
}

// A Request is a job on its way: what every trigger builds, and what the queue holds.
type Request struct {
	Origin
	Job      Job
	Progress Progress
	Delay    time.Duration // how long the queue holds it back
	Bulk     Bulk          // for this try only
	Waited   bool          // this is not its first try, or it comes from a queue
}

// After returns the request for the next try.
func (r Request) After(a Attempt) Request {
	if a.Redact != nil {
		r.Origin = r.Redacted(a.Redact)
	}
	r.Progress = a.Progress
	r.Delay = a.Wait
	r.Bulk = Bulk{}
	r.Waited = true
	return r
}

// A Job is one of the types below. It is built once, and never changed.
type Job interface {
	// Secret returns the address of the secret that the job is about, or "".
	Secret() secret.Address
}

type (
	// Revoke revokes tokens that a secret holds. It is the main job.
	Revoke struct {
		SecretID secret.Address
		Which    Which
	}
	// Leak revokes a token that is known by its value, or the one behind a GitHub alert.
	Leak struct {
		Token token.Token
		Shape token.Shape // empty if the value alone tells
		Alert provider.Alert
	}
	// Search finds the secrets that hold some tokens, or that serve a Slack workspace or organisation.
	Search struct {
		Tokens           []TokenHash
		Team, Enterprise string
		SecretID         secret.Address // only this one, which an earlier search could not read
		Quiet            bool           // finding nothing is no news
	}
	// CheckAfterEvent tests a secret's tokens after an event from Slack, and cleans up after those that are dead.
	CheckAfterEvent struct{ SecretID secret.Address }
	// Verify tests a secret's tokens, and writes its status and index.
	Verify struct{ SecretID secret.Address }
	// Inspect tests the tokens in a secret's current value, and changes nothing. It is never queued.
	Inspect struct {
		SecretID secret.Address
		AnyScope bool  // the secret may be outside the prefixes
		Owner    Owner // if it is set, the job asks about every version, and proposes to revoke this owner's tokens
	}
	// EndDate revokes a secret whose revoker:revoke-after date has passed.
	EndDate struct {
		SecretID secret.Address
		Date     time.Time
	}
	// EndGrace revokes the access tokens that a rotation replaced.
	EndGrace struct{ SecretID secret.Address }
	// CheckDeletion restores a secret that got a new value while revoker was deleting it.
	CheckDeletion struct{ SecretID secret.Address }
	// Schedule is a sweep or a verify that the queue holds: for places that have failed, or with none to fill the table.
	Schedule struct {
		IsVerify bool
		Places   []secret.Area
	}
	// Rotate has a secret rotated. It is never queued, since Secrets Manager does the retrying.
	Rotate struct{ SecretID secret.Address }
)

// Secret implements Job.
func (j Revoke) Secret() secret.Address { return j.SecretID }

// Secret implements Job.
func (Leak) Secret() secret.Address { return "" }

// Secret implements Job.
func (j Search) Secret() secret.Address { return j.SecretID }

// Secret implements Job.
func (j CheckAfterEvent) Secret() secret.Address { return j.SecretID }

// Secret implements Job.
func (j Verify) Secret() secret.Address { return j.SecretID }

// Secret implements Job.
func (j Inspect) Secret() secret.Address { return j.SecretID }

// Secret implements Job.
func (j EndDate) Secret() secret.Address { return j.SecretID }

// Secret implements Job.
func (j EndGrace) Secret() secret.Address { return j.SecretID }

// Secret implements Job.
func (j CheckDeletion) Secret() secret.Address { return j.SecretID }

// Secret implements Job.
func (Schedule) Secret() secret.Address { return "" }

// Secret implements Job.
func (j Rotate) Secret() secret.Address { return j.SecretID }

// Which says which of a secret's tokens a job means. The zero value is all of them.
type Which struct {
	Mode         Mode
	Key          string   // with AtKey, and optionally with Replaced
	Fingerprints []string // with Listed, and optionally with Replaced
}

// A Mode is a way to name tokens.
type Mode int

// The modes.
const (
	All            Mode = iota
	AtKey               // the token at a key, with its refresh token
	Listed              // the tokens with these fingerprints
	Replaced            // the tokens that the current value replaced
	ReplacedAccess      // the same, but only rotating access tokens
	AnyVersion          // the tokens in every version; only for looking
)

// Named returns the tokens that the API's fields key and version_stage name.
func Named(key string, previous bool) Which {
	switch {
	case previous:
		return Which{Mode: Replaced, Key: key}
	case key != "":
		return Which{Mode: AtKey, Key: key}
	}
	return Which{}
}

// IsReplaced reports whether the tokens are those of the previous value, so that the current one is left alone.
func (w Which) IsReplaced() bool { return w.Mode == Replaced || w.Mode == ReplacedAccess }

// An Owner is a user, a workspace, or a user in a workspace, by the provider's ids.
type Owner struct{ Provider, User, Team string }

// TokenHash names a token without giving its value.
type TokenHash struct {
	Hash        string `json:"hash"`                  // its hmsl_hash
	Fingerprint string `json:"fingerprint,omitempty"` // if revoker has had the value
	Provider    string `json:"provider,omitempty"`    // likewise
}

// A Bulk lets the jobs of one batch share a request to a provider that allows few, as GitHub does.
// Each job is tried once with Collect, and again with the Answers. With the zero Bulk, a job makes its own requests.
type Bulk struct {
	// Collect has the job stop before such a request, and return its tokens as Attempt.Held.
	Collect bool
	// Answers are the providers' answers to these tokens' revocations, which the job then does not send.
	Answers map[token.Token]provider.Answer
}

// Held is what a try has left for a shared request.
type Held struct {
	Unsent []token.Token
	// Answers are those that the job's other tokens have had, so that its second try does not ask again at once.
	Answers map[token.Token]provider.Answer
}
