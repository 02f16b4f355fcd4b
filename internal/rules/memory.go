package rules

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
	"revoker/internal/slice"
	"revoker/internal/token"
)

// recall gives the tokens what the secret's tags remember, and what the request has observed so far.
// Only the request's own observations can settle a token. Any other is left with no status, to be asked about.
func recall(s Snapshot, t Task, ts TokenStates) TokenStates {
	memory := memoryOf(s)
	recalled := make(TokenStates, len(ts))
	for i, one := range ts {
		known := t.Progress.Observed[one.Fingerprint]
		one.Memory = memory[one.Fingerprint]
		one.Heard = known.Observations
		one.Identity = known.Identity
		recalled[i] = resume(one, known, s, t.Arrived)
	}
	return settleExplained(recalled, s.Settings)
}

// memoryOf returns the observations in the secret's tags, by fingerprint.
func memoryOf(s Snapshot) map[string]provider.Observations {
	memory := tags.Observations(s.Description)
	for _, found := range s.Values[tags.ReadStatus(s.Description).Version].Tokens {
		if tags.EarlierReleaseCalledDead(s.Description, found) {
			fingerprint := found.Token.Fingerprint()
			memory[fingerprint] = append(memory[fingerprint], provider.Observation{Says: provider.Dead})
		}
	}
	return memory
}

// resume settles the token if the request need not ask about it again.
func resume(t TokenState, known job.Observed, s Snapshot, arrived time.Time) TokenState {
	answered := t.judged(s.Settings)
	if answered.isProvedByTags() {
		return t
	}
	death := t.Memory.From(s.Settings.Host(t.Provider)).Last(provider.Dead)
	isSinceArrival := death.Host != "" && !arrived.IsZero() && storedSince(death.At, arrived, s.Now)
	wasLiveSince := t.Heard.Last(provider.Live).At.After(death.At)
	if isSinceArrival && !wasLiveSince && !answered.Dead() { // an earlier try, or another request meanwhile, got the answer
		t.Heard = append(slices.Clip(t.Heard), death)
		answered = t.judged(s.Settings)
	}
	isFinal := answered.Status != "" && answered.Status != job.StatusPending
	isAskedOnce := known.HandedOn || t.isBacklog
	if answered.Dead() || isAskedOnce && isFinal || known.StillAsking && answered.Status != "" {
		answered.Settled = true
		return answered
	}
	return t
}

// isProvedByTags reports whether a 401 is proof only because the tags have the token as live. They do not say when that was:
//  1. A request gets a stray 401 before and after its revocation, and hands those answers on.
//  2. Another job sees the token live, and records that.
//  3. Together they read as a live token that was revoked. Only a new 401 is sure to come after that record.
func (t TokenState) isProvedByTags() bool {
	return t.Status == job.StatusRevoked && t.Heard.Answer().Says == provider.Unknown && !t.Heard.Has(provider.Live)
}

// Remember returns the progress with what the next try needs of the tokens' observations.
func Remember(p job.Progress, ts TokenStates) job.Progress {
	known := map[string]job.Observed{}
	maps.Copy(known, p.Observed)
	for _, t := range ts.Without(TokenState.isSettled) {
		lasting := t.lastingObservations()
		if len(lasting) > 0 {
			owner := cmp.Or(t.Identity, p.Observed[t.Fingerprint].Identity)
			known[t.Fingerprint] = job.Observed{Observations: lasting, Identity: owner, Shape: t.oddShape()}
		}
	}
	if len(known) > 0 {
		p.Observed = known
	}
	p.Sent = sentSoFar(p.Sent, ts)
	return p
}

// lastingObservations leaves out what the next try asks anew, so that a try that gets no further leaves the same progress.
func (t TokenState) lastingObservations() provider.Observations {
	if t.Dead() || t.Unsent || t.explained || t.isBacklog {
		return t.Heard
	}
	var lasting provider.Observations
	for _, o := range t.Heard {
		isFirstLive := o.Says == provider.Live && !lasting.From(o.Host).Has(provider.Live)
		if isFirstLive || o == t.Heard.Last(provider.Accepted) {
			lasting = append(lasting, o)
		}
	}
	return lasting
}

// HandOn returns all that is known of the tokens, for a job that follows from this one and does not ask again.
func HandOn(ts TokenStates) map[string]job.Observed {
	known := map[string]job.Observed{}
	for _, t := range ts {
		known[t.Fingerprint] = job.Observed{
			Observations: t.Heard, Identity: t.Identity, Shape: t.oddShape(),
			HandedOn: true, StillAsking: t.Status == job.StatusPending,
		}
	}
	return known
}

