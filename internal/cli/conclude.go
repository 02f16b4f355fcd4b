package cli

import (
	"context"
	"slices"

	"revoker/internal/cli/display"
	"revoker/internal/job"
)

// conclude gives the totals, and returns errFailed unless all went well.
func (r *revocation) conclude(ctx context.Context, results []job.Result) error {
	bad := len(results) - countFunc(results, r.succeeded)
	unfinished := slices.ContainsFunc(results, isUnfinished)
	totals := display.TotalsOf(results, r.recoveryDays())
	if r.from.DryRun {
		r.Say("%s", totals.Planned("Would"))
	} else {
		r.Say("%s", totals.Done())
	}
	hasTokens := slices.ContainsFunc(results, func(result job.Result) bool { return len(result.Tokens) > 0 })
	if r.local != nil && !r.from.DryRun && hasTokens {
		r.local.sayWhereRecorded()
	}
	switch {
	case ctx.Err() != nil && (unfinished || bad > 0):
		r.Say("Interrupted: %d of %d done. Run the same command again to finish.", len(results)-bad, len(results))
	case r.forced:
		r.Say("This was a dry run, because REVOKER_DRY_RUN_SENDERS has cli. Nothing was revoked.")
	case bad > 0 && r.dryRun:
		r.Say("%d of %d could not be checked, or would be refused.", bad, len(results))
	case bad > 0:
		r.Say("%d of %d are NOT confirmed dead.", bad, len(results))
	case unfinished:
		r.Say("Every token is dead, but the secrets are not all cleaned up. Run the same command again to finish.")
	default:
		return nil
	}
	return errFailed
}

func (r *revocation) succeeded(result job.Result) bool {
	wasNoToken := result.Outcome == job.NoToken && result.SecretID == "" // a placeholder or a piece, given by its value
	wasChecked := r.dryRun && result.Outcome == job.DryRun && !slices.ContainsFunc(result.Tokens, job.TokenResult.Unanswered)
	return result.Outcome.Dead() || result.Outcome == job.Restored || wasNoToken || wasChecked
}

// recoveryDays is zero if the endpoint decides it.
func (r *revocation) recoveryDays() int {
	if r.local == nil {
		return 0
	}
	return r.policy.RecoveryDays
}

func isUnfinished(result job.Result) bool { return result.Unfinished }

// isIncomplete also counts work that was never begun.
func isIncomplete(result job.Result) bool { return result.Unfinished || result.Outcome == job.NotDone }

func countFunc(results []job.Result, counts func(job.Result) bool) int {
	n := 0
	for _, result := range results {
		if counts(result) {
			n++
		}
	}
	return n
}
