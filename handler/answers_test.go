package handler_test

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"

	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

func TestASignedRequestRevokesTheTokenAndDeletesTheSecret(t *testing.T) {
	scenario(t, func(w world) {
		token, other := w.stored(bot), w.stored("slack/other")
		answer := w.answers(w.ask(fields{"secret_id": bot, "reason": "leaked (see #7), urgent"}), "200 revoked")
		w.dead(token)
		w.live(other)
		w.same([]string{w.State(bot), w.State("slack/other")}, []string{"deleted, revoked", "kept"})
		w.same(answer.Tokens, []job.TokenResult{{
			Provider: "slack", Kind: "bot", Fingerprint: fmt.Sprintf("%.6x", sha256.Sum256([]byte(token))), Verdict: job.Verdict{Status: "revoked"},
		}})
		w.contains(answer.Message, "aws secretsmanager restore-secret --secret-id slack/bot")
		secret := w.Secret(bot)
		w.same([]string{secret.Tags["revoker:version"], secret.Tags["revoker:reason"]}, []string{secret.Stages["AWSCURRENT"], "leaked see 7 urgent"})
		w.same(w.Calls("DeleteSecret")[0].Input.RecoveryWindowInDays, 21)

		w.answers(w.revoke(bot), "200 already_revoked")
		w.same(w.sent(), []string{token})
	}, "REVOKER_RECOVERY_DAYS=21")
}

func TestEachOfSlacksAnswersHasItsOutcome(t *testing.T) {
	type want struct {
		reply                 sandbox.Reply
		answer, status, state string
	}
	raw := func(status int, body string) sandbox.Reply { return sandbox.Reply{Status: status, Body: body} }
	revoked := func(r sandbox.Reply) want { return want{r, "200 revoked", "revoked", "deleted, revoked"} }
	dead := func(r sandbox.Reply) want { return want{r, "200 already_revoked", "dead", "deleted, revoked"} }
	pending := func(r sandbox.Reply) want { return want{r, "202 pending", "pending", "kept, pending"} }
	refused := func(r sandbox.Reply) want { return want{r, "422 refused", "refused", "kept, refused"} }

	table := map[string]want{
		"invalid_auth":        {sandbox.SlackError("invalid_auth"), "422 unconfirmed", "unconfirmed", "kept, unconfirmed"},
		"missing_charset":     revoked(raw(200, `{"ok":true,"revoked":true,"warning":"missing_charset"}`)),
		"superfluous_charset": revoked(raw(200, `{"ok":true,"revoked":true,"warning":"superfluous_charset"}`)),
		"revoked is false":    refused(raw(200, `{"ok":true,"revoked":false}`)),
		"revoked is absent":   refused(raw(200, `{"ok":true}`)),
		"revoked is a string": refused(raw(200, `{"ok":true,"revoked":"true"}`)),
		"no error code":       refused(raw(200, `{"ok":false}`)),
		"an empty object":     pending(raw(200, `{}`)),
		"ok is a string":      pending(raw(200, `{"ok":"true","revoked":true}`)),
		"a proxy's page":      pending(raw(200, `<html>Sign in to the network</html>`)),
		"a cut-off body":      pending(raw(200, `{"ok":true,"revoked":tr`)),
		"HTTP 429":            pending(raw(429, ``)),
		"HTTP 403":            pending(raw(403, `Forbidden`)),
		"HTTP 503 with ok":    pending(raw(503, `{"ok":true,"revoked":true}`)),
		"a redirect":          pending(sandbox.Reply{Status: 307, Header: map[string]string{"Location": "/api/auth.test"}}),
		"no answer":           pending(sandbox.Reply{}),
	}
	for codes, outcome := range map[string]func(sandbox.Reply) want{
		"token_revoked account_inactive token_expired":                                                                    dead,
		"ratelimited internal_error fatal_error service_unavailable request_timeout team_added_to_org org_login_required": pending,
		`access_denied accesslimited deprecated_endpoint ekm_access_denied enterprise_is_restricted invalid_arg_name invalid_arguments
		invalid_array_arg invalid_charset invalid_form_data invalid_post_type method_deprecated missing_post_type missing_scope
		no_permission not_allowed_token_type not_authed not_bearer_token two_factor_setup_required a_code_that_is_not_listed`: refused,
	} {
		for code := range strings.FieldsSeq(codes) {
			table[code] = outcome(sandbox.SlackError(code))
		}
	}
	cases(t, table, func(w world, c want) {
		token := w.stored(bot)
		w.Script("auth.revoke", sandbox.Answer(c.reply))
		w.same(statuses(w.answers(w.revoke(bot), c.answer)), c.status)
		w.same([]string{w.State(bot), w.Value(bot, "AWSCURRENT")}, []string{c.state, token})
		w.same(len(w.Calls("auth.revoke", "auth.test")), 1)
		w.same(len(w.Messages(sandbox.QueueName)) == 1, c.status == "pending")
	})
}

