package handler_test

import (
	"slices"
	"testing"

	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// endings has what runs into the end of each kind of token.
var endings = map[string]string{"xoxb-": "z", "xoxp-": "-old", "ghp_": "Z9", "glpat-": ".json", "hf_": "q"}

func TestAStoredTokenWithTextAfterItIsRevokedAndTheTextKeepsTheSecret(t *testing.T) {
	cases(t, endings, func(w world, ending string) {
		token := w.Token(w.row)
		w.Store(bot, token+ending)
		w.same(statuses(w.ask(fields{"secret_id": bot, "dry_run": true})), "ignored, live")
		w.revoke(bot)
		w.drain() // GitHub's proof comes later
		w.same([]job.TokenStatus{w.last().Tokens[0].Status, w.last().Tokens[1].Status}, []job.TokenStatus{"ignored", "revoked"})
		w.contains(w.last().Message, "other text after a token")
		w.dead(token)
		w.run("verify")
		w.answers(w.revoke(bot), "200 already_revoked")
		w.same(w.State(bot), "kept, revoked")
	}, everyProvider)
}

func TestALeakWithTextAfterItIsRevokedAndItsSecretsAreFound(t *testing.T) {
	cases(t, endings, func(w world, ending string) {
		token := w.Token(w.row)
		w.Store(bot, token)
		w.Store("slack/dump", token+"Other")
		w.run("verify")
		w.contains(statuses(w.ask(fields{"token": token + ending})), "ignored, ")
		w.drain()
		w.same(slices.Contains(w.published(job.TopicResult), "revoked"), true)
		w.dead(token)
		w.same([]string{w.State(bot), w.State("slack/dump")}, []string{"deleted, revoked", "kept, revoked"})
	}, everyProvider)
}

func TestALetterAfterATokenDoesNotGetPastItsProtection(t *testing.T) {
	cases(t, map[string][2]string{"in the request": {"", "x"}, "in the secret": {"x", ""}, "in both": {"x", "y"}}, func(w world, after [2]string) {
		token := w.Token("xoxb-")
		w.Store("slack/guarded", token+after[0], "revoker:protected", "true")
		w.Store(bot, token+after[1])
		w.answers(w.ask(fields{"token": token + after[1]}), "409 protected")
		w.answers(w.revoke(bot), "409 protected")
		w.same(w.sent(), []string{})
	})
}

func TestALongValueAndItsBeginningStayUnconfirmedIfSlackKnowsNeither(t *testing.T) {
	scenario(t, func(w world) {
		run := w.Add(sandbox.IssuedToken{Value: "xoxb-", Fenced: true}) + "x"
		w.Store(bot, run)
		w.same(statuses(w.answers(w.revoke(bot), "422 unconfirmed")), "unconfirmed, unconfirmed")
		w.same(statuses(w.answers(w.ask(fields{"token": run}), "422 unconfirmed")), "unconfirmed, unconfirmed")
		w.drain()
		w.same(w.State(bot), "kept, unconfirmed")
	}, trust)
}

func TestATokenThatIsLongerThanUsualIsStillAWholeToken(t *testing.T) {
	cases(t, map[string]string{"alone": "deleted, revoked", "after a live one": "kept, revoked"}, func(w world, want string) {
		if w.row != "alone" {
			w.stored(bot)
		}
		token := w.Add(sandbox.IssuedToken{Value: "xoxb-1-1-" + "longerThanTheUsual24Letters"})
		w.Store(bot, trial.JSON(fields{"token": token}))
		w.same(statuses(w.answers(w.ask(fields{"token": token}), "200 revoked")), "revoked, ignored")
		w.drain()
		w.same(w.State(bot), want)
	})
}
