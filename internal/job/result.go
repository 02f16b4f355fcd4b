package job

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"revoker/internal/fault"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/token"
)

// A Result is the answer to a job.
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
	// Message is made from Reasons when the result is reported.
	Message string        `json:"message"`
	Tokens  []TokenResult `json:"tokens"`
	Skipped []Skipped     `json:"skipped,omitempty"`
	// FailedPlaces are the first of the places that the job needed, and could not reach.
	FailedPlaces []FailedPlace `json:"failed_places,omitempty"`
	// PlacesWithoutList are the first of the places of which it was not known what they protect.
	PlacesWithoutList []secret.Place `json:"places_without_list,omitempty"`
	// Error is set when work is left that no queue holds.
	Error string `json:"error,omitempty"`

	Arguments Command `json:"-"` // without the flags that give the settings
	OfAlert   string  `json:"-"` // the GitHub alert that the result is about, as OWNER/REPO#7

	Reasons []Reason `json:"-"`
	Topic   Topic    `json:"-"`
	// Unfinished asks for another try, no sooner than Wait.
	Unfinished bool          `json:"-"`
	Wait       time.Duration `json:"-"`
	Denied     bool          `json:"-"` // a missing permission is among the causes
	Next       NextStep      `json:"-"`
	// InParts is set if nothing has failed, and it is unfinished only because old refresh tokens are sent a few at a time.
	InParts bool `json:"-"`

	OnlyTested    bool `json:"-"` // the tokens were tested in place of being revoked
	HoldersFollow bool `json:"-"` // the secrets that hold the token get results of their own
	IsKeysSecret  bool `json:"-"` // that is why it is out of scope
	IsUnlisted    bool `json:"-"` // its place is why it is out of scope
	NeedsSweep    bool `json:"-"` // it cannot go on until a sweep has filled the table
	MayRestore    bool `json:"-"` // in a dry run: a real run may restore the secret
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
	if r.sentences() != nil {
		r.Message = Join(r.sentences(), " ")
	}
	if r.Tokens == nil {
		r.Tokens = []TokenResult{}
	}
	return r
}

// A Report is a result with the request that led to it. It is what is logged and published.
type Report struct {
	Result
	RequestID string `json:"request_id"`
	Reason    string `json:"reason"`
	Actor     string `json:"actor"`
	Sender    string `json:"sender"`
	Alert     Alert  `json:"alert,omitzero"`
	// InDryRun is set, whatever the outcome, if the request could revoke nothing.
	InDryRun bool `json:"-"`
}

// Report returns the report of a result.
func (o Origin) Report(result Result) Report {
	return Report{Result: result.Written(), RequestID: o.ID, Reason: o.Reason, Actor: o.Actor, Sender: o.Sender, InDryRun: o.DryRun}
}

// A Reason is a sentence, or a clause of one, that a result has to say. It is for people: no decision looks at it.
type Reason string

// Because returns a reason. go vet checks the details against the format.
func Because(format string, details ...any) Reason { return Reason(fmt.Sprintf(format, details...)) }

// Join returns the reasons, with sep between them.
func Join(reasons []Reason, sep string) string {
	var parts []string
	for _, reason := range reasons {
		parts = append(parts, strings.TrimSpace(string(reason)))
	}
	return strings.Join(parts, sep)
}

// A NextStep is what happens to work that is unfinished.
type NextStep int

// The next steps. The zero value is none.
const (
	InQueue   NextStep = iota + 1 // it has been put into the queue
	WillRetry                     // it stays in the queue
	SendAgain                     // it is left to the caller
	RunAgain                      // it is left to the person at the command line
)

var nextSteps = map[NextStep]Reason{
	InQueue:   "It is in the queue, which will finish it.",
	WillRetry: "It will be tried again.",
	SendAgain: "Nothing is retrying it: send the request again.",
	RunAgain:  "Nothing is retrying it: run the command again.",
}

// sentences returns the result's reasons, with the routine ones that its fields stand for.
func (r Result) sentences() []Reason {
	var all []Reason
	if r.OnlyTested {
		all = append(all, NothingChanged)
	}
	all = append(all, r.Reasons...)
	if r.OnlyTested && r.Would == Deleted {
		all = append(all, "The secret would be deleted.")
	}
	if r.HoldersFollow {
		all = append(all, "Each secret that holds it gets a result of its own.")
	}
	if r.Command != "" && r.Arguments != nil {
		all = append(all, r.howToCarryOut())
	}
	if r.Next != 0 {
		all = append(all, nextSteps[r.Next])
	}
	return all
}

// Details returns the message without its routine sentences. A result from another process has only its whole message.
func (r Result) Details() string {
	if r.sentences() == nil {
		return r.Brief()
	}
	return Join(r.Reasons, " ")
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
		failed := FailedPlace{Place: failure.Place, Cause: failure.Cause.Error()}
		if len(r.FailedPlaces) < mostPlaces && !slices.Contains(r.FailedPlaces, failed) {
			r.FailedPlaces = append(slices.Clip(r.FailedPlaces), failed)
		}
	}
	return r
}

// NotKnowing returns the attempt of a job that went ahead without knowing what these places protect, if there are any.
func (a Attempt) NotKnowing(places []secret.Place) Attempt {
	if len(places) == 0 {
		return a
	}
	a.PlacesWithoutList = places[:min(len(places), mostPlaces)]
	a.Progress.WithoutList = a.PlacesWithoutList
	a.Result = a.Because("What is protected in %s is not known, since the sweep could not read all of it. `revoker doctor` says why.",
		secret.NamePlaces(places))
	return a
}

// NothingChanged begins the message of a dry run.
const NothingChanged = "This was a dry run: nothing was changed."

// A Command is the arguments of the command line.
type Command []string

// With returns the command with more arguments.
func (c Command) With(arguments ...string) Command { return append(slices.Clip(c), arguments...) }

// plainWord matches what a shell takes as it is.
var plainWord = regexp.MustCompile(`^[\w./-][\w./,:@+=#-]*$`)

// String returns the command as it is typed into a POSIX shell.
func (c Command) String() string {
	words := []string{"revoker"}
	for _, argument := range c {
		if !plainWord.MatchString(argument) {
			argument = "'" + strings.ReplaceAll(argument, "'", `'\''`) + "'"
		}
		words = append(words, argument)
	}
	return strings.Join(words, " ")
}

// NeedsPaste reports whether the result's command asks for the token, which no command may hold.
func (r Result) NeedsPaste() bool {
	return strings.HasPrefix(r.Command, "revoker leak") && !strings.HasPrefix(r.Command, "revoker leak --alert ")
}

func (r Result) howToCarryOut() Reason {
	if r.NeedsPaste() {
		return Because("To carry it out, run `%s` and paste the token.", r.Command)
	}
	return Because("To carry it out, run `%s`.", r.Command)
}

// MessageWithoutCommand is for a reader who is shown the command apart from the message.
func (r Result) MessageWithoutCommand() string {
	return strings.Replace(r.Message, " "+string(r.howToCarryOut()), "", 1)
}

// Brief returns the message without what the command line says once for a whole dry run.
func (r Result) Brief() string {
	return strings.TrimSpace(strings.TrimPrefix(r.MessageWithoutCommand(), NothingChanged))
}
