package rotate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/provider/slack"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/mark"
	"revoker/internal/token"
)

const (
	// timeToStore is kept back from Slack, since a new pair that is not stored is an installation lost.
	timeToStore = 20 * time.Second
	// Slack takes a spent refresh token again for a short time, so a call with no answer is repeated soon.
	refreshTries, timeForRefresh = 5, 10 * time.Second
	// maxValue is Secrets Manager's limit, less room for tokens that have grown.
	maxValue = 63 << 10
)

var errNoPair = errors.New("the secret holds no access token with its refresh token; turn on token rotation in the Slack app, and store both")

// A renewal is a new pair, with the refresh token that was spent on it.
type renewal struct {
	spent token.Token
	slack.Pair
}

// create renews the pairs, and stores and promotes the new value at once.
func (s *step) create(ctx context.Context) error {
	if value, stored, err := s.newValue(ctx); err != nil {
		return err
	} else if stored {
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
	lineage := mark.ReadLineage(s.described)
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
	if problems = append(problems, k.notes...); len(problems) > 0 {
		result = result.Because("But %v.", job.Join(problems, "; "))
		result.Outcome = job.PartlyRotated
	}
	s.report(ctx, result)
	return nil
}

// withdraw puts back the lineage from before this step, unless another try of the step has stored a value meanwhile.
// If this fails, a revocation waits two minutes for nothing.
func (s *step) withdraw(ctx context.Context, before mark.Lineage) {
	if _, stored, err := s.newValue(ctx); err == nil && !stored {
		_ = s.record(ctx, before)
	}
}

func noneRenewed(problems []job.Reason) error {
	return errors.New("no token was renewed: " + job.Join(problems, "; "))
}

// checkPairs returns an error unless the value holds a pair, with the keys if it is unclear which tokens make one.
func checkPairs(d secret.Description, value secret.Value) error {
	if len(value.Pairs()) > 0 {
		return nil
	}
	if _, problems := rules.RenewablePairs(d, value); len(problems) > 0 {
		return noneRenewed(problems)
	}
	return errNoPair
}

// prepare reads all that a renewal needs, and fails before any refresh token is spent if something is missing.
func (r *Rotator) prepare(ctx context.Context, d secret.Description) (secret.Value, slack.Credentials, error) {
	var app slack.Credentials
	value, err := r.Store.Read(ctx, d.ARN, secret.Current)
	holder, client := value, mark.ReadOwnerTags(d).Client
	switch {
	case err != nil:
		return value, app, err
	case len(value.Pairs()) == 0:
		return value, app, checkPairs(d, value)
	case len(value.Reveal()) > maxValue:
		return value, app, errors.New("the value is too near 64 KiB for a new pair to be sure to fit")
	case client == mark.ConfigClient:
		return value, app, nil
	case client != "" && !r.Settings.Covers(secret.Address(client)):
		return value, app, errors.New("the tag revoker:client must be config, or name a secret under REVOKER_PREFIXES")
	case client != "":
		if holder, err = r.Store.Read(ctx, secret.Address(client), secret.Current); err != nil {
			return value, app, fmt.Errorf("the secret that revoker:client names could not be read: %w", err)
		}
	}
	if app.ID, app.Secret = holder.Client(); app.ID == "" {
		return value, app, errors.New("client_id and client_secret are missing; put them (client_id alone for a PKCE app) in the secret, or in one that the tag revoker:client names (config for configuration tokens)")
	}
	return value, app, nil
}

func (s *step) renew(ctx context.Context, pairs []secret.StoredToken, app slack.Credentials) (renewals []renewal, problems []job.Reason) {
	ctx, cancel := flow.KeepBack(ctx, timeToStore)
	defer cancel()
	fresh, answers := make([]slack.Pair, len(pairs)), make([]provider.Answer, len(pairs))
	flow.Each(pairs, func(pair secret.StoredToken) {
		i := slices.Index(pairs, pair)
		// A panic over one pair must not lose the others, which Slack may have renewed.
		if err := flow.Catch(func() { fresh[i], answers[i] = s.refresh(ctx, pair.Refresh, app) }); err != nil {
			answers[i] = provider.Answer{Says: provider.Refused, Cause: "panic: " + err.Error()}
		}
	})
	for i, pair := range pairs {
		if answers[i].Says != provider.Live {
			problems = append(problems, job.Because("the %s token at %q was not renewed (%s)", pair.Token.Kind(), pair.Key, cmp.Or(answers[i].Cause, answers[i].Code)))
			continue
		}
		if renewals = append(renewals, renewal{pair.Refresh, fresh[i]}); fresh[i].Access.Kind() != pair.Token.Kind() {
			problems = append(problems, job.Because("the %s token at %q was not replaced, because the refresh token beside it gave a %s token; the new "+
				"refresh token is stored", pair.Token.Kind(), pair.Key, fresh[i].Access.Kind()))
		}
	}
	return renewals, problems
}

// refresh repeats a call whose answer was lost, since Slack may have spent the refresh token all the same.
func (s *step) refresh(ctx context.Context, refresh token.Token, app slack.Credentials) (slack.Pair, provider.Answer) {
	for try := 1; ; try++ {
		one, cancel := context.WithTimeout(ctx, timeForRefresh)
		pair, answer := s.Slack.Refresh(one, refresh, app)
		cancel()
		if answer.Says != provider.Later || try == refreshTries || !flow.Sleep(ctx, max(answer.Wait, 125*time.Millisecond<<try)) {
			return pair, answer
		}
	}
}

func (s *step) record(ctx context.Context, lineage mark.Lineage) error {
	changes := mark.Change(s.described)
	changes.Lineage(lineage)
	if mark.ReadLineage(changes.Applied()).Last() != lineage.Last() {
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
