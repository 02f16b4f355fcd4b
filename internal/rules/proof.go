package rules

import (
	"time"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/settings"
	"revoker/internal/token"
)

const (
	// proofGap keeps the tests gentle, since many in a short time can lock the caller out.
	proofGap = 5 * time.Second
	// resendAfter is when a revocation that was accepted, and has not taken effect, is sent again.
	resendAfter = 10 * time.Minute
)

// MustSend reports whether a provider that needs proof is to be sent the revocation, after a first test.
// Killing the token matters more than the proof, so it is sent whatever the test says, unless this host has proved it dead.
func MustSend(t TokenState, set settings.Settings, now time.Time) bool {
	if t.Dead() && t.provedDeadAt(set.Host(t.Provider)) {
		return false
	}
	accepted := t.Heard.From(set.Host(t.Provider)).Last(provider.Accepted)
	return accepted.Says == "" || t.Error == job.StillLive && now.Sub(accepted.At) >= resendAfter
}

// WorthTestingAgain reports whether the revocation has just been accepted, and a second test can say more than the first.
func WorthTestingAgain(t TokenState) bool {
	isOpen := t.Status == job.StatusPending || t.Status == job.StatusRefused
	return isOpen && t.Value.Testable() && t.Heard.EndsWith(provider.Accepted)
}

// HeldBack returns what a try leaves for a shared request. It has no tokens if the try can go on.
func HeldBack(ts TokenStates) job.Held {
	held := job.Held{Answers: map[token.Token]provider.Answer{}}
	for _, t := range ts.ToAsk() {
		last := t.Heard.Answer()
		switch {
		case t.Unsent:
			held.Unsent = append(held.Unsent, t.Value)
		case !t.Dead() && !t.Heard.Has(provider.Accepted):
			held.Answers[t.Value] = provider.Answer{Says: last.Says, Code: last.Code, Cause: t.Cause, Wait: t.Wait}
		}
	}
	return held
}

// provedDeadAt reports whether the secret's tags have the token's death from this very host.
func (t TokenState) provedDeadAt(host string) bool {
	for _, o := range t.Memory {
		if o.Host == host && o.Says == provider.Dead {
			return true
		}
	}
	return false
}