func TestInvalidAuthCountsAsDeadOnlyWhenTrusted(t *testing.T) {
	scenario(t, func(w world) {
		w.Store(bot, w.Add(sandbox.IssuedToken{Value: "xoxb-", Dead: "invalid_auth"}))
		w.answers(w.revoke(bot), "200 already_revoked")
		w.same(w.State(bot), "deleted, revoked")
	}, "REVOKER_TRUST_INVALID_AUTH=true")
}

func TestEveryTokenIsTriedAndTheWorstAnswerDecides(t *testing.T) {
	cases(t, map[string][3]string{
		"pending over refused":      {"internal_error", "no_permission", "202 pending"},
		"refused over unconfirmed":  {"invalid_auth", "no_permission", "422 refused"},
		"unconfirmed over revoked":  {"", "invalid_auth", "422 unconfirmed"},
		"revoked over already dead": {"token_revoked", "", "200 revoked"},
	}, func(w world, c [3]string) {
		w.Store(bot, trial.Installation(w.Add(sandbox.IssuedToken{Value: "xoxb-", Dead: c[0]}), w.Add(sandbox.IssuedToken{Value: "xoxp-", Dead: c[1]})))
		w.answers(w.revoke(bot), c[2])
		w.same(len(w.sent()), 2)
	})
}

func TestTheRefreshTokenIsRevokedFirst(t *testing.T) {
	scenario(t, func(w world) {
		access, refresh := w.Pair("xoxb-")
		w.Store(bot, trial.JSON(fields{"access_token": access, "refresh_token": refresh}))
		w.answers(w.revoke(bot), "200 revoked")
		w.same(w.sent(), []string{refresh, access})
	})
}

func TestWhatSlackCannotRevokeIsNotSent(t *testing.T) {
	const hook = "https://hooks.slack.com/services/T0/B0/" + "not-a-real-webhook"
	type row struct {
		value, answer, state string
		sent                 int
	}
	cases(t, map[string]row{
		"a session":              {"SESSION", "422 unsupported", "kept", 0},
		"a webhook URL":          {hook, "422 unsupported", "kept", 0},
		"a session beside a bot": {"SESSION\nBOT", "422 unsupported", "kept, partial", 1},
		"a URL beside a bot":     {hook + "\nBOT", "200 revoked", "kept, revoked", 1},
		"another service's":      {`{"bot_token":"123456:telegram-token"}`, "422 no_token", "kept", 0},
	}, func(w world, c row) {
		w.Store(bot, strings.NewReplacer("SESSION", w.Token("xoxc-"), "BOT", w.Token("xoxb-")).Replace(c.value))
		w.answers(w.revoke(bot), c.answer)
		w.same([]any{w.State(bot), len(w.sent())}, []any{c.state, c.sent})
	})
}

func TestADryRunAsksAuthTestAndChangesNothing(t *testing.T) {
	scenario(t, func(w world) {
		_, refresh := w.Pair("xoxb-")
		w.Store(bot, trial.JSON(fields{
			"a": w.Token("xoxb-"), "b": w.Add(sandbox.IssuedToken{Value: "xoxp-", Dead: "token_revoked"}), "c": w.Add(sandbox.IssuedToken{Value: "xoxb-", Fenced: true}),
			"d": refresh, "e": w.Add(sandbox.IssuedToken{Value: "xoxb-", Dead: "internal_error"}),
		}))
		answer := w.answers(w.ask(fields{"secret_id": bot, "dry_run": true}), "200 dry_run")
		w.same(statuses(answer), "a live, b dead, c unconfirmed, d unchecked, e unchecked")
		w.same([]string{answer.Tokens[0].Team, answer.Tokens[0].User, string(answer.Secret)}, []string{"Acme", "deploybot", "untouched"})
		w.same(len(w.Calls("auth.revoke", "TagResource", "DeleteSecret", "SendMessage")), 0)
	})
}

func TestADryRunSenderCannotRevoke(t *testing.T) {
	scenario(t, func(w world) {
		token := w.stored(bot)
		w.answers(w.ask(fields{"secret_id": bot, "dry_run": false}), "200 dry_run")
		w.live(token)
	}, "REVOKER_DRY_RUN_SENDERS=github, webhook")
}
