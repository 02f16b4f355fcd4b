package rotate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/token"
)

const (
	timeToReport = time.Second
	// timeForTry keeps one call that hangs from taking the time of all the retries.
	timeForTry = 7 * time.Second
	// timeToLook is as long as a new pair waits for a look at the secret before it is stored anyway.
	timeToLook = time.Second
	// setAside is the stage of a new pair whose rotation Secrets Manager has abandoned.
	setAside = "revoker-set-aside"
	// merged is the stage of a person's value with the new pairs put in, which it has before it becomes current.
	merged = "revoker-merged"
)

// A keeper gets new pairs into the current value, whatever happens to the secret meanwhile.
type keeper struct {
	*step
	parent   string       // the version that the pairs were renewed from
	value    secret.Value // the parent's value with the new pairs
	renewals []renewal
	stored   bool // the rotation's version holds value
	notes    []job.Reason
}

// keep tries until the deadline, since Slack will not give the pairs again.
func (k *keeper) keep(ctx context.Context) error {
	ctx, cancel := flow.WithEarlierDeadline(ctx, timeToReport)
	defer cancel()
	for wait := 100 * time.Millisecond; ; wait = min(2*wait, 2*time.Second) {
		err := k.try(ctx)
		if err == nil {
			return nil
		}
		if errors.Is(err, errOrphaned) {
			return k.revokeOrphans(ctx)
		}
		if !flow.Sleep(ctx, wait) {
			return k.outOfTime(err)
		}
	}
}

// outOfTime says where the new pairs are, after the last try has failed with err.
func (k *keeper) outOfTime(err error) error {
	if k.stored {
		return fmt.Errorf("the new value is in AWSPENDING or %s, but not current yet: %w", setAside, err)
	}
	return fmt.Errorf("the new pair could not be stored, so the app may have to be installed again: %w", err)
}

func (k *keeper) try(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, timeForTry)
	defer cancel()
	if !k.stored {
		err := k.put(ctx, k.Version, k.stage(ctx), k.value)
		k.stored = err == nil
		// A refusal means that the secret is deleted, or that another try of this step stored its own value.
		refused := errors.Is(err, fault.ErrRejected) || errors.Is(err, fault.ErrNotFound)
		if err != nil && !refused {
			return err
		}
	}
	d, err := k.Store.Describe(ctx, k.described.ARN)
	switch {
	case errors.Is(err, fault.ErrNotFound) && k.hasNoValue(ctx):
		return errOrphaned
	case err != nil:
		return err
	}
	k.described = d
	current := d.Version(secret.Current)
	switch {
	case d.Deleted && tags.DeletedNewerValue(d):
		restoreErr := k.Store.Restore(ctx, d.ARN)
		return errors.Join(errors.New("revoker deleted the secret for an older value"), restoreErr)
	case d.Deleted:
		return errOrphaned
	case k.stored && current == k.Version:
		return nil
	case k.stored && current == k.parent:
		return move(ctx, k.Manager, k.described.ARN, secret.Current, k.parent, k.Version)
	case !k.stored: // the secret may have been deleted for a moment
		_, taken, err := k.newValue(ctx)
		if !taken {
			return cmp.Or(err, errors.New("secretsmanager:PutSecretValue was rejected"))
		}
	}
	current, err = k.merge(ctx, current)
	if err != nil {
		return err
	}
	return k.leavePending(ctx, current)
}

// hasNoValue confirms that a secret with no description was deleted for good. One stray error must not get the new pairs revoked.
func (k *keeper) hasNoValue(ctx context.Context) bool {
	_, err := k.Store.Read(ctx, k.described.ARN, secret.Current)
	return errors.Is(err, fault.ErrNotFound)
}

// stage returns the stage to store the new value under. A value that is stored during a rotation makes Secrets Manager
// abandon it and remove AWSPENDING, and to put that back would block the next rotation.
func (k *keeper) stage(ctx context.Context) string {
	ctx, cancel := context.WithTimeout(ctx, timeToLook)
	defer cancel()
	d, err := k.Store.Describe(ctx, k.described.ARN)
	if err == nil && d.Version(secret.Pending) != k.Version {
		return setAside
	}
	return secret.Pending
}

