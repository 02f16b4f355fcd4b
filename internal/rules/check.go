package rules

import (
	"slices"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/secret"
)

// CurrentTokens returns the tokens in the current value, with what has been observed of them.
func CurrentTokens(s Snapshot, t Task) TokenStates {
	return recall(s, t, selectionOf(s.tokensIn(s.Version(secret.Current))).Tokens)
}

// SkipProved settles the tokens that this host has proved dead, where asking gets a 401. Many of those lock the caller out.
// So it also settles the values that those tokens explain.
func SkipProved(s Snapshot, ts TokenStates) TokenStates {
	isProved := func(t TokenState) bool { return t.Issuer.NeedsProof && t.provedDeadAt(s.Settings.Host(t.Provider)) }
	proved := sortValues(ts.Where(isProved).Values())
	ts = slices.Clone(ts)
	for i, t := range ts {
		if !isProved(t) {
			shape := shapeBeside(t.Value, proved)
			if shape == "" || t.wasEverLive() {
				continue
			}
			t.Looks = shape
			t.explained = true
		}
		ts[i] = Judge(t, provider.Answer{Says: provider.NoTest}, s.Settings, s.Now)
		ts[i].Settled = true
	}
	return ts
}

// Renewable takes back the verdict on an access token that has only expired, while a refresh token can make a new one.
func Renewable(ts TokenStates) TokenStates {
	ts = slices.Clone(ts)
	renewable := slices.ContainsFunc(ts, func(t TokenState) bool { return t.Renews() && !t.Dead() })
	for i, t := range ts {
		if renewable && t.Value.Rotating() && t.Error == provider.Expired {
			ts[i].Status = job.StatusUnchecked
		}
	}
	return ts
}

// Untested returns an unfinished result if a provider has not answered for one of the tokens.
func Untested(ts TokenStates) job.Result {
	result := ts.Result(job.Pending)
	if result.Unfinished {
		result = result.With(notTested(ts.withStatus(job.StatusPending)[0]))
	}
	return result
}

// Checked returns the result of tests that were made only to show their verdicts.
func Checked(ts TokenStates) job.Result {
	untested := Untested(ts)
	if untested.Unfinished {
		return untested
	}
	return ts.Result(job.DryRun)
}

// Unchecked returns the current tokens as they are shown when no provider has been asked.
func Unchecked(s Snapshot) (shown []job.TokenResult) {
	for _, t := range CurrentTokens(s, Task{}) {
		t = Judge(t, provider.Answer{Says: provider.NoTest}, s.Settings, s.Now)
		if !t.Dead() {
			t.Status = job.StatusUnchecked
		}
		t.Shape = t.oddShape()
		shown = append(shown, t.TokenResult)
	}
	return shown
}
