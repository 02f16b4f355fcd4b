package job

import (
	"encoding/json"
	"time"

	"revoker/internal/provider"
	"revoker/internal/token"
)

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
