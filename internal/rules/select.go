package rules

import (
	"slices"
	"time"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/token"
)

// A Selection is the tokens that a job revokes, and those that it passes over.
type Selection struct {
	Tokens  TokenStates
	Skipped []job.Skipped
	// Refusal has an Outcome if the job must revoke nothing.
	Refusal job.Result
}

// Select says which tokens a job revokes. SelectOlder adds those in versions that have lost their stage.
func Select(s Snapshot, t Task) Selection {
	switch {
	case tags.ReadOwnerTags(s.Description).Protected:
		refusal := job.Ended(job.Protected, "The secret has the tag revoker:protected, so %s.", t.nothingRevoked())
		return protectedBy(NameInCommand(s.Description), refusal)
	case s.Superseded:
		return Selection{Refusal: superseded(s, t)}
	case t.Which.IsReplaced():
		return Guard(s, t, replaced(s, t.Which))
	}
	sel := named(s, s.Pin.Current, t.Which)
	if t.Which.Mode == job.All {
		sel.Tokens = append(sel.Tokens, rotatingIn(s, t, s.Pin.Pending, secret.Pending)...)
		sel.Tokens = append(sel.Tokens, rotatingIn(s, t, s.Pin.Previous, secret.Previous)...)
	}
	if t.Which.Mode == job.AtKey {
		sel.Tokens = append(sel.Tokens, replacedAccess(s, t, sel.Tokens)...)
	}
	sel.Tokens = withRenewedPairs(s, sel.Tokens).unique()
	return Guard(s, t, sel)
}

// Guard is the one check that stands between any trigger and a revocation: it refuses if a token is protected.
// It gives the other tokens what has been observed of them.
func Guard(s Snapshot, task Task, sel Selection) Selection {
	hasRealToken := len(sel.Tokens.Without(TokenState.mayBeNoToken)) > 0
	var free TokenStates
	for _, t := range sel.Tokens {
		holder, protected := s.Protected[t.Value.Hash()]
		switch {
		case !protected:
			free = append(free, t)
		case holder == "":
			return Selection{Refusal: job.Ended(job.Protected, "The token %s is the github_token in revoker's keys secret, "+
				"so %s. Store a new github_token, and send the request again.", t.Fingerprint, task.nothingRevoked())}
		case t.Looks == token.Placeholder && hasRealToken:
			// Two secrets made from one example share its placeholders, which must not shield a real token.
			sel.Skipped = append(sel.Skipped, t.skipped("it looks like a placeholder, and the protected secret %s holds it too", holder))
		default:
			refusal := job.Ended(job.Protected, "The token %s is also in %s, which has the tag revoker:protected, so %s.",
				t.Fingerprint, secret.Address(holder).Short(), task.nothingRevoked())
			refusal.SecretID = holder
			return protectedBy(holder, refusal)
		}
	}
	sel.Tokens = recall(s, task, free)
	return sel
}

// ProtectedIn returns the tokens that a protected secret protects in its value with this stage.
// The access token that a rotation replaced is still in use. One that a person replaced is not the secret's any more.
func ProtectedIn(value secret.Value, stage string) (tokens []token.Token) {
	for _, found := range value.Tokens {
		isInUse := stage != secret.Previous || found.Token.Rotating()
		if isInUse && found.Token.Kind() != token.Webhook {
			tokens = append(tokens, found.Token)
		}
	}
	return tokens
}

// named selects the tokens in one version that a key or fingerprints name, or else all of them.
func named(s Snapshot, version string, which job.Which) Selection {
	ts := s.tokensIn(version)
	switch {
	case which.Key != "":
		return atKey(s, s.Values[version], which.Key)
	case which.Mode == job.Listed, len(which.Fingerprints) > 0:
		return selectionOf(ts.Where(func(t TokenState) bool { return slices.Contains(which.Fingerprints, t.Fingerprint) }))
	}
	return selectionOf(ts)
}

// selectionOf passes over webhook URLs, unless there is nothing else.
func selectionOf(ts TokenStates) Selection {
	sel := Selection{Tokens: ts.Without(TokenState.isWebhook)}
	if len(sel.Tokens) == 0 {
		return Selection{Tokens: ts}
	}
	for _, t := range ts.Where(TokenState.isWebhook) {
		sel.Skipped = append(sel.Skipped, t.skipped("no API call revokes a webhook URL"))
	}
	return sel
}

