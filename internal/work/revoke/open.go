package revoke

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"time"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/protection"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
)

// A Work is what a job does with a secret that is open.
type Work func(context.Context, rules.Snapshot, rules.Task) job.Attempt

// Open describes the task's secret and does the work, unless the secret is out of scope, missing or deleted.
// All that a revocation needs is fetched alongside, so that the provider's turn comes next.
func (r *Revoker) Open(ctx context.Context, t rules.Task, work Work) job.Attempt {
	if !r.Settings.Covers(t.SecretID) {
		return job.Attempt{Result: rules.OutOfScope(r.Settings, t.SecretID)}
	}
	stages := []string{secret.Current}
	if t.Progress.Pin == (job.Pin{}) {
		stages = append(stages, secret.Previous)
	}
	protected := flow.Start(func() *protection.Known {
		known, err := r.Protection.For(ctx, t.SecretID.Place())
		if err != nil {
			return nil // read tries again
		}
		return &known
	})
	values := flow.Start(func() stageValues { return r.readStages(ctx, t, stages) })
	first := r.describe(ctx, t)
	first, waitForRecord := r.recordDelivery(ctx, t, first, values)
	defer waitForRecord()
	first.values = values.Wait()
	first.protected = protected.Wait()
	return r.open(ctx, t, first, work)
}

// Look is Open for a job that only tests tokens. The current value has been read when the work begins.
func (r *Revoker) Look(ctx context.Context, t rules.Task, work Work) job.Attempt {
	if !r.Settings.Covers(t.SecretID) {
		return job.Attempt{Result: rules.OutOfScope(r.Settings, t.SecretID)}
	}
	values := flow.Start(func() stageValues { return r.readStages(ctx, t, []string{secret.Current}) })
	first := r.describe(ctx, t)
	first.values = values.Wait()
	return r.open(ctx, t, first, func(ctx context.Context, s rules.Snapshot, t rules.Task) job.Attempt {
		s, err := r.load(ctx, s, s.Version(secret.Current))
		if err != nil {
			return job.Attempt{Result: job.Postponed(rules.CannotRead, err), Progress: t.Progress}
		}
		return work(ctx, s, t).Redacting(s.Redact)
	})
}

// stageValues has a secret's values by their stage.
type stageValues map[string]secret.Value

// A look is a secret's description and the values of some stages, as far as they could be read in one round trip.
type look struct {
	description secret.Description
	err         error         // of the description
	delivered   tags.Delivery // the record that the webhook-id had
	values      stageValues
	protected   *protection.Known // nil if it has not been read
}

func (r *Revoker) describe(ctx context.Context, t rules.Task) look {
	d, err := r.Store.Describe(ctx, cmp.Or(t.Progress.ARN, t.SecretID))
	return look{description: d, err: err}
}

// readStages returns the values by stage. One that cannot be read is zero: whatever needs it tries again.
func (r *Revoker) readStages(ctx context.Context, t rules.Task, stages []string) stageValues {
	read := flow.Map(stages, func(stage string) secret.Value {
		value, _ := r.Store.Read(ctx, cmp.Or(t.Progress.ARN, t.SecretID), stage)
		return value
	})
	values := stageValues{}
	for i, value := range read {
		values[stages[i]] = value
	}
	return values
}

// redact takes what was read out of a text, even if the description failed.
func (l look) redact(text string) string { return secret.Inventory{Values: l.values}.Redact(text) }

func (l look) snapshot(set settings.Settings) rules.Snapshot {
	values := map[string]secret.Value{}
	for _, value := range l.values {
		if value.Version != "" && value.ARN == l.description.ARN {
			values[value.Version] = value
		}
	}
	s := rules.Snapshot{Inventory: secret.Inventory{Description: l.description, Values: values}, Settings: set, Now: time.Now()}
	s.Delivered = l.delivered
	s.ReadAsCurrent = l.values[secret.Current].Version
	if l.protected != nil {
		return knowing(s, *l.protected)
	}
	return s
}

func (r *Revoker) open(ctx context.Context, t rules.Task, first look, work Work) job.Attempt {
	s := first.snapshot(r.Settings)
	attempt := job.Attempt{Progress: t.Progress}
	attempt.Result = rules.WhyNotOpen(s.Description, first.err, r.Settings)
	switch {
	case attempt.Unfinished:
		attempt.Progress.Pin = cmp.Or(t.Progress.Pin, first.pin(t))
	case attempt.Outcome != "":
		attempt.Gone = attempt.IsMissing
	case s.Deleted:
		attempt = about(s.Description, r.onDeleted(ctx, s, t, work))
	default:
		attempt = about(s.Description, work(ctx, s, t))
	}
	return attempt.Redacting(first.redact)
}

// pin returns the version that a first try has read as current, although it could not describe the secret.
// Two reads are not one look, so that does not show which value it replaced.
func (l look) pin(t rules.Task) job.Pin {
	if t.Waited || t.Which.IsReplaced() {
		return job.Pin{}
	}
	return job.Pin{Current: l.values[secret.Current].Version}
}

