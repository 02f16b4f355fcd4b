package job

import (
	"bytes"
	"encoding/json"
	"maps"
	"time"

	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/slice"
	"revoker/internal/token"
)

// Progress is what one try of a job leaves for the next. Its JSON is a stored format: add to it, rename nothing.
type Progress struct {
	Reported bool           `json:"told,omitempty"` // the job has been reported as unfinished
	ARN      secret.Address `json:"-"`              // of its secret, since a name could come to mean another; stored as secret_id

	Pin      Pin                 `json:"pin,omitzero"`
	Named    []string            `json:"named,omitempty"` // fingerprints of the tokens that the job is about
	Observed map[string]Observed `json:"known,omitempty"` // by fingerprint
	// Sent has the tokens that its tries have sent to be revoked, and WithoutList the places that they went ahead without.
	Sent        []TokenResult `json:"sent,omitempty"`
	WithoutList []secret.Area `json:"without_list,omitempty"`

	Searched bool           `json:"searched,omitempty"` // a leak's search is under way, or a search has been made once
	After    secret.Address `json:"after,omitempty"`    // with only home, a search goes on after this ARN
	Found    bool           `json:"found,omitempty"`    // a search has found something
	Unread   bool           `json:"unread,omitempty"`   // a search could not read a secret, or a revocation all of its tokens
	Left     []Stop         `json:"left,omitempty"`     // with several places, those that a search has still to finish
}

// A Stop is how far a search has got in one place.
type Stop struct {
	secret.Place
	After secret.Address `json:"after,omitempty"`
}

// LeftPlaces returns the places that a search goes on in. None means all.
func (p Progress) LeftPlaces() []secret.Area {
	return slice.Map(p.Left, func(stop Stop) secret.Area { return secret.ReadArea(stop.Place) })
}

// AfterIn returns the ARN after which a search goes on in a place.
func (p Progress) AfterIn(at secret.Place) secret.Address {
	for _, stop := range p.Left {
		if stop.Place == at {
			return stop.After
		}
	}
	if !at.IsNamed() {
		return p.After
	}
	return ""
}

// Same reports whether the two hold the same that a next try could not find out again.
func (p Progress) Same(other Progress) bool {
	p.Reported = other.Reported
	a, _ := json.Marshal(p) // it has no type that can fail
	b, _ := json.Marshal(other)
	return bytes.Equal(a, b)
}

// WithOwners returns the progress with the owners that an earlier look has learned. It adds no observation.
func (p Progress) WithOwners(tokens []TokenResult) Progress {
	known := map[string]Observed{}
	maps.Copy(known, p.Observed)
	for _, t := range tokens {
		if t.Identity != (provider.Identity{}) {
			observed := known[t.Fingerprint]
			observed.Identity = t.Identity
			known[t.Fingerprint] = observed
		}
	}
	if len(known) > 0 {
		p.Observed = known
	}
	return p
}

// A Pin is the versions that had the stages when a request first arrived.
type Pin struct {
	Current  string `json:"current"`
	Previous string `json:"previous,omitempty"`
	Pending  string `json:"pending,omitempty"`
}

// An Attempt is what came of one try.
type Attempt struct {
	Result
	Progress Progress
	// Redact takes the values that the try has read out of a text. It is nil if it has read none.
	Redact func(string) string
	// Gone is set if the secret does not exist, or is scheduled for deletion.
	Gone bool
	// Held has tokens if the try has stopped for a shared request. It then has no result.
	Held  Held
	Owned Owned
}

// Owned is what a look for an owner's tokens has found in one secret, beside its result.
type Owned struct {
	// Proposed are the requests that revoke them, for the caller to carry out or not.
	Proposed []Request
	// Tested are all the tokens that it has asked about. Its result may name only those that leave doubt.
	Tested []TokenResult
	// IsClearForPerson is set if only the tokens of bots, apps and workflows leave doubt.
	IsClearForPerson bool
}

// Redacting returns the attempt with one more function that takes values out of a text.
func (a Attempt) Redacting(redact func(string) string) Attempt {
	earlier := a.Redact
	if earlier == nil {
		a.Redact = redact
		return a
	}
	a.Redact = func(text string) string { return redact(earlier(text)) }
	return a
}

// QuietIfGone keeps the attempt unreported if its secret is gone. It is for work that no person asked for.
func (a Attempt) QuietIfGone() Attempt {
	if a.Gone {
		a.Topic = TopicNone
	}
	return a
}

// Observed is what a request has observed of one token, in an earlier try or in the job that this one follows from.
type Observed struct {
	Observations provider.Observations `json:"observations,omitempty"`
	Identity     provider.Identity     `json:"identity,omitzero"`
	Shape        token.Shape           `json:"shape,omitempty"` // empty if it is the usual one
	// HandedOn is set if another job has asked the provider, so that this one need not.
	HandedOn bool `json:"handed_on,omitempty"`
	// StillAsking is set if that job has no final answer yet, and will hand on another.
	StillAsking bool `json:"still_asking,omitempty"`
}

// storedKnown has the fields that earlier releases wrote in place of observations.
type storedKnown struct {
	Verdict
	SeenLive bool      `json:"seen_live"`
	Accepted time.Time `json:"accepted"`
}

// answers has the answer behind each status that an earlier release stored.
var answers = map[TokenStatus]provider.Evidence{
	StatusRevoked: provider.Revoked, StatusDead: provider.Dead, StatusLive: provider.Live, StatusPending: provider.Later,
	StatusRefused: provider.Refused, StatusUnconfirmed: provider.Unknown, StatusIgnored: provider.Unknown,
	StatusUnsupported: provider.NoRevocation, StatusUnchecked: provider.NoTest,
}

// UnmarshalJSON also reads what earlier releases wrote, as observations that name no host.
func (k *Observed) UnmarshalJSON(data []byte) error {
	type fields Observed // without this method
	var both struct {
		fields
		storedKnown
	}
	if err := json.Unmarshal(data, &both); err != nil {
		return err
	}
	*k = Observed(both.fields)
	old := both.storedKnown
	if old.SeenLive {
		k.Observations = append(k.Observations, provider.Observation{Says: provider.Live})
	}
	if !old.Accepted.IsZero() {
		k.Observations = append(k.Observations, provider.Observation{Says: provider.Accepted, At: old.Accepted})
	}
	if old.Status != "" {
		k.Observations = append(k.Observations, old.answer())
		k.HandedOn = true
		k.StillAsking = old.Status == StatusPending
	}
	return nil
}

func (s storedKnown) answer() provider.Observation {
	if s.Error == "no_proof" {
		return provider.Observation{Says: provider.NoTest}
	}
	return provider.Observation{Says: answers[s.Status], Code: s.Error}
}
