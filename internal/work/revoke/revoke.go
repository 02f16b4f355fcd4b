// Package revoke does the I/O of the main job: revoking the tokens that a secret holds. The decisions are in the package rules.
package revoke

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/protection"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
	"revoker/internal/slice"
	"revoker/internal/store"
	"revoker/internal/token"
)

// TimeToMark is kept back from the providers, so that their silence can still be written down.
const TimeToMark = 1500 * time.Millisecond

// A Revoker is safe for concurrent use.
type Revoker struct {
	Settings   settings.Settings
	Store      *store.Store
	Providers  *Providers
	Protection *protection.Protection
	HasQueue   bool // which takes what a first try leaves
}

// Run is one try of a job.Revoke.
func (r *Revoker) Run(ctx context.Context, req job.Request, j job.Revoke) job.Attempt {
	return r.Open(ctx, rules.NewTask(req, j.Which), r.Revoke)
}

// Revoke is the main job, on a secret that is open: read, select, revoke, decide, apply.
func (r *Revoker) Revoke(ctx context.Context, s rules.Snapshot, t rules.Task) job.Attempt {
	s, failure := r.read(ctx, s, t)
	if failure.Outcome != "" {
		return endEarly(s, t, failure)
	}
	selection := rules.Select(s, t)
	if selection.Refusal.Outcome != "" {
		return endEarly(s, t, selection.Refusal)
	}
	return r.carryOut(ctx, s, t, selection).NotKnowing(s.WithoutList)
}

func (r *Revoker) carryOut(ctx context.Context, s rules.Snapshot, t rules.Task, selection rules.Selection) job.Attempt {
	s, verdicts := r.ask(ctx, s, t, selection)
	if t.DryRun {
		return rules.Preview(s, t, verdicts).Redacting(s.Redact)
	}
	held := rules.HeldBack(verdicts.Tokens)
	if len(held.Unsent) > 0 { // the engine sends them, and tries again at once
		t.Progress.Pin = s.Pin
		return job.Attempt{Held: held, Progress: rules.Remember(t.Progress, verdicts.Tokens)}.Redacting(s.Redact)
	}
	plan := rules.Decide(s, t, verdicts)
	return job.Attempt{Result: r.apply(ctx, s, t, plan), Progress: plan.Progress}.Redacting(s.Redact)
}

// endEarly ends a try that has asked no provider. The next try is about the same versions, if this one has seen them.
func endEarly(s rules.Snapshot, t rules.Task, result job.Result) job.Attempt {
	t.Progress.Pin = s.Pin
	return job.Attempt{Result: result, Progress: t.Progress}.Redacting(s.Redact)
}

// read returns the snapshot with all that Select needs, or else a result that says what could not be read.
func (r *Revoker) read(ctx context.Context, s rules.Snapshot, t rules.Task) (rules.Snapshot, job.Result) {
	s.Pin = rules.SeenPin(s, t)
	if tags.ReadOwnerTags(s.Description).Protected {
		return s, job.Result{} // nothing more is needed to refuse
	}
	s, err := r.readPinned(ctx, s, t)
	if err != nil {
		return s, job.Postponed(rules.CannotRead, err)
	}
	if s.Superseded {
		return s, job.Result{}
	}
	s, err = r.ReadProtected(ctx, s, tokensIn(s))
	if err != nil {
		return s, job.Postponed(rules.CannotCheckProtected, err)
	}
	return s, job.Result{}
}

// ReadProtected returns the snapshot with all that may protect these tokens. The snapshot may be of no secret.
func (r *Revoker) ReadProtected(ctx context.Context, s rules.Snapshot, tokens []token.Token) (rules.Snapshot, error) {
	if s.Protected == nil {
		known, err := r.Protection.For(ctx, s.ARN.Place())
		if err != nil {
			return s, err
		}
		s = knowing(s, known)
	}
	return s, r.Protection.AddOwn(ctx, s.Protected, tokens)
}

func knowing(s rules.Snapshot, known protection.Known) rules.Snapshot {
	s.Protected = known.Outside(s.ARN)
	s.WithoutList = known.WithoutList
	return s
}