// about completes an attempt with what is known of its secret.
func about(d secret.Description, attempt job.Attempt) job.Attempt {
	attempt.Result = rules.WithTagProblems(attempt.Result, d)
	attempt.SecretID = string(d.Address())
	attempt.Progress.ARN = d.ARN
	return attempt
}

// timeForPrimary keeps a region that is down from holding up the revocation of its replica.
const timeForPrimary = 2 * time.Second

// recordDelivery looks up the request's webhook-id, and starts to record it if it is new. It returns the look with the tags
// that the secret has then, and a function that waits for the write. If that fails, the status is written with the id.
//
// Nothing may come between the description and this write:
//  1. The request describes the secret, and waits for a slow read. Meanwhile the account shuts revoker out.
//  2. The request cannot write its id any more. The owner stores a new token.
//  3. The sender repeats the request. It passes for new, and revokes that token.
func (r *Revoker) recordDelivery(ctx context.Context, t rules.Task, l look, values *flow.Future[stageValues]) (_ look, wait func()) {
	holder := l.description
	mayWrite := l.err == nil && t.Delivery != "" && r.Settings.Covers(holder.Addresses()...)
	if mayWrite && holder.HasListedPrimary() {
		holder = r.primaryOf(ctx, holder)
	}
	l.delivered = tags.Delivered(holder, t.Delivery)
	if !mayWrite || holder.Deleted {
		return l, func() {}
	}
	described := l
	changes := rules.RecordDelivery(described.snapshot(r.Settings), t, holder)
	if holder.ARN == l.description.ARN {
		l.description = changes.Applied()
	}
	written := flow.Start(func() error {
		err := r.writeDelivery(ctx, holder, changes)
		described.values = values.Wait()
		corrected := rules.RecordDelivery(described.snapshot(r.Settings), t, holder)
		if maps.Equal(corrected.Tags(), changes.Tags()) {
			return err
		}
		return r.writeDelivery(ctx, holder, corrected) // the value has shown that the description cannot be trusted
	})
	return l, func() { _ = written.Wait() }
}

// primaryOf returns the primary of a replica, which takes no tags itself. If that fails, the replica's copy of the tags must do.
func (r *Revoker) primaryOf(ctx context.Context, replica secret.Description) secret.Description {
	ctx, cancel := context.WithTimeout(ctx, timeForPrimary)
	defer cancel()
	primary, err := r.Store.Describe(ctx, replica.ListedPrimary)
	if err != nil || !r.Settings.Covers(primary.Addresses()...) {
		return replica
	}
	return primary
}

// writeDelivery also clears away the old records of a secret with replicas, since a request about a replica tidies no tags.
func (r *Revoker) writeDelivery(ctx context.Context, holder secret.Description, changes *tags.Changes) error {
	toWrite := changes.Tags()
	if err := r.Store.Tag(ctx, holder.ARN, toWrite); err != nil {
		return err
	}
	if !holder.HasReplicas || len(toWrite) == 0 {
		return nil
	}
	return r.Store.Untag(ctx, holder.ARN, tags.OldDeliveries(holder))
}

// onDeleted answers for a secret that is scheduled for deletion, or restores it if the deletion was for an older value.
func (r *Revoker) onDeleted(ctx context.Context, s rules.Snapshot, t rules.Task, work Work) job.Attempt {
	s.Pin = rules.SeenPin(s, t)
	if tags.DeletedNewerValue(s.Description) && !t.DryRun {
		return r.restoreAndWork(ctx, s, t, work)
	}
	versions, err := r.Store.Versions(ctx, s.ARN)
	isFinal := errors.Is(err, fault.ErrRejected) || errors.Is(err, fault.ErrNotFound) // the rules then go without the list
	if err != nil && !isFinal {
		return endEarly(s, t, job.Postponed(rules.CannotRead, err))
	}
	s.Versions = versions
	s.Now = time.Now()
	return job.Attempt{Result: rules.OnDeleted(s, t), Progress: t.Progress, Gone: true}
}

func (r *Revoker) restoreAndWork(ctx context.Context, s rules.Snapshot, t rules.Task, work Work) job.Attempt {
	restored := r.Restore(ctx, s.Description)
	if restored.Unfinished {
		return endEarly(s, t, restored)
	}
	s.Deleted = false
	t.Bulk.Collect = false // a second try would not know of the restoring
	attempt := work(ctx, s, t)
	attempt.Result = attempt.With(restored.Reasons...).WithAdvice(restored.Advice...)
	attempt.Topic = job.TopicResult
	return attempt
}

// Restore undoes a deletion that took a newer value along.
func (r *Revoker) Restore(ctx context.Context, d secret.Description) job.Result {
	const what = "Someone stored a new value while revoker was deleting the secret"
	result := rules.Restored(job.Ended(job.Restored, "%s, so revoker restored it.", what), d)
	if err := r.Store.Restore(ctx, d.ARN); err != nil {
		result = job.Postponed(what+", and revoker could not restore it", err)
	}
	result.SecretID = string(d.Address())
	return result
}
