package rules

import (
	"errors"
	"slices"
	"time"

	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/slice"
	"revoker/internal/token"
)

// Verdicts is what the providers have said.
type Verdicts struct {
	Tokens  TokenStates // those that the job revokes
	Skipped []job.Skipped
	Others  TokenStates // those that were only tested, since they decide the secret's status or its deletion
	Older   Older       // as it was selected
	// Renewing is set if a rotation may have made a new pair from the tokens meanwhile.
	Renewing error
}

// A Plan is what to do to the secret, and what to answer.
type Plan struct {
	Changes *tags.Changes
	Delete  bool
	Keep    Keep // why not

	Marked   job.Result // once the changes are written, and before any deletion
	Unmarked job.Result // if they cannot be
	Progress job.Progress
}

// Decide turns the verdicts into the outcome, the tags, and whether the secret is deleted.
func Decide(s Snapshot, t Task, v Verdicts) Plan {
	result := resultOf(s, t, v)
	status := statusOf(s, t, v, result.Outcome)
	plan := Plan{Keep: WhyKeep(s, t, v), Marked: result, Unmarked: result, Progress: progressOf(s, t, v, result)}
	plan.Changes = tagsOf(s, t, v, status, plan.Keep)
	plan.Changes = withSchedulesTags(plan.Changes, s, t, result)

	hasNewerValue := !s.pinnedIsCurrent() && !t.Which.IsReplaced()
	switch {
	case status == "" && hasNewerValue && result.Outcome != job.NoToken:
		return plan.leaving(plan.Keep)
	case status == "":
		return plan
	case s.IsReplica:
		return plan.leaving(Keep{Reason: isReplica})
	case tags.CurrentStatus(plan.Changes.Applied()).Status != status: // with no status record, there is no deletion
		return plan.leaving(keep("it has no room for revoker's tags"))
	case result.Secret == job.Queued:
		return plan
	}

	plan.Marked.Secret = job.Marked
	switch {
	case status == tags.Revoked && plan.Keep.IsZero():
		plan.Delete = true
	case result.Outcome.Dead():
		plan.Marked = Kept(plan.Marked, plan.Keep.Reason).WithAdvice(plan.Keep.Advice...)
	default:
		plan.Keep = keep("a token may still be live")
		plan.Marked = plan.Marked.Because("The secret is kept, with the status %s.", status)
	}
	return plan
}

// leaving returns the plan for a secret that gets no status.
func (p Plan) leaving(why Keep) Plan {
	p.Keep = why
	p.Marked = LeftAsItIs(p.Marked, why.Reason)
	return p
}

// LeftAsItIs returns the result for a secret that gets no status.
func LeftAsItIs(result job.Result, why job.Reason) job.Result {
	return result.Because("The secret is left as it is, because %s.", why)
}

// Kept returns the result for a secret that stays although its tokens are dead.
func Kept(result job.Result, why job.Reason) job.Result {
	return result.Because("The secret is kept, because %s.", why)
}

// progressOf returns what the next try goes on from.
func progressOf(s Snapshot, t Task, v Verdicts, result job.Result) job.Progress {
	// Progress takes a new message, and a request has few of those. So a part of the backlog counts only when it is all answered.
	ts := v.Tokens
	isPartOpen := slices.ContainsFunc(ts.withStatus(job.StatusPending), TokenState.inBacklog)
	if isPartOpen {
		ts = ts.Without(TokenState.inBacklog)
	}
	progress := Remember(t.Progress, ts)
	progress.Pin = s.Pin
	progress.Named = ts.Without(func(t TokenState) bool { return t.Spent || t.Ignored() || t.isBacklog }).Fingerprints()
	progress.Named = append(progress.Named, turnedOff(s, t).Fingerprints()...)
	mayHideMore := result.Outcome == job.Pending && (len(s.Unread) > 0 || v.Renewing != nil)
	progress.Unread = mayHideMore || slices.ContainsFunc(slices.Concat(v.Tokens, v.Older.Later), TokenState.inBacklog)
	return progress
}

// resultOf returns the outcome, before anything is said of the secret.
func resultOf(s Snapshot, t Task, v Verdicts) job.Result {
	result := withTurnedOff(Conclude(v.Tokens), turnedOff(s, t))
	if v.Renewing != nil {
		result = v.Tokens.Result(job.Pending).Postponed("The installation may still have a live token", v.Renewing)
	}
	result = withUnopened(s, t, result)
	if result.Outcome == job.NoToken && len(v.Older.Later) == 0 {
		result = result.With(whyNoToken(t.Which))
	}
	result = withSkipped(withUnread(s, t, result), v.Skipped)
	return withBacklog(result, v)
}

func whyNoToken(which job.Which) job.Reason {
	switch {
	case len(which.Fingerprints) > 0:
		return "The secret holds no token with that fingerprint that could be revoked."
	case which.IsReplaced():
		return "AWSPREVIOUS holds no replaced token to revoke."
	case which.Mode == job.AtKey:
		return "The secret holds no token at that key. A dry run with no key lists the keys that have one."
	}
	return "The secret holds no token."
}

