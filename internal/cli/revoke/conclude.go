package revoke

import (
	"context"
	"slices"
	"strings"

	"revoker/internal/cli/display"
	"revoker/internal/cli/session"
	"revoker/internal/job"
	"revoker/internal/slice"
)

// conclude gives the totals, and returns session.ErrFailed unless all went well.
func (r *revocation) conclude(ctx context.Context, results []job.Result) error {
	bad := len(results) - session.CountFunc(results, r.succeeded)
	unfinished := slices.ContainsFunc(results, isUnfinished)
	totals := display.TotalsOf(results, r.executor.recoveryDays())
	r.Say("%s", r.scopeNote)
	hasTokens := slices.ContainsFunc(results, wasAsked)
	switch {
	case !hasTokens && bad > 0: // the last line says that nothing was revoked
	case r.from.DryRun:
		r.Say("%s", totals.Planned("Would"))
	default:
		r.Say("%s", totals.Done())
	}
	if r.dryRun {
		r.sayDryRun(results)
	}
	missing := notAmong(results, r.named)
	hasNoToken := session.CountFunc(results, isNoToken) == len(results)
	switch {
	case ctx.Err() != nil && (unfinished || bad > 0):
		r.Say("Interrupted: %d of %d done. Run the same command again to finish.", len(results)-bad, len(results))
	case r.forced:
		r.Say("This was a dry run, because REVOKER_DRY_RUN_SENDERS has cli. Nothing was revoked.")
	case r.ifNoToken != "" && hasNoToken:
		r.Say("%s", r.ifNoToken)
	case bad > 0 && bad == session.CountFunc(results, isSearchWithoutPlaces):
		r.Say("NOT every place could be searched, so a secret there may still hold a copy. Fix the cause, and run the same command again.")
	case bad > 0 && len(results) == 1:
		r.Say("%s", r.soleFailure(results[0]))
	case bad > 0 && r.dryRun:
		r.Say("%d of %d could not be checked, or would be refused.", bad, len(results))
	case bad == 1:
		r.Say("1 of %d is NOT confirmed dead.", len(results))
	case bad > 0:
		r.Say("%d of %d are NOT confirmed dead.", bad, len(results))
	case hasTokens && len(missing) > 0:
		r.Say("NOT found in the secret, and so not revoked: token %s.", strings.Join(missing, ", "))
	case slices.ContainsFunc(results, isUnfinishedAlert):
		r.Say("The token is dead, but the alert is not resolved.")
	case unfinished:
		r.Say("Every token is dead, but the secrets are not all cleaned up. Run the same command again to finish.")
	default:
		return nil
	}
	return session.ErrFailed
}

// soleFailure sums up a run whose only result has failed.
func (r *revocation) soleFailure(result job.Result) string {
	name := display.ShortNameOf(result)
	causes := map[job.Outcome]string{
		job.NotFound: "was not found", job.OutOfScope: "is out of scope", job.Protected: "is protected",
		job.NoToken: "has no token to revoke", job.Superseded: "has changed",
	}
	cause, isRefused := causes[result.Outcome]
	wasSent := wasAsked(result) && result.Outcome != job.NoToken
	switch {
	case isRefused && wasSent:
		return name + " " + cause + ", so nothing more was revoked."
	case isRefused && r.dryRun:
		return name + " " + cause + ", so nothing would be revoked."
	case isRefused:
		return name + " " + cause + ", so nothing was revoked."
	case r.dryRun:
		return name + " could not be checked, or would be refused."
	case result.About() == job.AboutToken, result.About() == job.AboutSearch:
		return name + " is NOT confirmed dead."
	}
	return name + " has a token that is NOT confirmed dead."
}

// notAmong returns the fingerprints that no result has.
func notAmong(results []job.Result, fingerprints []string) []string {
	shown := map[string]bool{}
	for _, result := range results {
		for _, t := range result.Tokens {
			shown[t.Fingerprint] = true
		}
	}
	return slice.Without(fingerprints, func(fingerprint string) bool { return shown[fingerprint] })
}

// wasAsked reports whether the job got as far as its tokens. A refusal may only name one.
func wasAsked(result job.Result) bool {
	isTried := func(t job.TokenResult) bool { return t.Status != job.StatusUnchecked || result.Outcome == job.DryRun }
	return slices.ContainsFunc(result.Tokens, isTried)
}

func isNoToken(result job.Result) bool { return result.Outcome == job.NoToken }

// isSearchWithoutPlaces reports whether the result is that of a search for a token's secrets, which did not get through every place.
func isSearchWithoutPlaces(result job.Result) bool {
	return result.About() == job.AboutSearch && len(result.FailedPlaces) > 0
}

func isUnfinishedAlert(result job.Result) bool { return result.Unfinished && result.AlertName() != "" }

func (r *revocation) succeeded(result job.Result) bool {
	wasNoToken := result.Outcome == job.NoToken && result.SecretID == "" // a placeholder or a piece, given by its value
	wasChecked := r.dryRun && result.Outcome == job.DryRun && !slices.ContainsFunc(result.Tokens, job.TokenResult.Unanswered)
	return result.Outcome.Dead() || result.Outcome == job.Restored || wasNoToken || wasChecked
}

// isUnfinished does not count old refresh tokens that the queue has taken.
func isUnfinished(result job.Result) bool {
	return result.Unfinished && (!result.InParts || result.Next != job.InQueue)
}
