package revoke

import (
	"context"
	"errors"
	"slices"
	"time"

	"revoker/internal/flow"
	"revoker/internal/rules"
)

var errRotating = errors.New("a rotation is under way, and its new tokens must be revoked too")

// ask tells the providers, or in a dry run only asks them. The selected tokens wait for nothing else.
// It returns the snapshot with the older versions that it has read.
func (r *Revoker) ask(ctx context.Context, s rules.Snapshot, t rules.Task, sel rules.Selection) (rules.Snapshot, rules.Verdicts) {
	early, cancel := flow.KeepBack(ctx, TimeToMark)
	defer cancel()
	selected := flow.Start(func() rules.Verdicts { return r.revokeSelected(ctx, early, s, t, sel.Tokens) })
	whole, rest := r.askAboutRest(early, s, t, sel)

	v := selected.Wait()
	v.Tokens = append(v.Tokens, rest.Tokens...)
	v.Others = rest.Others
	v.Skipped = slices.Concat(sel.Skipped, rest.Older.Skipped)
	v.Older = rest.Older
	whole.Now = time.Now()
	return whole, v.Compared(s.Settings)
}

// revokeSelected revokes the refresh tokens first, so that none can make a new access token meanwhile.
// Once they are done, it looks whether a rotation got in before. That look may take until ctx ends, and the rest until early does.
func (r *Revoker) revokeSelected(ctx, early context.Context, s rules.Snapshot, t rules.Task, ts rules.TokenStates) rules.Verdicts {
	refresh := r.send(early, s, t, ts.Where(rules.TokenState.Renews))
	others := flow.Start(func() rules.TokenStates { return r.send(early, s, t, ts.Without(rules.TokenState.Renews)) })
	var renewing error
	if !t.DryRun && rules.MayBeRenewed(t, ts) {
		renewing = r.checkRotation(ctx, s)
	}
	return rules.Verdicts{Tokens: ts.Updated(refresh).Updated(others.Wait()), Renewing: renewing}
}

// askAboutRest deals with all that was not selected: the other tokens in the current value, and then the older versions.
func (r *Revoker) askAboutRest(ctx context.Context, s rules.Snapshot, t rules.Task, sel rules.Selection) (rules.Snapshot, rules.Verdicts) {
	inCurrent := r.Providers.Test(ctx, rules.OthersInCurrent(s, t, sel))
	soFar := rules.Verdicts{Tokens: sel.Tokens, Others: inCurrent}.AtBest(s.Settings)
	if !rules.NeedsOlder(s, t, soFar) {
		return s, rules.Verdicts{Others: inCurrent}
	}
	whole := r.ReadOlder(ctx, s)
	t.Hurried = r.HasQueue && !t.Waited
	older := rules.SelectOlder(whole, t, soFar)
	tested := flow.Start(func() rules.TokenStates { return r.Providers.Test(ctx, older.Test) })
	refresh := r.send(ctx, whole, t, older.Revoke.Where(rules.TokenState.Renews))
	access := r.send(ctx, whole, t, older.Revoke.Without(rules.TokenState.Renews))
	return whole, rules.Verdicts{
		Tokens: older.Revoke.Updated(refresh).Updated(access),
		Older:  older,
		Others: append(tested.Wait(), inCurrent...),
	}
}

// send revokes the tokens, or in a dry run tests them. No provider waits for another.
func (r *Revoker) send(ctx context.Context, s rules.Snapshot, t rules.Task, ts rules.TokenStates) rules.TokenStates {
	if t.DryRun {
		return r.Providers.Test(ctx, ts)
	}
	return slices.Concat(flow.Map(ts.ByProvider(), func(theirs rules.TokenStates) rules.TokenStates {
		theirs = r.Providers.TestFirst(ctx, theirs, t.Bulk)
		r.noteLive(ctx, s, theirs)
		return r.Providers.Revoke(ctx, theirs, t.Bulk)
	})...)
}

// noteLive records the tokens that were seen live, since a crash after their revocation would otherwise lose the proof for good.
func (r *Revoker) noteLive(ctx context.Context, s rules.Snapshot, ts rules.TokenStates) {
	ctx, cancel := context.WithTimeout(ctx, timeToProbe/2)
	defer cancel()
	if !s.IsReplica {
		_ = r.Store.Tag(ctx, s.ARN, rules.Record(s, ts.ToAsk().Where(rules.TokenState.IsLive)).Tags()) // the revocation matters more
	}
}

func (r *Revoker) checkRotation(ctx context.Context, s rules.Snapshot) error {
	after, err := r.Store.Describe(ctx, s.ARN)
	if err == nil && rules.RotationUnderWay(s, after, time.Now()) {
		return errRotating
	}
	return err
}