// unfinishedStatuses has the secret's status for each outcome that leaves a token perhaps live.
var unfinishedStatuses = map[job.Outcome]tags.SecretStatus{
	job.Pending: tags.Pending, job.Refused: tags.Refused, job.Unconfirmed: tags.Unconfirmed,
}

// statusOf says what the status of the current value should be after the outcome. "" leaves it as it is.
func statusOf(s Snapshot, t Task, v Verdicts, outcome job.Outcome) tags.SecretStatus {
	held := v.Tokens.heldBy(s.Current())
	isAboutOtherValue := len(held) == 0 && s.Version(secret.Current) != s.Pin.Current
	if t.Which.IsReplaced() || outcome == job.NoToken || isAboutOtherValue {
		return ""
	}
	if status, ok := unfinishedStatuses[outcome]; ok {
		return status
	}
	if !slices.ContainsFunc(held, TokenState.Dead) && !slices.ContainsFunc(held, TokenState.refusalDecidesNothing) {
		return ""
	}
	rest := remainingTokens(s, v)
	if len(rest) == 0 && outcome.Dead() {
		return tags.Revoked
	}
	// That another request has not got its token revoked is the more urgent news.
	wanted := tags.WantedTokens(s.Description)
	old := tags.CurrentStatus(s.Description)
	isUrgent := old.Status != "" && old.Status != tags.Partial && !old.CallsDead()
	if isUrgent && slices.ContainsFunc(rest, func(t TokenState) bool { return wanted[t.Fingerprint] }) {
		return ""
	}
	return tags.Partial
}

// tagsOf returns the tags that remember this try, with the status if there is one.
func tagsOf(s Snapshot, t Task, v Verdicts, status tags.SecretStatus, why Keep) *tags.Changes {
	if s.IsReplica {
		return tags.Change(s.Description)
	}
	asked := slices.Concat(v.Tokens, v.Others)
	changes := Record(s, asked)
	changes.Wanted(v.Tokens.Where(TokenState.isWanted).Fingerprints())
	changes.Delivered(t.Delivery, s.Pin.Current, s.Pin.Previous, t.Arrived)

	if status == "" {
		if Contradicts(s, asked) || holdsNoTokenAfterAll(s, t, v) {
			changes.ClearStatus()
		}
		return changes
	}
	basis := basisOf(s, asked)
	basis.Whole = t.Which.Mode == job.All && len(s.Unread) == 0 && len(s.olderRotating(t, v, anyItem)) == 0
	changes.SetStatus(statusRecordOf(s, t, v, status), basis)
	switch {
	case status == tags.Revoked && why.IsZero():
		changes.Deleting(s.Version(secret.Current), s.Now.AddDate(0, 0, s.Settings.RecoveryDays))
	case status == tags.Revoked:
		changes.Kept(string(why.Reason))
	}
	if basis.Assumed && !tags.ReadBasis(changes.Applied()).Assumed { // with no room for its basis, the status would pass for evidence
		return tags.Change(s.Description)
	}
	return changes
}

// isWanted reports whether the token is still to be revoked.
func (t TokenState) isWanted() bool { return !t.isHarmless() && t.Value.Revocable() }

// holdsNoTokenAfterAll reports whether an earlier try wrote the status for placeholders, or for the tokens of another version.
func holdsNoTokenAfterAll(s Snapshot, t Task, v Verdicts) bool {
	isAboutCurrent := len(v.Tokens) > 0 && !t.Which.IsReplaced() && s.Version(secret.Current) == s.Pin.Current
	holdsNone := len(v.Tokens.heldBy(s.Current()).Without(TokenState.Ignored)) == 0 && len(remainingTokens(s, v)) == 0
	return isAboutCurrent && holdsNone && tags.CurrentStatus(s.Description).Status != ""
}

func statusRecordOf(s Snapshot, t Task, v Verdicts, status tags.SecretStatus) tags.StatusRecord {
	from := t.Redacted(s.Redact)
	m := tags.StatusRecord{
		Status: status, Version: s.Version(secret.Current), At: s.Now,
		Reason: from.Reason, Actor: from.Actor, By: from.Sender,
	}
	old := tags.CurrentStatus(s.Description)
	if m.Reason == "" && old.By != byVerify { // a repeat with no reason does not erase the first one's
		m.Reason = old.Reason
	}
	outcome, causes := outcomeOf(v.Tokens)
	if len(causes) > 0 && outcome != job.AlreadyRevoked {
		m.Error = causes[0].Error
	}
	return m
}

