package job

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"revoker/internal/fault"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/slice"
	"revoker/internal/token"
)

// A Result is the answer to a job. Its JSON is published: add to it, rename nothing.
type Result struct {
	Outcome  Outcome `json:"outcome"`
	SecretID string  `json:"secret_id,omitempty"`
	// Account and Region are the secret's. They are set only if there is more than home.
	Account string `json:"account,omitempty"`
	Region  string `json:"region,omitempty"`

	Secret SecretAction `json:"secret"`
	Would  SecretAction `json:"would,omitempty"` // in a dry run: what a real run would do to the secret
	// Versions are those that a dry run looked at. A request that is given them revokes no token that was stored since.
	Versions Pin `json:"versions,omitzero"`
	// Command carries a dry run out. It is made from Arguments when the result is reported.
	Command string `json:"command,omitempty"`
	// NextCommand is the first command that the message advises.
	NextCommand string `json:"next_command,omitempty"`
	// Message is made from Reasons when the result is reported.
	Message string `json:"message"`
	// Details is the message of a dry run, for a reader who is shown apart that it was one, and its command.
	Details string        `json:"details,omitempty"`
	Tokens  []TokenResult `json:"tokens"`
	Skipped []Skipped     `json:"skipped,omitempty"`
	// FailedPlaces are the first of the places that the job needed, and could not reach.
	FailedPlaces []FailedPlace `json:"failed_places,omitempty"`
	// PlacesWithoutList are the first of the places of which it was not known what they protect.
	PlacesWithoutList []secret.Area `json:"places_without_list,omitempty"`
	// Error is set when work is left that no queue holds.
	Error string `json:"error,omitempty"`

	// The rest is not published.
	Job     Job        `json:"-"` // that it answers; set when the result is reported
	Topic   Topic      `json:"-"`
	Outside ScopeLimit `json:"-"` // why it is out_of_scope
	Retry   `json:"-"`
	Wording `json:"-"`
}

// Retry is what the engine needs to decide whether and when a job is tried again.
type Retry struct {
	// Unfinished asks for another try, no sooner than Wait.
	Unfinished bool
	Wait       time.Duration
	Denied     bool // a missing permission is among the causes
	NeedsSweep bool // it cannot go on until a sweep has filled the table
	InParts    bool // nothing has failed: old refresh tokens are sent a few at a time
}

// A ScopeLimit is what puts a secret out of scope.
type ScopeLimit int

// The limits.
const (
	NoPrefix ScopeLimit = iota + 1
	KeysSecret
	UnlistedPlace
)

// A Subject is what a result is about.
type Subject int

// The subjects.
const (
	AboutSecret Subject = iota
	AboutToken          // that was given by its value
	AboutAlert
	AboutSearch // for the secrets that hold a token
)

// About returns what a reported result is about.
func (r Result) About() Subject {
	_, isSearch := r.Job.(Search)
	switch {
	case r.SecretID != "":
		return AboutSecret
	case r.AlertName() != "":
		return AboutAlert
	case isSearch:
		return AboutSearch
	}
	return AboutToken
}

// AlertName returns the GitHub alert that led to a reported result as OWNER/REPO#7, or "".
func (r Result) AlertName() string {
	leak, _ := r.Job.(Leak)
	return leak.Alert.Name()
}

// A TokenResult is what became of one token.
type TokenResult struct {
	Key         string     `json:"key"`
	Kind        token.Kind `json:"kind"`
	Fingerprint string     `json:"fingerprint"`
	Verdict
	Provider string      `json:"provider"`
	Cause    string      `json:"cause,omitempty"` // the host and what happened, if the provider did not answer
	Shape    token.Shape `json:"shape,omitempty"` // if the provider does not know the value, and its shape is why
	// Stage or Version is set if the token is not in the version that the job is about.
	Stage   string `json:"version_stage,omitempty"`
	Version string `json:"version_id,omitempty"`
	Spent   bool   `json:"spent,omitempty"`   // it is a refresh token that is used up, so the provider's refusal decides nothing
	ByHand  bool   `json:"by_hand,omitempty"` // in a dry run: no call revokes this kind of token
	provider.Identity
}

// Unanswered reports whether the token was to be tested, and its provider did not say whether it is live.
func (t TokenResult) Unanswered() bool { return t.Status == StatusUnchecked && t.Error != "" }

// Skipped is a token that a job passed over, with the reason.
type Skipped struct {
	Key         string     `json:"key"`
	Kind        token.Kind `json:"kind"`
	Fingerprint string     `json:"fingerprint"`
	Provider    string     `json:"provider"`
	Reason      Reason     `json:"reason"`
}

// NothingToDo is the result of a job that has been done or called off. It is not reported.
func NothingToDo() Result { return Result{Outcome: Done, Topic: TopicNone} }

// Ended returns a result with one reason.
func Ended(outcome Outcome, format string, details ...any) Result {
	return Result{Outcome: outcome}.Because(format, details...)
}

