package job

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
	Tagged              Outcome = "tagged"   // the command line changed an owner's tag
)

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
