package revoke

import (
	"slices"

	"revoker/internal/slack"
)

// A Status is what is known of one token.
type Status string

// The statuses of a token. The last two come only from auth.test.
const (
	StatusRevoked     Status = "revoked"
	StatusDead        Status = "dead"
	StatusPending     Status = "pending"
	StatusRefused     Status = "refused"
	StatusUnconfirmed Status = "unconfirmed"
	StatusUnsupported Status = "unsupported"
	StatusLive        Status = "live"
	StatusUnchecked   Status = "unchecked"
)

// A Verdict is a status with the word of Slack's that led to it.
type Verdict struct {
	Status Status `json:"status"`
	Error  string `json:"error,omitempty"`
}

func (v Verdict) dead() bool { return v.Status == StatusRevoked || v.Status == StatusDead }

// judgeRevoke says what an answer to auth.revoke means.
func judgeRevoke(answer slack.Answer, trustInvalidAuth bool) Verdict {
	switch {
	case answer.OK && answer.Revoked:
		return Verdict{Status: StatusRevoked}
	case answer.OK:
		return Verdict{StatusRefused, "not_revoked"}
	case answer.Silent:
		return Verdict{StatusPending, answer.Error}
	}
	switch answer.Error {
	case "token_revoked", "account_inactive", "token_expired":
		return Verdict{StatusDead, answer.Error}
	case "ratelimited", "internal_error", "fatal_error", "service_unavailable", "request_timeout",
		"team_added_to_org", "org_login_required":
		return Verdict{StatusPending, answer.Error}
	case "invalid_auth": // also what a live token gets from outside the app's IP allow-list
		if trustInvalidAuth {
			return Verdict{StatusDead, answer.Error}
		}
		return Verdict{StatusUnconfirmed, answer.Error}
	}
	return Verdict{StatusRefused, answer.Error}
}

// judgeTest says what an answer to auth.test means: its errors mean what they do for auth.revoke.
func judgeTest(answer slack.Answer, trustInvalidAuth bool) Verdict {
	if answer.OK {
		return Verdict{Status: StatusLive}
	}
	return judgeRevoke(answer, trustInvalidAuth)
}

// Retriable reports whether a later call may get past the failure.
func Retriable(answer slack.Answer) bool { return judgeRevoke(answer, false).Status == StatusPending }

// Killed reports whether an answer to auth.revoke is Slack's word that the token is dead.
func Killed(answer slack.Answer) bool { return judgeRevoke(answer, false).dead() }

// outcomeOf returns the first outcome that applies to any of the tokens, and the token that it applies to.
func outcomeOf(ts tokens) (Outcome, *token) {
	if deciding := ts.where(func(t *token) bool { return !t.excused() }); len(deciding) > 0 {
		ts = deciding // with none, a refusal is all that Slack has said
	}
	for _, rank := range []struct {
		status  Status
		outcome Outcome
	}{
		{StatusPending, Pending},
		{StatusRefused, Refused},
		{StatusUnconfirmed, Unconfirmed},
		{StatusUnsupported, Unsupported},
		{StatusRevoked, Revoked},
	} {
		if i := slices.IndexFunc(ts, func(t *token) bool { return t.Status == rank.status }); i >= 0 {
			return rank.outcome, ts[i]
		}
	}
	return AlreadyRevoked, &token{}
}

// explain puts an outcome into words, with the next step.
func explain(outcome Outcome, cause *token) string {
	switch outcome {
	case Revoked:
		return "Slack has confirmed the revocation."
	case Pending:
		return "Slack has not confirmed the revocation (" + cause.Error + "), so a token may still be live."
	case Refused:
		return "Slack refused to revoke a token (" + cause.Error + "), so it may still be live. Revoke it in the app's settings in Slack."
	case Unconfirmed:
		return "Slack answered invalid_auth, which it also says of a live token when the caller is outside the app's IP allow-list." +
			" Call from an allowed address, or set REVOKER_TRUST_INVALID_AUTH if the app has no list."
	case Unsupported:
		if cause.value.Kind() == slack.Webhook {
			return "Slack has no method that revokes a webhook URL. Remove the webhook in the app's settings."
		}
		return "A browser session token cannot be revoked through the API. Have the user or an admin sign the session out."
	}
	return "Slack has said that every token is dead already."
}