// leavePending takes AWSPENDING off an abandoned rotation's version, where a write that came a moment too late has put it back.
func (k *keeper) leavePending(ctx context.Context, current string) error {
	if k.described.Version(secret.Pending) != k.Version || current == k.Version {
		return nil
	}
	holder := k.described.Version(setAside)
	if holder != k.Version {
		if err := move(ctx, k.Manager, k.described.ARN, setAside, holder, k.Version); err != nil {
			return err
		}
	}
	err := move(ctx, k.Manager, k.described.ARN, secret.Pending, k.Version, "")
	if errors.Is(err, fault.ErrRejected) { // it is off already
		return nil
	}
	return err
}

// merge handles a value that was stored during the rotation, and returns the version that is current afterwards.
// If that value still holds a spent pair, a copy with the new pair takes its place. merge fails if yet another has come since.
func (k *keeper) merge(ctx context.Context, current string) (string, error) {
	value, err := k.Store.ReadVersion(ctx, k.described.ARN, current)
	if err != nil {
		return "", err
	}
	holdsSpent := slices.ContainsFunc(k.renewals, func(r renewal) bool { return value.Holds(r.spent) && value.CanRenew(r.spent) })
	if !holdsSpent {
		holdsNew := slices.ContainsFunc(k.renewals, func(r renewal) bool { return value.Holds(r.Refresh) })
		if !holdsNew && len(k.notes) == 0 {
			note := job.Because("another value was stored meanwhile and stays current; the new tokens are in the version %s", k.Version)
			k.notes = append(k.notes, note)
		}
		return current, nil
	}
	// The same inputs give the same id, which makes the write safe to repeat.
	version := "revoker-merge-" + tags.Short(k.Version) + "-" + tags.Short(current) + "-" + k.renewals[0].Refresh.Fingerprint()
	err = k.record(ctx, tags.ReadLineage(k.described).With(current, version, time.Now()))
	if err != nil && k.stored {
		return "", err // otherwise the pairs are nowhere yet, and storing them comes first
	}
	// The write is refused if a try that crashed has stored this version with another expiry time. The move then succeeds.
	putErr := k.put(ctx, version, merged, apply(value, k.renewals))
	if putErr != nil && !errors.Is(putErr, fault.ErrRejected) {
		return "", putErr
	}
	if err := move(ctx, k.Manager, k.described.ARN, secret.Current, current, version); err != nil {
		return "", cmp.Or(putErr, err)
	}
	return version, nil
}

var errOrphaned = errors.New("the secret was deleted during the rotation")

// revokeOrphans revokes new pairs that no secret holds, which would otherwise live on with no handle.
func (k *keeper) revokeOrphans(ctx context.Context) error {
	if tags.ReadOwnerTags(k.described).Protected {
		return fmt.Errorf("%w; it is protected, so the new pair was not revoked", errOrphaned)
	}
	var problems []string
	for _, r := range k.renewals {
		for _, t := range []token.Token{r.Refresh, r.Access} {
			answer := k.revoke(ctx, t)
			if answer.Says != provider.Revoked && answer.Says != provider.Dead {
				problems = append(problems, fmt.Sprintf("%s (%s)", t, answer.Code))
			}
		}
	}
	if len(problems) > 0 {
		return fmt.Errorf("%w, and these new tokens could not be revoked, so reinstall or remove the app: %v", errOrphaned, problems)
	}
	return fmt.Errorf("%w, so the new pair was revoked", errOrphaned)
}

// revoke asks until Slack gives a final answer, or the time is up.
func (k *keeper) revoke(ctx context.Context, t token.Token) provider.Answer {
	for {
		answer := k.Slack.Revoke(ctx, []token.Token{t})
		if answer.Says != provider.Later {
			return answer
		}
		if !flow.Sleep(ctx, max(answer.Wait, 500*time.Millisecond)) {
			return answer
		}
	}
}
