package job

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/token"
)

// The versions of the message that this release writes. Every later release must read them.
const (
	format = 1
	// formatWithPlaces has the same fields. Its number keeps a worker that knows only home from taking the job.
	formatWithPlaces = 2
)

// A Message is a request as the queue holds it.
type Message struct {
	Request
	Hops      int       // how often it has been replaced by one with more progress
	NotBefore time.Time // set if it must wait longer than the queue can hold a new message back
	RetryAt   time.Time // the same, for a wait that a try was asked for; one hiding is enough for it
	// NeedsPlaces is set if the job would go wrong in a worker that knows only home.
	NeedsPlaces bool
}

// Holds returns how often the message must be received, and hidden again for at most limit, to wait until RetryAt or NotBefore.
func (m Message) Holds(limit time.Duration) int {
	if !m.RetryAt.IsZero() {
		return 1
	}
	if m.NotBefore.IsZero() || m.Hops > 0 {
		return 0
	}
	return int(m.NotBefore.Sub(m.Arrived)/limit) + 1
}

// stored is the JSON of a Message. Add to it, and rename nothing.
type stored struct {
	Format    int       `json:"format"`
	Hops      int       `json:"hops,omitempty"`
	NotBefore time.Time `json:"not_before,omitzero"`
	RetryAt   time.Time `json:"retry_at,omitzero"`
	Task      string    `json:"task"`
	Origin

	SecretID secret.Address `json:"secret_id,omitempty"`
	Key      string         `json:"key,omitempty"`
	Previous bool           `json:"previous,omitempty"`
	Only     []string       `json:"only,omitempty"`
	Due      time.Time      `json:"due,omitzero"`
	Grace    bool           `json:"grace,omitempty"`

	// Token is one that came in a request. One that was read from a secret or from GitHub is never here.
	Token      string         `json:"token,omitempty"`
	Shape      token.Shape    `json:"shape,omitempty"`
	Alert      provider.Alert `json:"alert,omitzero"`
	Hash       string         `json:"hash,omitempty"`
	Provider   string         `json:"provider,omitempty"`
	Sought     []TokenHash    `json:"sought,omitempty"` // in place of hash and only, for more than one token
	Team       string         `json:"team,omitempty"`
	Enterprise string         `json:"enterprise,omitempty"`
	Quiet      bool           `json:"quiet,omitempty"`

	Places []secret.Area `json:"places,omitempty"`

	Progress
}

// Encode returns the body of an SQS message.
func (m Message) Encode() string {
	s := stored{
		Format: format, Hops: m.Hops, NotBefore: m.NotBefore, RetryAt: m.RetryAt,
		Origin: m.Origin, Progress: m.Progress, SecretID: cmp.Or(m.Progress.ARN, m.Job.Secret()),
	}
	switch j := m.Job.(type) {
	case Revoke:
		s.Task = "secret"
		s.Key = j.Which.Key
		s.Previous = j.Which.IsReplaced()
		s.Only = j.Which.Fingerprints
	case EndDate:
		s.Task = "secret"
		s.Due = j.Date
	case EndGrace:
		s.Task = "secret"
		s.Previous = true
		s.Grace = true
	case Leak:
		s.Task = "leak"
		s.Token = j.Token.Reveal()
		s.Shape = j.Shape
		s.Alert = j.Alert
	case Search:
		s.Task = "search"
		s.Team = j.Team
		s.Enterprise = j.Enterprise
		s.Quiet = j.Quiet
		s.setSought(j.Tokens)
	case CheckAfterEvent:
		s.Task = "hint"
	case Verify:
		s.Task = "verify"
	case CheckDeletion:
		s.Task = "tidy"
	case Schedule:
		s.Task = "sweep"
		if j.IsVerify {
			s.Task = "verify_places"
		}
		s.Places = j.Places
	}
	if m.NeedsPlaces {
		s.Format = formatWithPlaces
	}
	body, _ := json.Marshal(s) // it has no type that can fail
	return string(body)
}

// setSought stores a single token in the fields that earlier releases read, and any other number as a list.
func (s *stored) setSought(tokens []TokenHash) {
	if len(tokens) != 1 {
		s.Sought = tokens
		return
	}
	s.Hash = tokens[0].Hash
	s.Provider = tokens[0].Provider
	if tokens[0].Fingerprint != "" {
		s.Only = []string{tokens[0].Fingerprint}
	}
}

func (s *stored) sought() []TokenHash {
	if s.Hash == "" {
		return s.Sought
	}
	return []TokenHash{{Hash: s.Hash, Fingerprint: cmp.Or(s.Only...), Provider: s.Provider}}
}

// Decode reads the body of an SQS message. Its error never quotes the body, which may hold a token.
func Decode(body string, finder *token.Finder) (Message, error) {
	var s stored
	err := json.Unmarshal([]byte(body), &s)
	switch {
	case s.Format > formatWithPlaces:
		return Message{}, fmt.Errorf("it has format %d, from a later release; this one reads up to %d", s.Format, formatWithPlaces)
	case err != nil || s.Format < 1 || s.Task == "":
		return Message{}, errors.New("it is not one of revoker's messages")
	}
	j := s.job(finder)
	if j == nil {
		return Message{}, errors.New("its task is unknown to this release")
	}
	request := Request{Origin: s.Origin, Job: j, Progress: s.Progress}
	needsPlaces := s.Format == formatWithPlaces
	return Message{Request: request, Hops: s.Hops, NotBefore: s.NotBefore, RetryAt: s.RetryAt, NeedsPlaces: needsPlaces}, nil
}

func (s *stored) job(finder *token.Finder) Job {
	switch {
	case s.Task == "secret" && !s.Due.IsZero():
		return EndDate{s.SecretID, s.Due}
	case s.Task == "secret" && s.Grace:
		return EndGrace{s.SecretID}
	case s.Task == "secret" && len(s.Only) > 0 && s.Previous:
		return Revoke{s.SecretID, Which{Mode: Replaced, Fingerprints: s.Only}}
	case s.Task == "secret" && len(s.Only) > 0:
		return Revoke{s.SecretID, Which{Mode: Listed, Fingerprints: s.Only}}
	case s.Task == "secret":
		return Revoke{s.SecretID, Named(s.Key, s.Previous)}
	case s.Task == "leak" && s.Token != "":
		return Leak{finder.Token(s.Token), s.Shape, s.Alert}
	case s.Task == "leak":
		return Leak{Alert: s.Alert}
	case s.Task == "search":
		return Search{Tokens: s.sought(), Team: s.Team, Enterprise: s.Enterprise, SecretID: s.SecretID, Quiet: s.Quiet}
	case s.Task == "hint":
		return CheckAfterEvent{s.SecretID}
	case s.Task == "verify":
		return Verify{s.SecretID}
	case s.Task == "tidy":
		return CheckDeletion{s.SecretID}
	case s.Task == "sweep", s.Task == "verify_places":
		return Schedule{IsVerify: s.Task == "verify_places", Places: s.Places}
	}
	return nil
}