// basisOf says what a status that is written for these tokens rests on.
func basisOf(s Snapshot, ts TokenStates) tags.Basis {
	basis := tags.Basis{Saw: s.Settings.Providers.On()}
	for _, t := range ts.Where(TokenState.Dead) {
		basis.Hosts = append(basis.Hosts, s.Settings.Host(t.Provider))
		basis.Assumed = basis.Assumed || t.ground == assumed
	}
	basis.Hosts = slice.SortedSet(basis.Hosts)
	return basis
}

// inDoubt gives another outcome to a result that would say that no token is live.
func inDoubt(result job.Result, outcome job.Outcome) job.Result {
	if result.Outcome.Dead() || result.Outcome == job.NoToken {
		result.Outcome = outcome
	}
	return result
}

// withUnread adds the doubt that versions which could not be read leave.
func withUnread(s Snapshot, t Task, result job.Result) job.Result {
	unread := slices.DeleteFunc(s.Items(), func(item secret.Item) bool { return item.Is != secret.Unread })
	for _, item := range unread {
		if s.mayHideOwnToken(item, t) {
			return inDoubt(result, job.Pending).Postponed(CannotReadVersions, item.Err)
		}
	}
	for _, item := range unread {
		if !errors.Is(item.Err, fault.ErrDenied) {
			return result.Postponed(CannotReadVersions, item.Err)
		}
	}
	if len(unread) > 0 { // no retry gets past an old version's KMS key
		return result.Because("%s: %v.", CannotReadVersions, unread[0].Err)
	}
	return result
}

// mayHideOwnToken reports whether what could not be read may hold a live rotating token, which this very job must revoke.
func (s Snapshot) mayHideOwnToken(unread secret.Item, t Task) bool {
	if t.Which.Mode != job.All {
		return false
	}
	hasOlderVersions := unread.Version != "" || len(s.Labelled()) > 1
	if hasOlderVersions && !errors.Is(unread.Err, fault.ErrDenied) {
		return true
	}
	// No retry gets past a denial, so that holds up the answer only while a token that rotates may still work.
	var lifetime time.Duration
	for _, item := range s.Items() {
		if item.Is == secret.OnToken {
			lifetime = max(lifetime, item.Token.Format().Lifetime)
		}
	}
	return lifetime > 0 && (unread.Version == "" || !s.replacedBefore(unread.Version, t.Arrived.Add(-lifetime)))
}

// turnedOff returns the tokens that the request is about, and whose provider was turned off while it waited.
func turnedOff(s Snapshot, t Task) TokenStates {
	var off []secret.StoredToken
	for _, item := range s.Items() {
		if item.Is == secret.OffToken && (wasNamed(item.Token, t) || s.wouldHaveSelected(item, t)) {
			off = append(off, item.StoredToken)
		}
	}
	return s.tokensOf(off)
}

// wasNamed reports whether the request, or an earlier try, has named the token, or the beginning of this longer value.
func wasNamed(value token.Token, t Task) bool {
	named := slices.Concat(t.Progress.Named, t.Which.Fingerprints)
	beginning := value.Beginning()
	return slices.Contains(named, value.Fingerprint()) || !beginning.IsZero() && slices.Contains(named, beginning.Fingerprint())
}

// wouldHaveSelected reports whether the request took the token of a provider that is off now, by the settings of its arrival.
func (s Snapshot) wouldHaveSelected(item secret.Item, t Task) bool {
	wasOn := slices.Contains(t.Providers, item.Token.Provider())
	isAtOtherKey := t.Which.Key != "" && item.Key != t.Which.Key
	if !wasOn || item.IsWord || isAtOtherKey || t.Which.Mode == job.Listed || len(t.Which.Fingerprints) > 0 {
		return false
	}
	if t.Which.IsReplaced() {
		isStillHeld := s.tokensOf(s.Values[s.Pin.Current].Off).holds(item.Token)
		return item.Version == s.Pin.Previous && !isStillHeld
	}
	return item.Version == s.Pin.Current || t.Which.Mode == job.All && item.Token.Rotating()
}

// withTurnedOff keeps a request from succeeding without the tokens that it can no longer revoke.
func withTurnedOff(result job.Result, off TokenStates) job.Result {
	if len(off) == 0 {
		return result
	}
	return inDoubt(result, job.Unconfirmed).With(ProviderIsOff(off[0].Value))
}

// withUnopened keeps a request from succeeding if the part of the value that it is about could not all be searched.
func withUnopened(s Snapshot, t Task, result job.Result) job.Result {
	if t.Which.Mode == job.Listed {
		return result
	}
	version := s.Pin.Current
	if t.Which.IsReplaced() {
		version = s.Pin.Previous
	}
	for _, item := range s.ItemsIn(version) {
		isAtOtherKey := t.Which.Key != "" && item.Key != "" && item.Key != t.Which.Key
		if item.Err == nil || isAtOtherKey {
			continue
		}
		result = inDoubt(result, job.Unconfirmed)
		return result.Because("The value may hold a token that could not be read%s: %v.", s.keysText(item.Key), item.Err)
	}
	return result
}