// rotatingIn returns the rotating tokens in the version that had a stage when the request arrived. They are this installation's.
func rotatingIn(s Snapshot, t Task, version, stage string) TokenStates {
	ts := s.tokensWhere(t.Arrived, func(item secret.Item) bool { return item.Version == version && item.Token.Rotating() })
	return ts.inStage(stage)
}

func (ts TokenStates) inStage(stage string) TokenStates {
	ts = slices.Clone(ts)
	for i := range ts {
		ts[i].Stage = stage
		ts[i].Version = ""
	}
	return ts
}

// atKey selects the token at the key, with its refresh token.
func atKey(s Snapshot, value secret.Value, key string) Selection {
	var chosen []secret.StoredToken
	for _, found := range value.Tokens {
		if found.Key == key {
			chosen = append(chosen, found)
			chosen = append(chosen, value.Occurrences(found.Refresh)...)
		}
	}
	sel := selectionOf(s.tokensOf(chosen))

	unpaired := s.tokensOf(value.Unpaired())
	isChosen := func(t TokenState) bool { return sel.Tokens.holds(t.Value) }
	if slices.ContainsFunc(unpaired.Without(TokenState.Renews), isChosen) {
		for _, t := range unpaired.Where(TokenState.Renews).Without(isChosen) {
			sel.Skipped = append(sel.Skipped, t.skipped("revoker cannot tell whether it renews the token at that key"))
		}
	}
	return sel
}

// replaced selects the tokens in the previous value that the pinned one replaced, and that are not in use now.
func replaced(s Snapshot, which job.Which) Selection {
	previous, value := s.Values[s.Pin.Previous], s.Values[s.Pin.Current]
	candidates := named(s, s.Pin.Previous, which)
	sel := Selection{Skipped: candidates.Skipped}
	for _, t := range candidates.Tokens.inStage(secret.Previous) {
		isRotatingAccess := t.Value.Rotating() && !t.Renews()
		if which.Mode == job.ReplacedAccess && !isRotatingAccess {
			continue
		}
		switch {
		case value.Holds(t.Value), s.Current().Holds(t.Value):
			sel.Skipped = append(sel.Skipped, t.skipped("the current value holds it too"))
		case exchanged(t, previous, value):
			sel.Skipped = append(sel.Skipped, t.skipped("it was exchanged for a rotating token, and revoking it would force a reinstall"))
		default:
			sel.Tokens = append(sel.Tokens, t)
		}
	}
	return sel
}

// exchanged reports whether a rotating token may have taken the place of a long-lived one. Revoking that forces a reinstall.
func exchanged(old TokenState, previous, value secret.Value) bool {
	if old.Value.Rotating() {
		return false
	}
	possible := false
	for _, found := range value.Tokens {
		isSameKind := found.Token.Kind() == old.Kind && found.Token.Provider() == old.Provider
		if !isSameKind || previous.Holds(found.Token) {
			continue
		}
		if !found.Token.Rotating() && found.Key == old.Key && old.Key != "" { // another long-lived token has its place
			return false
		}
		wasRotating := func(f secret.StoredToken) bool {
			return f.Key == found.Key && f.Token.Rotating() && f.Token.Kind() == old.Kind
		}
		if found.Token.Rotating() && !slices.ContainsFunc(previous.Tokens, wasRotating) {
			possible = true
		}
	}
	return possible
}

// OthersInCurrent returns the tokens in the current value that the job does not revoke. Their tests decide the secret's status.
func OthersInCurrent(s Snapshot, t Task, sel Selection) TokenStates {
	concernsCurrent := s.pinnedIsCurrent() || len(sel.Tokens.heldBy(s.Current())) > 0
	if t.Which.IsReplaced() || len(sel.Tokens) == 0 || !concernsCurrent {
		return nil
	}
	return recall(s, t, remainingTokens(s, Verdicts{Tokens: sel.Tokens}))
}

// NeedsOlder reports whether the job must read every version: to revoke a whole secret, or to delete it.
// v has the selected tokens, and the others in the current value with their verdicts.
func NeedsOlder(s Snapshot, t Task, v Verdicts) bool {
	mayHoldMore := len(v.Tokens) > 0 || len(s.Labelled()) > 1
	return t.Which.Mode == job.All && s.Pin.Current != "" && mayHoldMore || mayDelete(s, t, v)
}