// readPinned settles which versions the task is about, and reads them with those that have a stage.
func (r *Revoker) readPinned(ctx context.Context, s rules.Snapshot, t rules.Task) (rules.Snapshot, error) {
	s, err := r.withCurrent(ctx, s)
	if err != nil {
		return s, err
	}
	s.Pin = rules.SeenPin(s, t)
	s, err = r.load(ctx, s, append(s.Labelled(), s.Pin.Current, s.Pin.Previous, s.Pin.Pending)...)
	if err != nil {
		return s, err
	}
	if rules.NeedsVersions(s, t) {
		s.Versions, err = r.Store.Versions(ctx, s.ARN)
		s.Now = time.Now()
	}
	if err != nil {
		return s, err
	}
	s.Pin, s.Superseded = rules.Repin(s, t)
	if s.Superseded {
		return s, nil
	}
	return r.load(ctx, s, append(rules.RotatedVersions(s, t), s.Pin.Current)...)
}

// withCurrent reads AWSCURRENT if that has failed beside the description. Nothing else shows that a description is out of date.
func (r *Revoker) withCurrent(ctx context.Context, s rules.Snapshot) (rules.Snapshot, error) {
	if s.ReadAsCurrent != "" {
		return s, nil
	}
	value, err := r.Store.Read(ctx, s.ARN, secret.Current)
	if errors.Is(err, fault.ErrNotFound) { // it has no value
		return s, nil
	}
	if err != nil {
		return s, err
	}
	s.Values = maps.Clone(s.Values)
	s.Values[value.Version] = value
	s.ReadAsCurrent = value.Version
	s.Now = time.Now()
	return s, nil
}

// ReadOlder returns the snapshot with every version, labelled or not. What cannot be read is in its Unread.
func (r *Revoker) ReadOlder(ctx context.Context, s rules.Snapshot) rules.Snapshot {
	if s.Versions == nil {
		versions, err := r.Store.Versions(ctx, s.ARN)
		if err != nil {
			s.Unread = map[string]error{"": err}
			return s
		}
		s.Versions = versions
	}
	s.Values, s.Unread = r.readVersions(ctx, s, slices.Collect(maps.Keys(s.Versions)))
	s.Now = time.Now()
	return s
}

// load returns the snapshot with the values of these versions too. One that has no value is left out.
func (r *Revoker) load(ctx context.Context, s rules.Snapshot, versions ...string) (rules.Snapshot, error) {
	values, failures := r.readVersions(ctx, s, versions)
	s.Values = values
	s.Now = time.Now()
	return s, secret.Inventory{Unread: failures}.FirstFailure()
}

// readVersions returns the snapshot's values with those of the versions, and why any of those could not be read.
func (r *Revoker) readVersions(ctx context.Context, s rules.Snapshot, versions []string) (map[string]secret.Value, map[string]error) {
	versions = slice.SortedSet(versions)
	versions = slices.DeleteFunc(versions, func(version string) bool { return version == "" || s.Has(version) })
	read, errs := flow.MapWithErrors(versions, func(id string) (secret.Value, error) { return r.Store.ReadVersion(ctx, s.ARN, id) })
	values, failures := maps.Clone(s.Values), map[string]error{}
	for i, version := range versions {
		switch {
		case errs[i] == nil:
			values[version] = read[i]
		case !errors.Is(errs[i], fault.ErrNotFound):
			failures[version] = errs[i]
		}
	}
	return values, failures
}

func tokensIn(s rules.Snapshot) (tokens []token.Token) {
	for _, value := range s.Values {
		for _, found := range value.Tokens {
			tokens = append(tokens, found.Token)
		}
	}
	return tokens
}

var errRotating = errors.New("a rotation is under way, and its new tokens must be revoked too")

// ask tells the providers, or in a dry run only asks them. The selected tokens wait for nothing else.
// It returns the snapshot with the older versions that it has read.
func (r *Revoker) ask(ctx context.Context, s rules.Snapshot, t rules.Task, sel rules.Selection) (rules.Snapshot, rules.Verdicts) {
	early, cancel := flow.WithEarlierDeadline(ctx, TimeToMark)
	defer cancel()
	selected := flow.Start(func() rules.Verdicts { return r.revokeSelected(ctx, early, s, t, sel.Tokens) })
	whole, rest := r.askAboutRest(early, s, t, sel)

	v := selected.Wait()
	v.Tokens = append(rules.WithWholeHistory(whole, v.Tokens), rest.Tokens...)
	v.Others = rest.Others
	v.Skipped = slices.Concat(sel.Skipped, rest.Older.Skipped)
	v.Older = rest.Older
	whole.Now = time.Now()
	return whole, v.Compared(s.Settings)
}

