package rules

import (
	"slices"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/secret/mark"
)

// byVerify stands for the sender in a mark that verify wrote.
const byVerify = "verify"

// CurrentTokens returns the tokens in the current value, with what has been observed of them.
func CurrentTokens(s Snapshot, t Task) TokenStates {
	return recall(s, t, selectionOf(s.tokensIn(s.Version(secret.Current))).Tokens)
}

// SkipProved settles the tokens that this host has proved dead, where asking gets a 401. Many of those lock the caller out.
func SkipProved(s Snapshot, ts TokenStates) TokenStates {
	ts = slices.Clone(ts)
	for i, t := range ts {
		if t.Issuer.NeedsProof && t.provedDeadAt(s.Settings.Host(t.Provider)) {
			ts[i] = Judge(t, provider.Answer{Says: provider.NoTest}, s.Settings, s.Now)
			ts[i].Settled = true
		}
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
func Untested(ts TokenStates) (result job.Result, unfinished bool) {
	result = ts.Result(job.Pending)
	if result.Unfinished {
		result = result.With(notTested(ts.withStatus(job.StatusPending)[0]))
	}
	return result, result.Unfinished
}

// Checked returns the result of tests that were made only to show their verdicts.
func Checked(ts TokenStates) job.Result {
	if result, unfinished := Untested(ts); unfinished {
		return result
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

// A Verification is what verify does to one secret's mark, and what it reports.
type Verification struct {
	Mark   mark.Mark // to write, if it has a Status
	Basis  mark.Basis
	Unmark bool
	Result job.Result
}

// Verify says what the tests of the current tokens mean for the secret's mark.
func Verify(s Snapshot, ts TokenStates) Verification {
	if result, unfinished := Untested(ts); unfinished {
		return Verification{Result: result, Unmark: Contradicts(s, ts)}
	}
	old := mark.Current(s.Description)
	status, cause := verifiedStatus(s, old, ts)
	// A mark about an older version goes too, if verify left it or a live token contradicts it.
	isOutdated := mark.Read(s.Description).By == byVerify && slices.ContainsFunc(ts, TokenState.IsLive) || Contradicts(s, ts)
	v := Verification{Result: ts.Result(job.Done), Unmark: status == "" && (old.Status != "" || isOutdated)}
	switch {
	case status == old.Status, s.IsReplica:
		v.Result.Topic = job.TopicNone
		return v
	case status == "":
		v.Result = ts.Result(job.FoundLive).Because("The secret's tokens are live, so its status was cleared.")
	case status == mark.Unconfirmed:
		v.Result = ts.Result(job.Unconfirmed).With(whyNotDead(cause))
	default:
		v.Result = ts.Result(job.FoundDead).Because("The secret holds a dead token, and its status is now %s. "+
			"Store a new token, or clear the secret away with `revoker revoke %s`.", status, s.Name)
	}
	v.Result.Secret = job.Marked
	v.Result.Topic = job.TopicVerify
	v.Mark = mark.Mark{Status: status, Version: s.Version(secret.Current), At: s.Now, Error: cause.Error, By: byVerify}
	v.Basis = basisOf(s, ts)
	return v
}

// verifiedStatus says what the status should be, and the token that makes it so.
func verifiedStatus(s Snapshot, old mark.Mark, all TokenStates) (mark.SecretStatus, TokenState) {
	ts := all.Without(TokenState.Ignored)
	dead, live, unconfirmed := ts.Where(TokenState.Dead), ts.withStatus(job.StatusLive), ts.withStatus(job.StatusUnconfirmed)
	// What a request has not finished is more urgent news than anything that a test can say.
	isRequestsOwn := old.Status == mark.Pending || old.Status == mark.Refused
	isContradicted := old.CallsDead() && len(live) > 0
	switch {
	case isRequestsOwn:
		return old.Status, TokenState{}
	case len(all) > 0 && len(ts) == 0:
		return "", TokenState{}
	case len(ts.withStatus(job.StatusRefused)) > 0 && !isContradicted && !missedToken(s, old, ts):
		return old.Status, TokenState{}
	case len(unconfirmed) > 0:
		return mark.Unconfirmed, unconfirmed[0]
	case len(live) > 0 && len(dead) > 0:
		return mark.Partial, dead[0]
	case len(live) > 0:
		return "", TokenState{}
	case missedToken(s, old, ts):
		return mark.Partial, TokenState{}
	case len(dead) == 0, old.Status == mark.Revoked, old.Status == mark.Partial && (len(dead) < len(ts) || old.By != byVerify):
		return old.Status, TokenState{}
	}
	return mark.Dead, dead[0]
}

// missedToken reports whether the status calls the secret dead, although its writer could not see a token that may be live.
func missedToken(s Snapshot, old mark.Mark, ts TokenStates) bool {
	saw := mark.ReadBasis(s.Description).Saw
	wasMissed := func(t TokenState) bool { return !slices.ContainsFunc(s.Current().Places(t.Value), saw.Includes) }
	return old.CallsDead() && slices.ContainsFunc(ts.Without(TokenState.Dead).Without(TokenState.isWebhook), wasMissed)
}

// IndexOf describes the current value. hashes are its tokens' hmsl_hash values.
// What the old index says of the same version is kept, since a dead token names no team.
func IndexOf(s Snapshot, ts TokenStates, hashes []string) mark.Index {
	old := mark.ReadIndex(s.Description)
	if !old.Fresh {
		old = mark.Index{}
	}
	index := mark.Index{
		Hashes: hashes, Saw: s.Settings.Providers.On(),
		Teams: slices.Concat(old.Teams, s.Current().Teams), Enterprises: slices.Concat(old.Enterprises, s.Current().Enterprises),
	}
	for _, t := range ts.Without(TokenState.Ignored) {
		index.Kinds, index.Teams, index.Enterprises = append(index.Kinds, string(t.Kind)), append(index.Teams, t.TeamID), append(index.Enterprises, t.EnterpriseID)
	}
	for _, list := range []*[]string{&index.Kinds, &index.Teams, &index.Enterprises} {
		*list = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(*list))), func(word string) bool { return word == "" })
	}
	return index
}