// The backlog goes at the sweep's pace of 48 tokens a minute.
const (
	backlogPart = 24
	backlogWait = 30 * time.Second
)

// Older is what a try does about the tokens in a secret's other versions.
type Older struct {
	Revoke, Test TokenStates
	Later        TokenStates // a later try revokes these
	Skipped      []job.Skipped
}

// SelectOlder sorts the tokens of the other versions. v is as for NeedsOlder.
//
// Revoking a whole secret revokes the rotating tokens of every version, since they are of the same installation.
// Any other token may be in use elsewhere, so it is only tested, and only if the answer decides the deletion.
func SelectOlder(s Snapshot, t Task, v Verdicts) Older {
	var older Older
	own := s.olderRotating(t, v, s.predates)
	for _, one := range own.Where(s.isProtected) {
		older.Skipped = append(older.Skipped, one.skipped("the protected secret %s holds it too", s.Protected[one.Value.Hash()]))
	}
	for _, one := range s.olderRotating(t, v, s.wasThereOnArrival) {
		if !own.holds(one.Value) && !one.Spent && !s.pinnedIsCurrent() {
			older.Skipped = append(older.Skipped, one.skipped("another value has become current, and it may be in use"))
		}
	}
	own = own.Without(s.isProtected)
	older.Revoke, older.Later = inParts(recall(s, t, own), t)
	if mayDelete(s, t, v) {
		isOther := func(item secret.Item) bool {
			return !v.Tokens.holds(item.Token) && !s.Current().Holds(item.Token) && !own.holds(item.Token)
		}
		older.Test = recall(s, t, s.tokensWhere(t.Arrived, isOther))
	}
	return older
}

// inParts leaves what this try has no time for to the next: a secret that has rotated for months has a hundred old refresh tokens.
func inParts(ts TokenStates, t Task) (now, later TokenStates) {
	backlog := ts.ToAsk().Where(TokenState.inBacklog)
	switch {
	case t.DryRun:
		return ts, nil
	case t.Hurried:
		later = backlog
	default:
		later = backlog[min(len(backlog), backlogPart):]
	}
	return ts.Without(func(one TokenState) bool { return later.holds(one.Value) }), later
}

func (t TokenState) inBacklog() bool { return t.isBacklog }

// withBacklog keeps a request open while old refresh tokens are still to be sent.
func withBacklog(result job.Result, v Verdicts) job.Result {
	if len(v.Older.Later) == 0 {
		return result
	}
	for _, t := range v.Older.Later {
		result.Skipped = append(result.Skipped, t.skipped("it is in a version that was replaced long ago, and is sent later"))
	}
	result.Wait = max(result.Wait, backlogWait)
	result.InParts = !result.Unfinished
	result.Unfinished = true
	if result.Outcome == job.NoToken {
		result.Outcome = job.Pending
	}
	if result.Outcome.Dead() { // whatever becomes of the secret, a program must see that work is left
		result.Secret = job.Queued
	}
	return result.Because("Refresh tokens in versions that were replaced over 12 hours ago are sent at a pace that Slack allows. "+
		"%d of them are still to go, and may be live until then.", len(v.Older.Later))
}

// olderRotating returns, for a request for the whole secret, the rotating tokens that Select has not seen, in the items that pass.
func (s Snapshot) olderRotating(t Task, v Verdicts, passes func(secret.Item, Task) bool) TokenStates {
	if t.Which.Mode != job.All {
		return nil
	}
	return s.tokensWhere(t.Arrived, func(item secret.Item) bool {
		return item.Token.Rotating() && !v.Tokens.holds(item.Token) && passes(item, t)
	})
}

func (s Snapshot) isProtected(t TokenState) bool {
	_, protected := s.Protected[t.Value.Hash()]
	return protected
}

func anyItem(secret.Item, Task) bool { return true }

func (s Snapshot) wasThereOnArrival(item secret.Item, t Task) bool {
	return !storedSince(s.StoredAt(item.Version), s.firstArrival(t), s.Now)
}

// predates reports whether the item is not in use, and is surely older than what the request saw.
// A request that was given its version, as after a dry run, saw that before it arrived.
func (s Snapshot) predates(item secret.Item, t Task) bool {
	isOlder := s.pinnedIsCurrent() || s.StoredAt(item.Version).Before(s.StoredAt(s.Pin.Current))
	return isOlder && s.wasThereOnArrival(item, t) && !s.Current().Holds(item.Token)
}
