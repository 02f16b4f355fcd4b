package revoke

import (
	"context"
	"maps"
	"time"

	"revoker/internal/flow"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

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
