package rules

import (
	"slices"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/slice"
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

// byVerify stands for the sender in a status record that verify wrote.
const byVerify = "verify"

// A Verification is what verify does to one secret's status record, and what it reports.
type Verification struct {
	Record tags.StatusRecord // to write, if it has a Status
	Basis  tags.Basis
	Clear  bool
	Result job.Result
}

// Verify says what the tests of the current tokens mean for the secret's status record.
func Verify(s Snapshot, ts TokenStates) Verification {
	untested := Untested(ts)
	if untested.Unfinished {
		return Verification{Result: untested, Clear: Contradicts(s, ts)}
	}
	old := tags.CurrentStatus(s.Description)
	status, cause := verifiedStatus(s, old, ts)
	// A status record about an older version goes too, if verify left it or a live token contradicts it.
	isOutdated := tags.ReadStatus(s.Description).By == byVerify && slices.ContainsFunc(ts, TokenState.IsLive) || Contradicts(s, ts)
	v := Verification{Result: ts.Result(job.Done), Clear: status == "" && (old.Status != "" || isOutdated)}
	switch {
	case status == old.Status, s.IsReplica:
		v.Result.Topic = job.TopicNone
		return v
	case status == "" && !slices.ContainsFunc(ts, TokenState.IsLive):
		v.Result = ts.Result(job.Done).Because("The secret holds no real token, so its status was cleared.")
	case status == "":
		v.Result = ts.Result(job.FoundLive).Because("The secret's tokens are live, so its status was cleared.")
	case status == tags.Unconfirmed:
		v.Result = ts.Result(job.Unconfirmed).With(whyNotDead(cause))
	default:
		v.Result = ts.Result(job.FoundDead).Because("The secret holds a dead token, and its status is now %s.", status)
		revoke := job.Command{"revoke", NameInCommand(s.Description)}
		v.Result = v.Result.Advise("Store a new token, or clear the secret away with", revoke, ".")
	}
	v.Result.Secret = job.Marked
	v.Result.Topic = job.TopicVerify
	v.Record = tags.StatusRecord{Status: status, Version: s.Version(secret.Current), At: s.Now, Error: cause.Error, By: byVerify}
	v.Basis = basisOf(s, ts)
	return v
}

// verifiedStatus says what the status should be, and the token that makes it so.
func verifiedStatus(s Snapshot, old tags.StatusRecord, all TokenStates) (tags.SecretStatus, TokenState) {
	ts := all.Without(TokenState.Ignored)
	dead, live, unconfirmed := ts.Where(TokenState.Dead), ts.withStatus(job.StatusLive), ts.withStatus(job.StatusUnconfirmed)
	// What a request has not finished is more urgent news than anything that a test can say.
	isRequestsOwn := old.Status == tags.Pending || old.Status == tags.Refused
	staysPartial := old.Status == tags.Partial && (len(dead) < len(ts) || old.By != byVerify)
	isContradicted := old.CallsDead() && len(live) > 0
	switch {
	case isRequestsOwn:
		return old.Status, TokenState{}
	case len(all) > 0 && len(ts) == 0:
		return "", TokenState{}
	case len(ts.withStatus(job.StatusRefused)) > 0 && !isContradicted && !missedToken(s, old, ts):
		return old.Status, TokenState{}
	case len(unconfirmed) > 0:
		return tags.Unconfirmed, unconfirmed[0]
	case len(live) > 0 && len(dead) > 0:
		return tags.Partial, dead[0]
	case len(live) > 0:
		return "", TokenState{}
	case missedToken(s, old, ts):
		return tags.Partial, TokenState{}
	case len(dead) == 0, old.Status == tags.Revoked, staysPartial:
		return old.Status, TokenState{}
	}
	return tags.Dead, dead[0]
}

// missedToken reports whether the status calls the secret dead, although its writer could not see a token that may be live.
func missedToken(s Snapshot, old tags.StatusRecord, ts TokenStates) bool {
	saw := tags.ReadBasis(s.Description).Saw
	wasMissed := func(t TokenState) bool { return !slices.ContainsFunc(s.Current().Occurrences(t.Value), saw.Includes) }
	return old.CallsDead() && slices.ContainsFunc(ts.Without(TokenState.Dead).Without(TokenState.isWebhook), wasMissed)
}

// IndexOf describes the current value. hashes are its tokens' hmsl_hash values.
// What the old index says of the same version is kept, since a dead token names no team.
func IndexOf(s Snapshot, ts TokenStates, hashes []string) tags.Index {
	old := tags.ReadIndex(s.Description)
	if !old.Fresh {
		old = tags.Index{}
	}
	var kinds []string
	teams := slices.Concat(old.Teams, s.Current().Teams)
	enterprises := slices.Concat(old.Enterprises, s.Current().Enterprises)
	for _, t := range ts.Without(TokenState.Ignored) {
		kinds = append(kinds, string(t.Kind))
		teams = append(teams, t.TeamID)
		enterprises = append(enterprises, t.EnterpriseID)
	}
	return tags.Index{
		Hashes: hashes, Saw: s.Settings.Providers.On(), Kinds: distinct(kinds), Teams: distinct(teams), Enterprises: distinct(enterprises),
	}
}

// distinct returns the words that are not empty, sorted and each once.
func distinct(words []string) []string {
	words = slice.SortedSet(words)
	return slices.DeleteFunc(words, func(word string) bool { return word == "" })
}
