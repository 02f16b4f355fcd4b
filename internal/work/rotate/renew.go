package rotate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/provider/slack"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/token"
)

const (
	// timeToStore is kept back from Slack, since a new pair that is not stored is an installation lost.
	timeToStore = 20 * time.Second
	// Slack takes a spent refresh token again for a short time, so a call with no answer is repeated soon.
	refreshTries   = 5
	timeForRefresh = 10 * time.Second
)

// A renewal is a new pair, with the refresh token that was spent on it.
type renewal struct {
	spent token.Token
	slack.Pair
}

// create renews the pairs, and stores and promotes the new value at once.
func (s *step) create(ctx context.Context) error {
	value, stored, err := s.newValue(ctx)
	if err != nil {
		return err
	}
	if stored {
		return s.resume(ctx, value)
	}
	if s.described.Version(secret.Pending) != s.Version {
		return errors.New("the version is not AWSPENDING, so this rotation is over")
	}
	parent, app, err := s.prepare(ctx, s.described)
	if err != nil {
		return err
	}
	pairs, problems := rules.RenewablePairs(s.described, parent)
	if len(pairs) == 0 {
		return noneRenewed(problems)
	}

	// The step is recorded before Slack is asked, so that a revocation that comes meanwhile knows to wait for the new pair.
	lineage := tags.ReadLineage(s.described)
	if err := s.record(ctx, lineage.With(parent.Version, s.Version, time.Now())); err != nil {
		return err
	}
	renewals, refusals := s.renew(ctx, pairs, app)
	problems = append(problems, refusals...)
	if len(renewals) == 0 {
		s.withdraw(ctx, lineage)
		return noneRenewed(problems)
	}

	k := &keeper{step: s, parent: parent.Version, value: apply(parent, renewals), renewals: renewals}
	if err := k.keep(ctx); err != nil {
		return err
	}
	result := job.Ended(job.Rotated, "Tokens renewed and stored: %d.", len(renewals))
	problems = append(problems, k.notes...)
	if len(problems) > 0 {
		result = result.Because("But %v.", job.Join(problems, "; "))
		result.Outcome = job.PartlyRotated
	}
	s.report(ctx, result)
	return nil
}

// withdraw puts back the lineage from before this step, unless another try of the step has stored a value meanwhile.
// If this fails, a revocation waits two minutes for nothing.
func (s *step) withdraw(ctx context.Context, before tags.Lineage) {
	_, stored, err := s.newValue(ctx)
	if err == nil && !stored {
		_ = s.record(ctx, before)
	}
}

func (s *step) renew(ctx context.Context, pairs []secret.StoredToken, app slack.Credentials) (renewals []renewal, problems []job.Reason) {
	ctx, cancel := flow.WithEarlierDeadline(ctx, timeToStore)
	defer cancel()
	replies := flow.Map(pairs, func(pair secret.StoredToken) refreshed { return s.refreshOrRecover(ctx, pair.Refresh, app) })
	for i, old := range pairs {
		fresh, answer := replies[i].pair, replies[i].answer
		if answer.Says != provider.Live {
			cause := cmp.Or(answer.Cause, answer.Code)
			problems = append(problems, job.Because("the %s token at %q was not renewed (%s)", old.Token.Kind(), old.Key, cause))
			continue
		}
		renewals = append(renewals, renewal{spent: old.Refresh, Pair: fresh})
		if fresh.Access.Kind() != old.Token.Kind() {
			problems = append(problems, job.Because(
				"the %s token at %q was not replaced, because the refresh token beside it gave a %s token; the new refresh token is stored",
				old.Token.Kind(), old.Key, fresh.Access.Kind()))
		}
	}
	return renewals, problems
}

// refreshed is Slack's answer to a refresh, with the new pair if it gave one.
type refreshed struct {
	pair   slack.Pair
	answer provider.Answer
}

// refreshOrRecover takes a panic for a refusal. A panic over one pair must not lose the others, which Slack may have renewed.
func (s *step) refreshOrRecover(ctx context.Context, refresh token.Token, app slack.Credentials) refreshed {
	var result refreshed
	err := flow.Catch(func() { result = s.refresh(ctx, refresh, app) })
	if err != nil {
		return refreshed{answer: provider.Answer{Says: provider.Refused, Cause: "panic: " + err.Error()}}
	}
	return result
}

// refresh repeats a call whose answer was lost, since Slack may have spent the refresh token all the same.
func (s *step) refresh(ctx context.Context, refresh token.Token, app slack.Credentials) refreshed {
	for try := 1; ; try++ {
		one, cancel := context.WithTimeout(ctx, timeForRefresh)
		pair, answer := s.Slack.Refresh(one, refresh, app)
		cancel()
		if answer.Says != provider.Later || try == refreshTries {
			return refreshed{pair, answer}
		}
		wait := max(answer.Wait, 125*time.Millisecond<<try)
		if !flow.Sleep(ctx, wait) {
			return refreshed{pair, answer}
		}
	}
}

func (s *step) record(ctx context.Context, lineage tags.Lineage) error {
	changes := tags.Change(s.described)
	changes.Lineage(lineage)
	if tags.ReadLineage(changes.Applied()).Last() != lineage.Last() {
		return errors.New("the secret has no room for the tag revoker:rotation")
	}
	if err := s.Store.Tag(ctx, s.described.ARN, changes.Tags()); err != nil {
		return err
	}
	s.described = changes.Applied()
	return nil
}

func apply(value secret.Value, renewals []renewal) secret.Value {
	for _, r := range renewals {
		value = value.Renew(r.spent, r.Access, r.Refresh, r.Expires)
	}
	return value
}

// resume carries on from a value that an earlier try stored, and may not have promoted or merged.
func (s *step) resume(ctx context.Context, value secret.Value) error {
	current := s.described.Version(secret.Current)
	isPending := s.described.Version(secret.Pending) == s.Version
	isSetAside := s.described.Version(setAside) == s.Version
	isWaiting := isPending || isSetAside
	if current == s.Version || !isWaiting {
		return nil
	}
	parentID, err := s.parentVersion(ctx)
	switch {
	case err != nil:
		return err
	case parentID == "" && !isPending: // an abandoned rotation, repeated long after
		return nil
	case parentID == "": // the current value may be one that a person has stored since
		promote := rules.AWSCommand("update-secret-version-stage", s.described,
			"--version-stage", secret.Current, "--remove-from-version-id", current, "--move-to-version-id", s.Version)
		return fmt.Errorf("the tag revoker:rotation does not say which value was renewed; if it was the current one, run `%s`", promote)
	}
	parent, err := s.Store.ReadVersion(ctx, s.described.ARN, parentID)
	if err != nil {
		return err
	}
	k := &keeper{step: s, parent: parentID, value: value, stored: true}
	for _, old := range parent.Pairs() {
		if pair, renewed := value.Successor(old); renewed {
			fresh := slack.Pair{Access: pair.Token, Refresh: pair.Refresh, Expires: value.Created.Add(slack.Lifetime)}
			k.renewals = append(k.renewals, renewal{old.Refresh, fresh})
		}
	}
	return k.keep(ctx)
}

// parentVersion returns the version that this rotation renewed, or "" if that is not on record.
func (s *step) parentVersion(ctx context.Context) (string, error) {
	line := tags.ReadLineage(s.described).Ancestry(s.Version)
	if len(line) < 2 {
		return "", nil
	}
	versions, err := s.Store.Versions(ctx, s.described.ARN)
	if err != nil {
		return "", err
	}
	return tags.ByShort(slices.Collect(maps.Keys(versions)))[line[1]], nil
}
