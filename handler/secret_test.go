package handler_test

import (
	"fmt"
	"strings"
	"testing"

	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

func TestASecretIsKeptForEachOfTheReasonsAndSaysWhich(t *testing.T) {
	tag := func(key, value string) func(world) {
		return func(w world) { w.Edit(bot, func(s *sandbox.Secret) { s.Tags[key] = value }) }
	}
	cases(t, map[string]func(world){
		"holds more than Slack tokens (DB_PASSWORD)": func(w world) { w.Store(bot, "T="+w.Value(bot, "AWSCURRENT")+"\nDB_PASSWORD=horse") },
		"revoker:on-revoked says so":                 tag("revoker:on-revoked", " Mark "),
		"which is not mark or delete":                tag("revoker:on-revoked", "remove"),
		"a CloudFormation stack owns it":             tag("aws:cloudformation:stack-name", "app"),
		"has replicas":                               func(w world) { w.Edit(bot, func(s *sandbox.Secret) { s.Replicas = []string{"eu-west-1"} }) },
		"AWSPREVIOUS holds a bot token":              func(w world) { w.stored(bot) },
		"DeleteSecret was rejected":                  func(w world) { w.Always("DeleteSecret", awsSays("InvalidParameterException")) },
	}, func(w world, arrange func(world)) {
		w.stored(bot)
		arrange(w)
		answer := w.answers(w.revoke(bot), "200 revoked")
		w.same([]string{w.State(bot), string(answer.Secret)}, []string{"kept, revoked", "marked"})
		w.contains(answer.Message, w.row)
		w.same(w.sent(), w.tokensOf(bot))
	})
}

func TestTheOwnersPolicyWinsOverTheSetting(t *testing.T) {
	scenario(t, func(w world) {
		w.stored(bot)
		w.stored("slack/own", "revoker:on-revoked", "delete")
		w.contains(w.revoke(bot).Message, "REVOKER_ON_REVOKED")
		w.revoke("slack/own")
		w.same([]string{w.State(bot), w.State("slack/own")}, []string{"kept, revoked", "deleted, revoked"})
	}, "REVOKER_ON_REVOKED=mark")
}

func TestASecretThatTakesNoMarkIsNotDeleted(t *testing.T) {
	cases(t, map[string]func(*sandbox.Secret){
		"a service owns it": func(s *sandbox.Secret) { s.Owner = "events" },
		"it has 50 tags": func(s *sandbox.Secret) {
			for n := range 50 {
				s.Tags[fmt.Sprint("tag", n)] = "x"
			}
		},
	}, func(w world, edit func(*sandbox.Secret)) {
		token := w.stored(bot)
		w.Edit(bot, edit)
		w.same(w.answers(w.revoke(bot), "200 revoked").Secret, job.Untouched)
		w.dead(token)
		w.same([]any{w.State(bot), len(w.Messages(sandbox.QueueName))}, []any{"kept", 0})
	})
}

func TestWithLittleRoomForTagsTheMarkComesFirst(t *testing.T) {
	for room := 2; room < 6; room++ {
		scenario(t, func(w world) {
			w.stored(bot)
			w.Edit(bot, func(s *sandbox.Secret) {
				for n := range 50 - room {
					s.Tags[fmt.Sprint("tag", n)] = "x"
				}
			})
			w.same(w.answers(w.revoke(bot), "200 revoked").Secret, job.Deleted)
			w.answers(w.revoke(bot), "200 already_revoked")
		})
	}
}

func TestADeadTokenInThePreviousVersionDoesNotKeepTheSecret(t *testing.T) {
	scenario(t, func(w world) {
		w.Kill(w.stored(bot), "token_revoked")
		w.stored(bot)
		w.answers(w.revoke(bot), "200 revoked")
		w.same(w.State(bot), "deleted, revoked")
	})
}

func pairValue(access, refresh string) string {
	return trial.JSON(fields{"access_token": access, "refresh_token": refresh})
}

func TestRotatingTokensInOtherVersionsAreRevokedToo(t *testing.T) {
	scenario(t, func(w world) {
		oldAccess, spent := w.Pair("xoxb-")
		w.Kill(spent, "invalid_auth")
		w.Store(bot, pairValue(oldAccess, spent))
		first := w.Secret(bot).Stages["AWSCURRENT"]
		w.Store(bot, pairValue(w.Pair("xoxb-")))
		current := w.tokensOf(bot)
		w.Store(bot, pairValue(w.Pair("xoxb-")))
		pending := w.tokensOf(bot)
		w.Edit(bot, func(s *sandbox.Secret) {
			s.Stages = map[string]string{"AWSPENDING": s.Stages["AWSCURRENT"], "AWSCURRENT": s.Stages["AWSPREVIOUS"], "AWSPREVIOUS": first}
		})

		w.answers(w.revoke(bot), "200 revoked")
		w.dead(append(append(current, pending...), oldAccess)...)
		w.same(w.State(bot), "deleted, revoked")
	})
}

func TestAKeyNarrowsTheRequestToOnePair(t *testing.T) {
	scenario(t, func(w world) {
		botAccess, botRefresh := w.Pair("xoxb-")
		userAccess, userRefresh := w.Pair("xoxp-")
		w.Store(bot, trial.JSON(fields{"bot": fields{"token": botAccess, "refreshToken": botRefresh}, "user": fields{"token": userAccess, "refreshToken": userRefresh}}))

		w.answers(w.ask(fields{"secret_id": bot, "key": "user"}), "422 no_token")
		w.same(statuses(w.answers(w.ask(fields{"secret_id": bot, "key": "user.token"}), "200 revoked")), "user.token revoked, user.refreshToken revoked")
		w.live(botAccess, botRefresh)
		w.same(w.State(bot), "kept, partial")

		w.Kill(userAccess, "invalid_auth") // whatever Slack would say now, its first word stands
		w.answers(w.ask(fields{"secret_id": bot, "key": "bot.token"}), "200 revoked")
		w.same(w.State(bot), "deleted, revoked")
	})
}

func TestThePreviousStageRevokesOnlyWhatWasReplaced(t *testing.T) {
	scenario(t, func(w world) {
		old, fresh, user := w.Token("xoxb-"), w.Token("xoxb-"), w.Token("xoxp-")
		w.Store(bot, trial.Installation(old, user))
		previous := fields{"secret_id": bot, "version_stage": "AWSPREVIOUS"}
		w.answers(w.ask(previous), "422 no_token")

		w.Store(bot, trial.Installation(fresh, user))
		w.same(w.answers(w.ask(previous), "200 revoked").Secret, job.Untouched)
		w.same([]any{w.sent(), w.State(bot)}, []any{[]string{old}, "kept"})

		w.Store(bot, pairValue(w.Pair("xoxb-")))
		w.answers(w.ask(previous), "200 revoked")
		w.live(fresh) // it was exchanged for the pair
		w.dead(user)
	})
}

func TestASpentTokensRefusalAloneIsNoProof(t *testing.T) {
	scenario(t, func(w world) {
		w.Store(bot, w.Add(sandbox.IssuedToken{Value: "xoxe-1-", Fenced: true}))
		w.stored(bot)
		w.answers(w.ask(fields{"secret_id": bot, "version_stage": "AWSPREVIOUS"}), "422 unconfirmed")
	})
}

func TestOnlySecretsUnderThePrefixesAreTargets(t *testing.T) {
	scenario(t, func(w world) {
		outside, suffixed := w.stored("prod/db"), w.stored("slack/xoxb-production-workspace-tokens")
		w.stored("team")
		for _, id := range []string{"prod/db", w.Secret("prod/db").ARN, "Slack/bot", trial.KeysSecret, w.Secret(trial.KeysSecret).ARN, w.Secret("team").ARN} {
			w.answers(w.revoke(id), "403 out_of_scope")
		}
		w.answers(w.revoke("slack/nothing"), "404 not_found")
		w.same(w.answers(w.revoke(w.Secret("slack/xoxb-production-workspace-tokens").ARN), "200 revoked").SecretID, "slack/xoxb-production-workspace-tokens")
		w.live(outside)
		w.same(w.sent(), []string{suffixed})
	}, "REVOKER_PREFIXES=slack/, revoker/, team-")
}

func TestAProtectedSecretsTokensAreNeverRevoked(t *testing.T) {
	cases(t, map[string][2]string{
		"plain": {"revoker:protected", "true"}, "as typed": {"Revoker:Protected", " True "}, "unreadable": {"revoker:protected", "yes"}, "empty": {"revoker:protected", ""},
	}, func(w world, tag [2]string) {
		token := w.stored(bot, tag[0], tag[1], "revoker:revoke-after", "2020-01-01")
		w.Store("slack/copy", trial.JSON(fields{"token": token}))
		w.Leak("acme/site", 1, token)

		w.answers(w.revoke(bot), "409 protected")
		w.contains(w.answers(w.revoke("slack/copy"), "409 protected").Message, bot)
		w.answers(w.ask(fields{"token": token}), "409 protected")
		w.answers(w.post("github", trial.Alert("created", "acme/site", 1)), "200 protected")
		w.post("gitguardian", trial.Incident("incident_triggered", hmsl(token)))
		w.run("sweep")
		w.same([]any{w.sent(), w.State(bot), w.State("slack/copy")}, []any{[]string{}, "kept", "kept"})
		w.same(len(w.published(job.TopicResult)), 6)
	})
}

func TestProtectedFalseProtectsNothing(t *testing.T) {
	scenario(t, func(w world) {
		w.stored(bot, "revoker:protected", "False", "other", "true")
		w.answers(w.revoke(bot), "200 revoked")
	})
}

func TestADeletedSecretIsUnconfirmedUnlessItsMarkSaysRevoked(t *testing.T) {
	scenario(t, func(w world) {
		w.stored(bot)
		w.Edit(bot, func(s *sandbox.Secret) { s.Deleted = s.Created })
		w.contains(w.answers(w.revoke(bot), "422 unconfirmed").Message, "restore-secret")
		w.same(w.State(bot), "deleted")
	})
}

func TestAMissingPermissionIsNamed(t *testing.T) {
	for _, call := range []string{"DescribeSecret", "GetSecretValue", "ListSecrets"} {
		scenario(t, func(w world) {
			w.revoke("other/warm-up") // the keys are read
			token := w.stored(bot)
			w.Always(call, awsSays("AccessDeniedException"))
			w.contains(w.answers(w.revoke(bot), "500 access_denied").Message, "secretsmanager:"+call)
			w.live(token)
		})
	}
}

func TestWhatWasPastedIntoReasonIsHidden(t *testing.T) {
	scenario(t, func(w world) {
		access, refresh := w.Pair("xoxb-")
		w.Store(bot, trial.JSON(fields{"a": access, "r": refresh, "password": "correct horse"}))
		reason := fmt.Sprint("=cmd|x\n\x1b[2J é ", access, " x", refresh, " ", w.Token("xoxp-"), " ", sandbox.ClientSecret, " ", trial.Keys)
		w.Script("auth.revoke", slackSays("internal_error"))
		w.answers(w.ask(fields{"secret_id": bot, "reason": reason + " correct horse"}), "202 pending")
		w.same(strings.Contains(fmt.Sprint(w.Messages(sandbox.QueueName)), "sandbox-"), false)
		w.drain()
		w.same(strings.Contains(w.Printed(), "horse"), false)
		w.contains(w.Secret(bot).Tags["revoker:reason"][:20], "cmd x 2J é redacted")
		w.contains(w.invoke(trial.JSON(fields{"action": "revoke", "secret_id": trial.Keys["slack"], "reason": reason})), "out_of_scope")
	})
}

func TestATokenIsRevokedInASecretThatAServiceHasNamed(t *testing.T) {
	for prefix, name := range map[string]string{"events!connection/": "events!connection/chat", "app!a#": "app!a#b", "!a": "!a/b"} {
		scenario(t, func(w world) {
			token := w.stored(name)
			w.Edit(name, func(s *sandbox.Secret) { s.Owner = "events" })
			w.answers(w.revoke(name), "200 revoked")
			w.drain()
			w.dead(token)
			w.contains(w.invoke(`{"action":"verify"}`), `"secrets":1`)
			w.same(len(w.Calls("DeleteSecret")), 0)
		}, "REVOKER_PREFIXES="+prefix)
	}
}