// verdictFrom returns the verdict on a token whose value is not at hand.
func verdictFrom(known job.Observed, memory provider.Observations, set settings.Settings) job.Verdict {
	t := TokenState{Heard: known.Observations, Memory: memory, Looks: cmp.Or(known.Shape, token.Usual)}
	t.Provider = set.ProviderAt(known.Observations.Answer().Host)
	t.Issuer = set.Providers.Named(t.Provider)
	t = t.judged(set)
	if t.isProvedByTags() {
		return job.Verdict{Status: job.StatusUnconfirmed}
	}
	return t.Verdict
}

func (t TokenState) oddShape() token.Shape {
	if t.Looks == token.Usual {
		return ""
	}
	return t.Looks
}

// Record returns the tags that store what has been observed of the tokens. A live token cancels all memory of its death.
func Record(s Snapshot, ts TokenStates) *tags.Changes {
	changes := tags.Change(s.Description)
	live := ts.Where(TokenState.IsLive)
	changes.SeenLive(hostsOf(live.Where(TokenState.needsLiveRecord), provider.Live))
	changes.CalledDead(deathsOf(ts), firstDeath(ts, s.Now))
	changes.ForgetDeaths(live.Fingerprints())
	if len(live) > 0 && tags.MeantToDelete(s.Description) {
		changes.Kept("a token was live again")
	}
	return changes
}

// needsLiveRecord reports whether having seen the token live can explain a later answer.
func (t TokenState) needsLiveRecord() bool { return t.Issuer.NeedsProof || t.mayBeNoToken() }

func hostsOf(ts TokenStates, says provider.Evidence) map[string]string {
	hosts := map[string]string{}
	for _, t := range ts {
		hosts[t.Fingerprint] = t.Heard.Last(says).Host
	}
	return hosts
}

// deathsOf returns the host that each dead token's death comes from. An assumption is no observation, and is left out.
func deathsOf(ts TokenStates) map[string]string {
	hosts := map[string]string{}
	for _, t := range ts.Where(TokenState.Dead) {
		answer := t.Heard.Answer()
		// No test could ever cancel this record if the account came back.
		mayComeBackUnseen := answer.Code == provider.Inactive && !t.Value.Testable()
		switch {
		case t.ground == observed && !mayComeBackUnseen:
			hosts[t.Fingerprint] = answer.Host
		case t.ground == remembered && !t.provedDeadAt(answer.Host): // an earlier release's status record is about to be replaced
			hosts[t.Fingerprint] = ""
		}
	}
	return hosts
}

// firstDeath returns when the earliest of the deaths was observed, so that none is recorded as newer than it is.
func firstDeath(ts TokenStates, now time.Time) time.Time {
	first := now
	for _, t := range ts.Where(TokenState.Dead) {
		at := t.Heard.Answer().At
		if !at.IsZero() && at.Before(first) {
			first = at
		}
	}
	return first
}

// Contradicts reports whether the secret's status calls a token dead that is live.
func Contradicts(s Snapshot, ts TokenStates) bool {
	m := tags.ReadStatus(s.Description)
	isMarked := func(t TokenState) bool { return s.Values[m.Version].Holds(t.Value) }
	return m.CallsDead() && slices.ContainsFunc(ts.Where(TokenState.IsLive), isMarked)
}

// StaleTags returns the keys of the tags that are no longer needed.
func StaleTags(s Snapshot) []string {
	if s.IsReplica {
		return nil
	}
	held := map[string]bool{}
	for _, version := range append(s.Labelled(), s.Pin.Current, s.Pin.Previous) {
		for _, fingerprint := range s.tokensIn(version).Fingerprints() {
			held[fingerprint] = true
		}
	}
	return tags.Stale(s.Description, held)
}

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
		if t.ground == assumed { // the try that lists it again may not trust invalid_auth
			said.Status = job.StatusUnconfirmed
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
	missing := slice.Without(earlier.Sent, isListed)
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
	switch {
	case isOpen(t) && attempt.Gone && attempt.Outcome.Dead(): // the deleted secret's tags say so
		t.Verdict = job.Verdict{Status: job.StatusDead}
	case t.Status == job.StatusPending && !attempt.Unfinished:
		t.Status = job.StatusUnconfirmed
	}
	return t
}

// isOpen reports whether a token that was sent may still be live.
func isOpen(t job.TokenResult) bool { return !t.Dead() && t.Status != job.StatusIgnored && !t.Spent }
