package rules

import (
	"cmp"
	"slices"
	"strings"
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
	return slices.ContainsFunc(t.Memory, func(o provider.Observation) bool { return o.Host == host && o.Says == provider.Dead })
}

// sortedValues are tokens in the order of their values, so that each stands just before those that it begins.
type sortedValues []token.Token

func byValue(a, b token.Token) int { return strings.Compare(a.Reveal(), b.Reveal()) }

func sortValues(tokens []token.Token) sortedValues {
	return slices.Compact(slices.SortedFunc(slices.Values(tokens), byValue))
}

func (list sortedValues) has(t token.Token) bool {
	_, found := slices.BinarySearchFunc(list, t, byValue)
	return found
}

func (list sortedValues) hasLonger(t token.Token) bool {
	i, found := slices.BinarySearchFunc(list, t, byValue)
	if found {
		i++
	}
	return i < len(list) && t.Begins(list[i])
}

// shapeBeside says what an unknown value is, given the tokens in the same input that the provider knows.
// It is "" if none of them explains the value.
func shapeBeside(t token.Token, known sortedValues) token.Shape {
	switch {
	case known.hasLonger(t):
		return token.Piece
	case known.has(t.Beginning()):
		return token.Overlong
	}
	return ""
}

// Compare judges each unknown value again, by what the provider has said of the other tokens in the same input.
func Compare(ts TokenStates, set settings.Settings) TokenStates {
	return explain(ts, knownAmong(ts, set), set)
}

// Compared returns the verdicts after Compare, for which all of a secret is one input.
func (v Verdicts) Compared(set settings.Settings) Verdicts {
	known := knownAmong(slices.Concat(v.Tokens, v.Others), set)
	v.Tokens = explain(v.Tokens, known, set)
	v.Others = explain(v.Others, known, set)
	return v
}

// AtBest returns the verdicts as they would be if the provider knew every selected token.
// While those have no answer yet, this tells whether the secret may come to be deleted.
func (v Verdicts) AtBest(set settings.Settings) Verdicts {
	v.Others = explain(v.Others, sortValues(v.Tokens.Values()), set)
	return v
}

func explain(ts TokenStates, known sortedValues, set settings.Settings) TokenStates {
	ts = slices.Clone(ts)
	for i, t := range ts {
		if !t.isUnknown(set) {
			continue
		}
		shape := shapeBeside(t.Value, known)
		if shape != "" {
			t.Looks = shape
			t.explained = true
			ts[i] = t.judged(set)
		}
	}
	return ts
}

// knownAmong returns the tokens that the host has shown live or called dead. An assumption shows nothing.
func knownAmong(ts TokenStates, set settings.Settings) sortedValues {
	return sortValues(ts.Where(func(t TokenState) bool {
		wasLive := slices.Concat(t.Heard, t.Memory).From(set.Host(t.Provider)).Has(provider.Live)
		return wasLive || t.Dead() && t.ground != assumed
	}).Values())
}

func (t TokenState) isUnknown(set settings.Settings) bool {
	isProvedDead := t.Dead() && t.ground != assumed
	return t.Heard.From(set.Host(t.Provider)).Answer().Says == provider.Unknown && !isProvedDead && !t.wasEverLive()
}

// settleExplained settles the values that an earlier try has found to be no tokens, since each question would get another 401.
func settleExplained(ts TokenStates, set settings.Settings) TokenStates {
	explained := Compare(ts, set).Where(func(t TokenState) bool { return t.explained })
	for i := range explained {
		explained[i].Settled = true
	}
	return ts.Updated(explained)
}
