package rules

import (
	"time"

	"revoker/internal/job"
	"revoker/internal/secret"
)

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
