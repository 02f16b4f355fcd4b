package handler_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

const everyProvider = "REVOKER_PROVIDERS=slack,github,gitlab,huggingface"

var badCredentials = sandbox.Answer(sandbox.Reply{Status: http.StatusUnauthorized, Body: fields{"message": "Bad credentials"}})

func (w world) set(name, value string) {
	w.Helper()
	if err := w.Set(name, value); err != nil {
		w.Fatal(err)
	}
}

func (w world) deleteByHand() { w.Edit(bot, func(s *sandbox.Secret) { s.Deleted = time.Now() }) }

func (w world) restoreByHand() { w.Edit(bot, func(s *sandbox.Secret) { s.Deleted = time.Time{} }) }

func TestATokenSeenLiveAtOneHostIsNotProvedDeadByAnother(t *testing.T) {
	scenario(t, func(w world) {
		token := w.Token("ghp_")
		w.Store(bot, token)
		w.run("verify")
		w.set("REVOKER_GITHUB_URL", "http://127.0.0.2")
		w.Always("github.test", badCredentials)
		w.Always("github.revoke", sandbox.Answer(sandbox.Reply{Status: http.StatusAccepted}))
		w.answers(w.revoke(bot), "422 unconfirmed")
		w.same(w.State(bot), "kept, unconfirmed")
		w.live(token)
	}, everyProvider)
}

func TestAStray401InAnOlderVersionKeepsTheSecret(t *testing.T) {
	scenario(t, func(w world) {
		w.Store(bot, w.Token("ghp_"))
		w.run("verify")
		w.stored(bot)
		w.Script("github.test", badCredentials)
		w.contains(w.answers(w.revoke(bot), "200 revoked").Message, "AWSPREVIOUS holds a personal token", "delete-secret --secret-id slack/bot")
		w.same(w.State(bot), "kept, revoked")
	}, everyProvider)
}

func TestAnAccountThatComesBackIsSeenAgain(t *testing.T) {
	cases(t, map[string]func(w world, token string){
		"by a request": func(w world, token string) {
			w.answers(w.revoke(bot), "200 revoked")
			w.dead(token)
		},
		"by verify": func(w world, _ string) {
			w.run("verify")
			w.same(w.State(bot), "kept")
			w.Always("auth.revoke", slackSays("invalid_auth")) // its death is forgotten, so nothing explains this
			w.answers(w.revoke(bot), "422 unconfirmed")
		},
		"by an event from Slack": func(w world, _ string) {
			w.post("slack", trial.SlackEvent("tokens_revoked", sandbox.Team))
			w.drain()
			w.same(w.State(bot), "kept")
		},
	}, func(w world, play func(world, string)) {
		token := w.Add(sandbox.IssuedToken{Value: "xoxb-", Dead: "account_inactive"})
		w.Store(bot, trial.JSON(fields{"team_id": sandbox.Team, "token": token}), "revoker:on-revoked", "mark")
		w.answers(w.revoke(bot), "200 already_revoked")
		w.Kill(token, "")
		time.Sleep(time.Second)
		play(w, token)
	})
}

func TestAnAssumedDeathCountsOnlyWhileTheSettingIsOn(t *testing.T) {
	scenario(t, func(w world) {
		w.Store(bot, w.Add(sandbox.IssuedToken{Value: "xoxb-", Fenced: true}))
		w.answers(w.revoke(bot), "200 already_revoked")
		w.answers(w.revoke(bot), "200 already_revoked")
		w.set("REVOKER_TRUST_INVALID_AUTH", "false")
		w.answers(w.revoke(bot), "422 unconfirmed")
		w.restoreByHand()
		w.run("verify")
		w.same(w.State(bot), "kept, unconfirmed")
		w.answers(w.revoke(bot), "422 unconfirmed")
	}, "REVOKER_TRUST_INVALID_AUTH=true")
}

func TestVerifyDoesNotAskAgainAboutAGitHubTokenThatThisHostProvedDead(t *testing.T) {
	scenario(t, func(w world) {
		w.Store(bot, w.Token("ghp_"), "revoker:on-revoked", "mark")
		w.revoke(bot)
		w.drain()
		asked := len(w.Calls("github.test"))
		w.run("verify")
		w.same([]any{len(w.Calls("github.test")), w.State(bot)}, []any{asked, "kept, revoked"})
		w.answers(w.revoke(bot), "200 already_revoked")
		w.same([]int{len(w.Calls("github.test")), len(w.Calls("github.revoke"))}, []int{asked + 1, 1})
	}, everyProvider)
}

func TestAnOwnersDeletionSaysNothingOfOlderVersions(t *testing.T) {
	scenario(t, func(w world) {
		w.stored(bot)
		w.stored(bot)
		w.revoke(bot)
		w.deleteByHand()
		w.answers(w.revoke(bot), "200 already_revoked")
		w.answers(w.ask(fields{"secret_id": bot, "version_stage": "AWSPREVIOUS"}), "422 unconfirmed")
	})
}

