package rules

import (
	"cmp"
	"slices"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/settings"
	"revoker/internal/token"
)

// A ground is what a token's death rests on.
type ground int

const (
	observed   ground = iota // what the host has told this request
	remembered               // an unclear answer, and the record of a death
	assumed                  // REVOKER_TRUST_INVALID_AUTH
)

// Judge returns the token with one more answer from its provider, and the status that follows.
func Judge(t TokenState, answer provider.Answer, set settings.Settings, now time.Time) TokenState {
	host := set.Host(t.Provider)
	t.Heard = slices.Clip(t.Heard)
	if answer.Authenticated {
		t.Heard = append(t.Heard, provider.Observation{Host: host, Says: provider.Live, At: now})
	}
	t.Heard = append(t.Heard, provider.Observation{Host: host, Says: answer.Says, Code: answer.Code, At: now})
	if answer.Says != provider.Accepted {
		t.Cause = answer.Cause
		t.Wait = answer.Wait
	}
	if answer.Says == provider.Live {
		t.Identity = cmp.Or(answer.Identity, t.Identity)
	}
	return t.judged(set)
}

// judged returns the token with the status that its observations give it.
func (t TokenState) judged(set settings.Settings) TokenState {
	t.Verdict, t.ground = verdictOf(t, set)
	if t.isReplaced && t.Status == job.StatusUnconfirmed { // Slack may answer invalid_auth for one that has been used
		t.Spent = true
	}
	t.Shape = ""
	isUnknown := t.Status == job.StatusUnconfirmed && t.Error != job.NoProof
	if t.Ignored() || isUnknown && t.Looks != token.Usual && !t.wasEverLive() {
		t.Shape = t.Looks
	}
	if t.Error == job.StillLive {
		t.Wait = proofGap
	}
	return t
}

// verdictOf is the one place that says what a token's observations mean. With no answer yet, the verdict has no status.
// Only the host that is asked now counts, and memory only explains an answer that is unclear.
func verdictOf(t TokenState, set settings.Settings) (job.Verdict, ground) {
	host := set.Host(t.Provider)
	heard, memory := t.Heard.From(host), t.Memory.From(host)
	answer := heard.Answer()

	isUnclear := answer.Says == provider.Unknown || answer.Says == provider.NoTest
	wasCalledDead := memory.Has(provider.Dead) && !heard.Has(provider.Live)
	wasLive := heard.Has(provider.Live) || memory.Has(provider.Live)
	wasAccepted := heard.Has(provider.Accepted)
	isTrusted := set.TrustInvalidAuth && t.Looks == token.Usual && t.Issuer != nil && t.Issuer.Trustable

	switch {
	case answer.Says == "":
		return job.Verdict{}, observed
	case isUnclear && wasCalledDead:
		return job.Verdict{Status: job.StatusDead, Error: answer.Code}, remembered
	case answer.Says == provider.Unknown && wasLive && heard.EndsWith(provider.Accepted):
		return job.Verdict{Status: job.StatusPending, Error: job.AwaitingProof}, observed
	case answer.Says == provider.Unknown && wasLive && wasAccepted:
		return job.Verdict{Status: job.StatusRevoked}, observed
	case answer.Says == provider.Unknown && isTrusted:
		return job.Verdict{Status: job.StatusDead, Error: answer.Code}, assumed
	case answer.Says == provider.Live && wasAccepted:
		return job.Verdict{Status: job.StatusPending, Error: job.StillLive}, observed
	case answer.Says == provider.NoTest && wasAccepted:
		return job.Verdict{Status: job.StatusUnconfirmed, Error: job.NoProof}, observed
	case t.isNoToken(answer):
		return job.Verdict{Status: job.StatusIgnored, Error: answer.Code}, observed
	}
	status, known := statuses[answer.Says]
	if !known {
		status = job.StatusRefused
	}
	return job.Verdict{Status: status, Error: answer.Code}, observed
}

// statuses has what each answer means on its own.
var statuses = map[provider.Evidence]job.TokenStatus{
	provider.Live:         job.StatusLive,
	provider.Revoked:      job.StatusRevoked,
	provider.Dead:         job.StatusDead,
	provider.Later:        job.StatusPending,
	provider.Unknown:      job.StatusUnconfirmed,
	provider.NoTest:       job.StatusUnchecked,
	provider.NoRevocation: job.StatusUnsupported,
}

// isNoToken reports whether the answer shows that the value only looks like a token. Only here does its shape count.
func (t TokenState) isNoToken(answer provider.Observation) bool {
	switch answer.Says {
	case provider.Unknown:
		return t.mayBeNoToken() && !t.wasEverLive()
	case provider.NoTest, provider.NoRevocation: // an example in a README is no cause for alarm; SkipProved explains a value unasked
		isExample := !t.Value.Revocable() && t.Looks == token.Placeholder
		return isExample || t.explained
	}
	return false
}

// wasEverLive reports whether any host has shown the token live, which makes it a real one whatever its shape.
func (t TokenState) wasEverLive() bool {
	return t.Heard.Has(provider.Live) || t.Memory.Has(provider.Live)
}

// IsLive reports whether this request has seen the token live, and has not seen it die.
func (t TokenState) IsLive() bool { return t.Heard.Has(provider.Live) && !t.Dead() }
