package job

import "revoker/internal/slice"

// An Outcome is the one word for what came of a job.
type Outcome string

// The outcomes of a revocation.
const (
	Revoked        Outcome = "revoked"
	AlreadyRevoked Outcome = "already_revoked"
	Pending        Outcome = "pending"
	Refused        Outcome = "refused"
	Unconfirmed    Outcome = "unconfirmed"
	Unsupported    Outcome = "unsupported"
	DryRun         Outcome = "dry_run"
	OutOfScope     Outcome = "out_of_scope"
	NotFound       Outcome = "not_found"
	Protected      Outcome = "protected"
	Superseded     Outcome = "superseded"
	NoToken        Outcome = "no_token"
	Failed         Outcome = "failed" // neither finished nor queued
)

// The outcomes of the other jobs.
const (
	Restored            Outcome = "restored"
	FoundDead           Outcome = "dead"
	FoundLive           Outcome = "live"
	Done                Outcome = "done"
	Swept               Outcome = "swept"
	Verified            Outcome = "verified"
	UnreadableTag       Outcome = "unreadable_tag"
	UnreadableProtected Outcome = "unreadable_protected"
	UnreachablePlace    Outcome = "unreachable_place"
	LongPending         Outcome = "long_pending"
	RotationOverdue     Outcome = "rotation_overdue"
	RotationStarted     Outcome = "rotation_started"
	Rotated             Outcome = "rotated"
	PartlyRotated       Outcome = "partly_rotated"
	RotationFailed      Outcome = "rotation_failed"
	NotDone             Outcome = "not_done" // Ctrl-C came before its turn
	Stored              Outcome = "stored"   // the command line stored a new token
	Tagged              Outcome = "tagged"   // the command line changed an owner's tag
)

// An Urgency says how soon a person must look at a result.
type Urgency int

// The urgencies.
const (
	NeedsPerson Urgency = iota
	Urgent              // a token may be live, or about to expire, and nothing is retrying
	Settled             // it needs nobody
)

type outcomeRow struct {
	outcome Outcome
	status  int // over HTTP; zero if no request ends so
	urgency Urgency
}

// outcomes is the table of outcomes. A notice gives the urgent ones, and the settled ones, in this order.
var outcomes = []outcomeRow{
	{Failed, 500, Urgent},
	{Refused, 422, Urgent},
	{Unsupported, 422, Urgent},
	{Unconfirmed, 422, Urgent},
	{Superseded, 409, Urgent},
	{RotationFailed, 0, Urgent},
	{PartlyRotated, 0, Urgent},

	{DryRun, 200, NeedsPerson},
	{OutOfScope, 403, NeedsPerson},
	{NotFound, 404, NeedsPerson},
	{Protected, 409, NeedsPerson},
	{NoToken, 422, NeedsPerson},
	{FoundDead, 0, NeedsPerson},
	{Done, 0, NeedsPerson},
	{Swept, 0, NeedsPerson},
	{Verified, 0, NeedsPerson},
	{UnreadableTag, 0, NeedsPerson},
	{UnreadableProtected, 0, NeedsPerson},
	{UnreachablePlace, 0, NeedsPerson},
	{LongPending, 0, NeedsPerson},
	{RotationOverdue, 0, NeedsPerson},
	{RotationStarted, 0, NeedsPerson},
	{Rotated, 0, NeedsPerson},
	{NotDone, 0, NeedsPerson},

	{Pending, 202, Settled},
	{Tagged, 0, Settled},
	{Stored, 0, Settled},
	{Restored, 0, Settled},
	{Revoked, 200, Settled},
	{AlreadyRevoked, 200, Settled},
	{FoundLive, 0, Settled},
}

// Outcomes returns every outcome, in the order of the table.
func Outcomes() []Outcome {
	return slice.Map(outcomes, func(row outcomeRow) Outcome { return row.outcome })
}

func (o Outcome) row() outcomeRow {
	for _, row := range outcomes {
		if row.outcome == o {
			return row
		}
	}
	return outcomeRow{}
}

// HTTPStatus returns the status of an answer with this outcome.
func (o Outcome) HTTPStatus() int { return o.row().status }

// Urgency returns NeedsPerson for an outcome that is not known.
func (o Outcome) Urgency() Urgency { return o.row().urgency }

// Dead reports whether the provider has called every token of the job dead.
func (o Outcome) Dead() bool { return o == Revoked || o == AlreadyRevoked }

// A SecretAction is what happened to the secret.
type SecretAction string

// The states.
const (
	Deleted   SecretAction = "deleted"
	Marked    SecretAction = "marked"
	Untouched SecretAction = "untouched"
	Queued    SecretAction = "queued"
)

// A TokenStatus is what is known of one token.
type TokenStatus string

// The statuses of a token. The last two come only from a test.
const (
	StatusRevoked     TokenStatus = "revoked"
	StatusDead        TokenStatus = "dead"
	StatusPending     TokenStatus = "pending"
	StatusRefused     TokenStatus = "refused"
	StatusUnconfirmed TokenStatus = "unconfirmed"
	StatusUnsupported TokenStatus = "unsupported"
	StatusIgnored     TokenStatus = "ignored" // the provider does not know it, and its shape says why
	StatusLive        TokenStatus = "live"
	StatusUnchecked   TokenStatus = "unchecked"
)

// A Verdict is a status with the provider's code that led to it.
type Verdict struct {
	Status TokenStatus `json:"status"`
	Error  string      `json:"error,omitempty"`
}

// Codes of revoker's own in a Verdict, for a provider that needs proof.
const (
	StillLive     = "still_live"     // its revocation was accepted, and has not taken effect
	AwaitingProof = "awaiting_proof" // its revocation was accepted, and it has not been tested since
	NoProof       = "no_proof"       // its revocation was accepted, and no call tests it
)

// AwaitsProof reports whether the provider has accepted the token's revocation, and the proof is still to come.
func (v Verdict) AwaitsProof() bool { return v.Error == StillLive || v.Error == AwaitingProof }

// Dead reports whether the provider has called the token dead.
func (v Verdict) Dead() bool { return v.Status == StatusRevoked || v.Status == StatusDead }

// A Topic sorts results for those who listen. It is the detail-type of the event.
type Topic string

// The topics.
const (
	TopicResult   Topic = "Revocation Result"
	TopicRetry    Topic = "Revocation Retry" // still unfinished, as was said before
	TopicFinding  Topic = "Sweep Finding"    // said again by each sweep until it is put right
	TopicVerify   Topic = "Verify Result"
	TopicRotation Topic = "Rotation Result"
	TopicRun      Topic = "Schedule Run"
	TopicChange   Topic = "Secret Change" // by protect, expire or restore
	TopicNone     Topic = "none"          // there was nothing to do, so it is not reported
)

// The values of Result.Error.
const (
	ErrorDenied    = "access_denied"
	ErrorNotQueued = "not_queued"
)