// revokeSelected revokes the refresh tokens first, so that none can make a new access token meanwhile.
// Once they are done, it looks whether a rotation got in before:
//  1. A rotation sends the refresh token to Slack, and gets a new pair.
//  2. The request revokes that refresh token, which is used up by now.
//  3. The rotation stores the new pair, which is live, although the request has said revoked.
//
// The providers have until early ends. The look has until ctx does, so that a slow provider cannot use up its time.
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

var errOverwritten = errors.New("another request wrote over the secret's status")

// apply writes the tags, and then deletes the secret if the plan says so. With no tags, there is no deletion.
func (r *Revoker) apply(ctx context.Context, s rules.Snapshot, t rules.Task, plan rules.Plan) job.Result {
	tidied := flow.Start(func() error { return r.Store.Untag(ctx, s.ARN, plan.Changes.Except(rules.StaleTags(s))) })
	err := r.Store.Tag(ctx, s.ARN, plan.Changes.Tags())
	_ = tidied.Wait() // the next request tries again
	switch {
	case err != nil:
		return r.whenTaggingFails(ctx, s, t, err, plan.Unmarked)
	case plan.Delete:
		return r.delete(ctx, plan.Changes.Applied(), plan.Marked)
	}
	return plan.Marked
}

func (r *Revoker) whenTaggingFails(ctx context.Context, s rules.Snapshot, t rules.Task, err error, result job.Result) job.Result {
	if s.Owner != "" && (errors.Is(err, fault.ErrRejected) || errors.Is(err, fault.ErrDenied)) {
		return rules.LeftAsItIs(result, rules.ServiceOwns(s.Description))
	}
	if errors.Is(err, fault.ErrRejected) && !result.Unfinished {
		now, err := r.Store.Describe(ctx, s.ARN)
		if err == nil && now.Deleted && !tags.DeletedNewerValue(now) { // another request, or a person, was quicker
			result.Secret = job.Deleted
			return result.WithAdvice(rules.HowToRestore(s.Description))
		}
	}
	if !t.Which.IsReplaced() {
		result.Secret = job.Queued
	}
	return result.Postponed(rules.CannotMark, err)
}

// delete schedules the deletion, and then looks again, since Secrets Manager cannot delete on a condition:
//  1. The request reads version A, revokes its token, and writes the status.
//  2. The owner stores version B, with a live token.
//  3. The request deletes the secret, and the only copy of that token with it.
func (r *Revoker) delete(ctx context.Context, marked secret.Description, result job.Result) job.Result {
	refusal := r.Store.Delete(ctx, marked.ARN, r.Settings.RecoveryDays)
	if refusal != nil && !errors.Is(refusal, fault.ErrRejected) {
		return deletionUnfinished(result, refusal)
	}
	after, err := r.Store.Describe(ctx, marked.ARN)
	if err != nil {
		return deletionUnfinished(result, err)
	}
	whyUndo := rules.WhyUndo(marked, after)
	if whyUndo == "" && refusal != nil && !after.Deleted {
		return rules.Kept(result, job.Reason(refusal.Error()))
	}
	if whyUndo == "" && rules.DeletionIsRight(after) {
		result.Secret = job.Deleted
		return result.WithAdvice(rules.HowToRestore(marked))
	}
	if err := r.Store.Restore(ctx, marked.ARN); err != nil {
		return deletionUnfinished(result, err)
	}
	if whyUndo == "" {
		return deletionUnfinished(result, errOverwritten)
	}
	return rules.Restored(result.Because("revoker deleted the secret and restored it, because %s.", whyUndo), marked)
}

func deletionUnfinished(result job.Result, err error) job.Result {
	result.Secret = job.Queued
	return result.Postponed("The secret's deletion is not finished", err)
}
