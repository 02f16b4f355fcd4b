package rules

import (
	"slices"

	"revoker/internal/job"
)

// sentSoFar adds the tokens that a try has sent to those of the earlier tries. The cause of a delay is left out,
// so that a try that gets no further leaves the same progress.
func sentSoFar(earlier []job.TokenResult, ts TokenStates) []job.TokenResult {
	sent := slices.Clone(earlier)
	for _, t := range ts.ToAsk() {
		if !t.Value.Revocable() {
			continue
		}
		said := t.TokenResult
		if t.Unsent || t.Status == job.StatusPending {
			said.Verdict = job.Verdict{Status: job.StatusPending}
			said.Cause = ""
		}
		if i := indexOf(sent, t.Fingerprint); i >= 0 {
			sent[i] = said
		} else {
			sent = append(sent, said)
		}
	}
	return sent
}

func indexOf(list []job.TokenResult, fingerprint string) int {
	return slices.IndexFunc(list, func(t job.TokenResult) bool { return t.Fingerprint == fingerprint })
}

// WithSent adds the tokens that earlier tries have sent to a result that lacks them, as after a failure or a refusal.
func WithSent(attempt job.Attempt, earlier job.Progress) job.Attempt {
	isListed := func(t job.TokenResult) bool { return indexOf(attempt.Tokens, t.Fingerprint) >= 0 }
	missing := slices.DeleteFunc(slices.Clone(earlier.Sent), isListed)
	if len(missing) == 0 || len(attempt.Held.Unsent) > 0 {
		return attempt
	}
	for _, t := range missing {
		attempt.Tokens = append(slices.Clip(attempt.Tokens), asOfNow(t, attempt))
	}
	if attempt.PlacesWithoutList == nil {
		attempt = attempt.NotKnowing(earlier.WithoutList)
	}
	if attempt.Topic == job.TopicNone { // the request has not had its last result
		attempt.Topic = job.TopicResult
	}
	attempt.Result = attempt.Because("Before that, revoker had sent %d of the listed tokens to be revoked.", len(missing))
	return attempt
}

// asOfNow returns a token that an earlier try has sent, with the status that it has after this one.
func asOfNow(t job.TokenResult, attempt job.Attempt) job.TokenResult {
	isOpen := !t.Dead() && t.Status != job.StatusIgnored && !t.Spent
	switch {
	case isOpen && attempt.Gone && attempt.Outcome.Dead(): // the deleted secret's tags say so
		t.Verdict = job.Verdict{Status: job.StatusDead}
	case t.Status == job.StatusPending && !attempt.Unfinished:
		t.Status = job.StatusUnconfirmed
	}
	return t
}
