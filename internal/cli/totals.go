package cli

import (
	"context"
	"fmt"
	"slices"

	"revoker/internal/job"
)

// totals counts each token and each secret once, however many results name it.
type totals struct {
	tokens  map[string]job.TokenResult
	secrets map[string]job.SecretAction
}

func totalsOf(results []job.Result) totals {
	t := totals{map[string]job.TokenResult{}, map[string]job.SecretAction{}}
	for _, result := range results {
		for _, token := range result.Tokens {
			wasTried := result.Outcome == job.DryRun || token.Status != job.StatusUnchecked && token.Status != job.StatusLive
			if wasTried && t.tokens[token.Fingerprint].Status != job.StatusRevoked {
				t.tokens[token.Fingerprint] = token
			}
		}
		switch {
		case result.Outcome == job.DryRun && result.SecretID != "":
			t.secrets[result.SecretID] = result.Would
		case result.SecretID != "" && len(result.Tokens) > 0: // one that was deleted before has no tokens
			t.secrets[result.SecretID] = result.Secret
		}
	}
	return t
}

// sentence says what was done or, after the words in will, what is planned. recoveryDays is zero if it is not known.
func (t totals) sentence(planned bool, will string, recoveryDays int) string {
	var revoked, dead, deleted int
	for _, token := range t.tokens {
		switch {
		case token.Status == job.StatusDead:
			dead++
		case token.Status == job.StatusRevoked, planned && willBeSent(token):
			revoked++
		}
	}
	undecided := 0
	for _, state := range t.secrets {
		switch state {
		case job.Deleted:
			deleted++
		case "":
			undecided++
		}
	}
	kept := len(t.secrets) - deleted - undecided
	already := when(dead > 0, fmt.Sprintf(" (%d dead already)", dead))
	undo := when(deleted > 0 && recoveryDays > 0, fmt.Sprintf(" A deletion can be undone for %d days.", recoveryDays))
	if planned {
		perhaps := when(undecided > 0, fmt.Sprintf(" It may delete %d more.", undecided))
		return fmt.Sprintf("%s revoke %s%s, delete %s and keep %d.%s%s", will, count(revoked, "token"), already, count(deleted, "secret"), kept, perhaps, undo)
	}
	return fmt.Sprintf("Revoked %s%s, deleted %s and kept %d.%s", count(revoked, "token"), already, count(deleted, "secret"), kept, undo)
}

// conclude gives the totals, and returns errFailed unless all went well.
func (r *revocation) conclude(ctx context.Context, results []job.Result) error {
	bad, unfinished := 0, false
	for _, result := range results {
		if unfinished = unfinished || result.Unfinished; !r.succeeded(result) {
			bad++
		}
	}
	r.say("%s", totalsOf(results).sentence(r.from.DryRun, "Would", r.recoveryDays()))
	if r.local != nil && !r.from.DryRun && slices.ContainsFunc(results, func(result job.Result) bool { return len(result.Tokens) > 0 }) {
		r.local.sayWhereRecorded()
	}
	switch {
	case ctx.Err() != nil && (unfinished || bad > 0):
		r.say("Interrupted: %d of %d done. Run the same command again to finish.", len(results)-bad, len(results))
	case r.forced:
		r.say("This was a dry run, because REVOKER_DRY_RUN_SENDERS has cli. Nothing was revoked.")
	case bad > 0 && r.dryRun:
		r.say("%d of %d could not be checked, or would be refused.", bad, len(results))
	case bad > 0:
		r.say("%d of %d are NOT confirmed dead.", bad, len(results))
	case unfinished:
		r.say("Every token is dead, but the secrets are not all cleaned up. Run the same command again to finish.")
	default:
		return nil
	}
	return errFailed
}

func (r *revocation) succeeded(result job.Result) bool {
	wasNoToken := result.Outcome == job.NoToken && result.SecretID == "" // a placeholder or a piece, given by its value
	return result.Outcome.Dead() || result.Outcome == job.Restored || wasNoToken ||
		r.dryRun && result.Outcome == job.DryRun && !slices.ContainsFunc(result.Tokens, job.TokenResult.Unanswered)
}

// recoveryDays is zero if the endpoint decides it.
func (r *revocation) recoveryDays() int {
	if r.local == nil {
		return 0
	}
	return r.policy.RecoveryDays
}