// Postponed returns the result of a try that failed before the provider was asked. what says what could not be done.
func Postponed(what string, err error) Result { return Result{Outcome: Pending}.Postponed(what, err) }

// Because returns the result with one more reason.
func (r Result) Because(format string, details ...any) Result {
	return r.With(Because(format, details...))
}

// With returns the result with more reasons.
func (r Result) With(reasons ...Reason) Result {
	r.Reasons = append(slices.Clip(r.Reasons), reasons...)
	return r
}

// Postponed returns the result with a failure that another try may get past. what says what could not be done.
func (r Result) Postponed(what string, err error) Result {
	r.Unfinished = true
	r.InParts = false
	r.Denied = r.Denied || errors.Is(err, fault.ErrDenied)
	r.NeedsSweep = r.NeedsSweep || errors.Is(err, fault.ErrNotFilled)
	return r.failedIn(secret.InPlaces(err)).Because("%s: %v.", what, err)
}

// RateLimitedBy returns the provider that has asked for a pause, or "".
func (r Result) RateLimitedBy() string {
	for _, t := range r.Tokens {
		if t.Error == provider.RateLimited {
			return t.Provider
		}
	}
	return ""
}

// AwaitsOnlyProof reports whether tokens are pending, and each only because its proof is still to come.
func (r Result) AwaitsOnlyProof() bool {
	isUnanswered := func(t TokenResult) bool { return t.Status == StatusPending && !t.AwaitsProof() }
	return slices.ContainsFunc(r.Tokens, TokenResult.AwaitsProof) && !slices.ContainsFunc(r.Tokens, isUnanswered)
}

// Written returns the result with its message made from its reasons, and the defaults filled in.
func (r Result) Written() Result {
	r.Secret = cmp.Or(r.Secret, Untouched)
	r.Topic = cmp.Or(r.Topic, TopicResult)
	if r.isOwn() {
		r.Message = Join(r.withDryRun(r.sentences()), " ")
	}
	if r.isOwn() && r.Outcome == DryRun {
		r.Details = cmp.Or(Join(r.sentences(), " "), "The tokens were only tested.")
	}
	if r.Tokens == nil {
		r.Tokens = []TokenResult{}
	}
	return r
}

// A Report is a result with the request that led to it. It is what is logged and published.
type Report struct {
	Result
	RequestID string         `json:"request_id"`
	Reason    string         `json:"reason"`
	Actor     string         `json:"actor"`
	Sender    string         `json:"sender"`
	Alert     provider.Alert `json:"alert,omitzero"`
	// DryRun is set, whatever the outcome, if the request could revoke nothing.
	DryRun bool `json:"dry_run,omitempty"`
}

// Report returns the report of a result.
func (o Origin) Report(result Result) Report {
	r := Report{Result: result.Written(), RequestID: o.ID, Reason: o.Reason, Actor: o.Actor, Sender: o.Sender}
	r.DryRun = o.DryRun && r.Topic == TopicResult && r.Outcome != Restored // a sender's dry run holds back only revocations
	return r
}

// The reason of revoker doctor's dry run, and how its request's id begins.
const (
	ProbeReason = "revoker doctor"
	ProbeID     = "doctor-"
)

// IsProbe reports whether this is doctor's check of an endpoint. Any caller can give its id and reason, so it must be a dry run too.
func (r Report) IsProbe() bool {
	return r.DryRun && r.Sender == FromWebhook && r.Reason == ProbeReason && strings.HasPrefix(r.RequestID, ProbeID)
}

// mostPlaces keeps a result well under the size of an event. Its message says how many there are.
const mostPlaces = 20

// A FailedPlace is an account and region that could not be reached, with the cause.
type FailedPlace struct {
	secret.Place
	Cause string `json:"cause"`
}

// In returns the result with the place that it is about.
func (r Result) In(at secret.Place) Result {
	r.Account = at.Account
	r.Region = at.Region
	return r
}

func (r Result) failedIn(failures secret.PlaceErrors) Result {
	for _, failure := range failures {
		failed := FailedPlace{Place: failure.Area.Stored(), Cause: failure.Cause.Error()}
		if len(r.FailedPlaces) < mostPlaces && !slices.Contains(r.FailedPlaces, failed) {
			r.FailedPlaces = append(slices.Clip(r.FailedPlaces), failed)
		}
	}
	return r
}

// NotKnowing returns the attempt of a job that went ahead without knowing what these places protect, if there are any.
func (a Attempt) NotKnowing(places []secret.Area) Attempt {
	if len(places) == 0 {
		return a
	}
	a.PlacesWithoutList = slice.First(places, mostPlaces)
	a.Progress.WithoutList = a.PlacesWithoutList
	a.Result = a.Because("What is protected in %s is not known, since the sweep could not read all of it.", secret.NameAreas(places))
	a.Result = a.Advise("To see why, run", Command{"doctor"}, ".")
	return a
}