func TestWhatAnOlderVersionHoldsKeepsTheSecret(t *testing.T) {
	cases(t, map[string]func(w world) string{
		"AWSPREVIOUS holds more than Slack tokens (extra)": func(world) string { return "hunter2" },
		"AWSPREVIOUS holds a GitHub token (extra)":         func(w world) string { return w.Token("ghp_") },
	}, func(w world, extra func(world) string) {
		token := w.Token("xoxb-")
		w.Store(bot, trial.JSON(fields{"bot": token, "extra": extra(w)}))
		w.Store(bot, trial.JSON(fields{"bot": token}))
		w.contains(w.answers(w.revoke(bot), "200 revoked").Message, w.row, "delete-secret --secret-id slack/bot")
		w.same(w.State(bot), "kept, revoked")
	})
}

func TestARefusedRequestThatIsSentAgainSparesANewerToken(t *testing.T) {
	cases(t, map[string]func(w world){
		"422 no_token":  func(w world) { w.Store(bot, "nothing yet") },
		"409 protected": func(w world) { w.stored(bot, "revoker:protected", "true") },
	}, func(w world, setUp func(world)) {
		setUp(w)
		send := func() trial.Answer { return w.send(trial.Signed("webhook", "msg_1", `{"secret_id":"slack/bot"}`)) }
		w.same(string(w.answers(send(), w.row).Secret), "untouched")
		token := w.stored(bot, "revoker:protected", "false")
		time.Sleep(2 * time.Minute)
		w.answers(send(), "409 superseded")
		w.live(token)
	})
}

func TestARejectedReadIsNoAbsence(t *testing.T) {
	rejectReadsOf := func(w world, name string) {
		w.Always("GetSecretValue", func(_ context.Context, call sandbox.Call, serve func() sandbox.Reply) sandbox.Reply {
			if strings.Contains(call.Input.SecretID, name) {
				return sandbox.AWSError("InvalidRequestException", "")
			}
			return serve()
		})
	}
	scenario(t, func(w world) {
		token := w.stored("slack/payroll", "revoker:protected", "true")
		rejectReadsOf(w, "payroll")
		w.answers(w.ask(fields{"token": token}), "202 pending")
		w.live(token)
	})
	scenario(t, func(w world) {
		token := w.stored(bot)
		rejectReadsOf(w, bot)
		w.answers(w.ask(fields{"token": token}), "200 revoked")
		w.DeliverDue(w.Context(), w.Invoke)
		w.contains(w.last().Message, "The search is not finished")
	})
}

func TestADryRunsVersionsHoldARequestToWhatItShowed(t *testing.T) {
	scenario(t, func(w world) {
		shown := w.stored(bot)
		versions := w.ask(fields{"secret_id": bot, "dry_run": true}).Versions
		newer := w.stored(bot)
		time.Sleep(time.Second)
		w.answers(w.ask(fields{"secret_id": bot, "versions": versions}), "200 revoked")
		w.dead(shown)
		w.live(newer)
		w.same(w.State(bot), "kept")
		w.answers(w.ask(fields{"secret_id": bot, "versions": fields{"current": "unknown"}}), "409 superseded")
		w.answers(w.ask(fields{"secret_id": bot, "versions": fields{}}), "400 bad_request")
	})
}

func TestAFineGrainedGitLabTokenIsRefusedWithTheWayOut(t *testing.T) {
	scenario(t, func(w world) {
		w.Store(bot, w.Add(sandbox.IssuedToken{Value: "glpat-", FineGrained: true}))
		w.contains(w.answers(w.revoke(bot), "422 refused").Message, "insufficient_granular_scope", "fine-grained")
	}, everyProvider)
}

func TestARequestDoesNotSucceedWithoutATokenWhoseProviderWasTurnedOffMeanwhile(t *testing.T) {
	type row struct{ prefix, glued string }
	cases(t, map[string]row{"gitlab": {"glpat-", ""}, "huggingface": {"hf_", "Zanother5ecret"}}, func(w world, c row) {
		token := w.Token(c.prefix)
		w.Store(bot, w.Token("xoxb-")+"\n"+token+c.glued)
		w.Always(w.row+".revoke", func(_ context.Context, call sandbox.Call, serve func() sandbox.Reply) sandbox.Reply {
			if call.Token == token {
				return sandbox.AWSError("InternalServiceError", "")
			}
			return serve()
		})
		w.answers(w.revoke(bot), "202 pending")
		w.set("REVOKER_PROVIDERS", "slack")
		w.drain()
		w.same([]string{string(w.last().Outcome), w.State(bot)}, []string{"unconfirmed", "kept, unconfirmed"})
		w.contains(w.last().Message, w.row+" is not in REVOKER_PROVIDERS")
	}, everyProvider)
}
