package handler_test

import (
	"encoding/hex"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider/all"
	"revoker/internal/sandbox"
	"revoker/internal/secret/tags"
	"revoker/internal/sender"
	"revoker/internal/trial"
)

func hmsl(token string) string { return all.Providers.Finder.Token(token).HMSLHash() }

func fingerprint(token string) string { return all.Providers.Finder.Token(token).Fingerprint() }

func TestALeakedTokenIsRevokedFirstAndItsSecretsAreSettledAfter(t *testing.T) {
	for _, setting := range []string{"REVOKER_QUEUE_URL=", "UNUSED="} {
		scenario(t, func(w world) {
			leaked, beside := w.stored("slack/alone"), w.Token("xoxp-")
			w.Store("slack/shared", trial.Installation(leaked, beside))
			w.stored("slack/other")
			w.Script("auth.revoke", sandbox.Before(func() { w.same(len(w.Calls("GetSecretValue")), 1) })) // the keys
			w.answers(w.ask(fields{"token": " Bearer " + leaked + "\n"}), "200 revoked")
			w.drain()
			w.same(w.sent(), []string{leaked})
			w.same([]string{w.State("slack/alone"), w.State("slack/shared"), w.State("slack/other")}, []string{"deleted, revoked", "kept, partial", "kept"})
			w.same(slices.Sorted(slices.Values(w.published(job.TopicResult))), []string{"revoked", "slack/alone revoked", "slack/shared revoked"})
		}, setting)
	}
}

func TestASecretThatHoldsALeakIsMarkedBySlacksAnswer(t *testing.T) {
	cases(t, map[string][2]string{"invalid_auth": {"422 unconfirmed", "kept, unconfirmed"}, "no_permission": {"422 refused", "kept, refused"},
		"internal_error": {"202 pending", "deleted, revoked"}}, func(w world, want [2]string) {
		token := w.stored(bot)
		w.Script("auth.revoke", slackSays(w.row))
		w.answers(w.ask(fields{"token": token}), want[0])
		w.drain()
		w.same(w.State(bot), want[1])
	})
}

func TestALeakIsQueuedWhileTheProtectedSecretsCannotBeChecked(t *testing.T) {
	scenario(t, func(w world) {
		token := w.Token("xoxb-")
		w.Always("ListSecrets", awsSays("AccessDeniedException"))
		w.answers(w.ask(fields{"token": token}), "202 pending")
		w.live(token)
		w.Always("ListSecrets", nil)
		w.drain()
		w.dead(token)
	})
}

func TestASearchThatFindsNothingIsRepeatedOnceAfterTheListingsLag(t *testing.T) {
	scenario(t, func(w world) {
		w.ListLag = 5 * time.Minute
		w.ask(fields{"token": w.stored(bot)})
		w.ask(fields{"token": w.Token("xoxb-")})
		w.drain()
		w.same([]any{w.State(bot), len(w.Calls("ListSecrets")), strings.Count(fmt.Sprint(w.published(job.TopicResult)), "not_found")}, []any{"deleted, revoked", 6, 1})
	})
}

func TestASecretThatCannotBeReadHoldsUpNoSearch(t *testing.T) {
	scenario(t, func(w world) {
		token := w.stored("slack/a")
		w.Store("slack/b", token)
		w.ask(fields{"token": token})
		w.Script("GetSecretValue", awsSays("DecryptionFailure"), awsSays("DecryptionFailure"), awsSays("DecryptionFailure"))
		w.drain()
		w.same([]string{w.State("slack/a"), w.State("slack/b")}, []string{"deleted, revoked", "deleted, revoked"})
	})
}

func TestTheIndexSparesReadsAndAValueStoredSinceIsStillFound(t *testing.T) {
	scenario(t, func(w world) {
		for n := range 120 {
			w.stored(fmt.Sprint("slack/", n))
		}
		w.run("verify")
		leaked := w.tokensOf("slack/7")[0]
		w.Store("slack/8", leaked)
		w.Store("slack/new", leaked)
		before := len(w.Calls("GetSecretValue"))
		w.ask(fields{"token": leaked})
		w.drain()

		read := map[string]bool{}
		for _, call := range w.Calls("GetSecretValue")[before:] {
			read[call.Input.SecretID] = true
		}
		w.same(len(read), 4) // with the keys
		w.same([]string{w.State("slack/7"), w.State("slack/8"), w.State("slack/new")}, []string{"deleted, revoked", "kept, revoked", "deleted, revoked"})
	})
}

func TestVerifyAddsToTheIndexWhatAnEarlierReleaseCouldNotSee(t *testing.T) {
	scenario(t, func(w world) {
		leaked := w.Token("xoxb-")
		w.Store("slack/hex", hex.EncodeToString([]byte(leaked)))
		w.Edit("slack/hex", func(s *sandbox.Secret) { s.Tags["revoker:index"] = tags.Short(s.Stages["AWSCURRENT"]) + " saw:slack" })
		w.run("verify")
		w.ask(fields{"token": leaked})
		w.drain()
		w.same(w.State("slack/hex"), "kept, revoked")
	})
}

func TestAGitHubAlertIsResolvedOnceItsTokenIsDead(t *testing.T) {
	alert := func(action string) []byte { return trial.Signed("github", "d1", trial.Alert(action, "acme/site", 7)) }
	cases(t, map[string]func() []byte{
		"created": func() []byte { return alert("created") }, "reopened": func() []byte { return alert("reopened") },
		"publicly leaked": func() []byte { return alert("publicly_leaked") },
		"as a form": func() []byte {
			body := []byte(url.Values{"payload": {trial.Alert("created", "acme/site", 7)}}.Encode())
			route, _ := sender.Named("github")
			header, _ := route.Sign(trial.Keys["github"], "d1", time.Now(), body)
			return sandbox.HTTPEvent("POST", route.Path, header, body)
		},
	}, func(w world, event func() []byte) {
		token := w.stored(bot)
		w.Leak("acme/site", 7, token)
		w.Script("auth.revoke", slackSays("internal_error"))
		w.answers(w.send(event()), "202 pending")
		w.same([]any{w.Resolution("acme/site", 7), strings.Contains(fmt.Sprint(w.Messages(sandbox.QueueName)), token)}, []any{"", false})
		w.drain()
		w.same([]string{w.Resolution("acme/site", 7), w.State(bot)}, []string{"revoked", "deleted, revoked"})
	})
}

func TestAGitHubAlertStaysOpenWithoutProof(t *testing.T) {
	for senders, want := range map[string]string{"": "200 unconfirmed", "github": "200 dry_run"} {
		scenario(t, func(w world) {
			w.Leak("acme/site", 7, w.Add(sandbox.IssuedToken{Value: "xoxb-", Fenced: true}))
			w.answers(w.post("github", trial.Alert("created", "acme/site", 7)), want)
			w.drain()
			w.same(w.Resolution("acme/site", 7), "")
		}, "REVOKER_DRY_RUN_SENDERS="+senders)
	}
}

func TestGitHubsFailuresGoThroughTheQueue(t *testing.T) {
	limited := sandbox.Reply{Status: 403, Header: map[string]string{"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": fmt.Sprint(time.Date(2027, 1, 15, 12, 10, 0, 0, time.UTC).Unix())}}
	type row struct {
		call, message string
		reply         sandbox.Reply
		wait          time.Duration
	}
	cases(t, map[string]row{
		"a rate limit":      {"GET alert", "rate limit", limited, 10 * time.Minute},
		"an outage":         {"GET alert", "502", sandbox.Reply{Status: 502}, 0},
		"no right to read":  {"GET alert", `"Secret scanning alerts" (read)`, sandbox.Reply{Status: 404}, 0},
		"no right to write": {"PATCH alert", `"Secret scanning alerts" (write)`, sandbox.Reply{Status: 403}, 0},
	}, func(w world, c row) {
		token, start := w.stored(bot), time.Now()
		w.Leak("acme/site", 7, token)
		w.Script(c.call, sandbox.Answer(c.reply))
		w.same(w.post("github", trial.Alert("created", "acme/site", 7)).Status/100, 2)
		w.contains(w.last().Message, c.message)
		w.drain()
		w.same([]any{w.Resolution("acme/site", 7), w.sent(), w.Calls(c.call)[1].At.Sub(start) >= c.wait}, []any{"revoked", []string{token}, true})
	})
}

func TestAMissingGitHubTokenIsReportedAndTheAlertWaitsForIt(t *testing.T) {
	scenario(t, func(w world) {
		w.Store(trial.KeysSecret, trial.JSON(fields{"github": trial.Keys["github"]}))
		w.Leak("acme/site", 7, w.stored(bot))
		w.answers(w.post("github", trial.Alert("created", "acme/site", 7)), "202 pending")
		w.contains(w.last().Message, "github_token", "Secret scanning alerts")
		w.Store(trial.KeysSecret, trial.JSON(trial.Keys))
		w.drain()
		w.same(w.Resolution("acme/site", 7), "revoked")
	})
}

func TestNoURLIsTakenFromAPayload(t *testing.T) {
	scenario(t, func(w world) {
		for _, repository := range []string{"../../user", "acme/..", "acme/site/../../x", "acme/site?x=", "acme", "@evil.example/x"} {
			w.answers(w.post("github", trial.Alert("created", repository, 7)), "400 bad_request")
		}
		w.same(len(w.Calls()), 1)
	})
}

func TestAGitGuardianIncidentRevokesOnlyTheTokenWithItsHash(t *testing.T) {
	for _, action := range []string{"incident_triggered", "new_occurrence", "incident_reopened"} {
		scenario(t, func(w world) {
			leaked := w.Token("xoxb-")
			w.Store(bot, trial.Installation(leaked, w.Token("xoxp-")))
			w.answers(w.post("gitguardian", trial.Incident(action, strings.ToUpper(hmsl(leaked)))), "202 pending")
			w.drain()
			w.same([]any{w.sent(), w.State(bot), w.last().Sender}, []any{[]string{leaked}, "kept, partial", "gitguardian"})
		})
	}
}

func TestAnIncidentThatMatchesNoStoredTokenIsPublished(t *testing.T) {
	scenario(t, func(w world) {
		token := w.stored(bot)
		w.run("verify")
		// The index matches by its first digits, and must not be taken at its word.
		w.post("gitguardian", trial.Incident("incident_triggered", hmsl(token)[:32]+strings.Repeat("0", 32)))
		w.drain()
		w.live(token)
		w.same(w.published(job.TopicResult), []string{"not_found"})
	})
}

func TestSlacksEventsSettleOnlyWhatAuthTestCallsDead(t *testing.T) {
	for _, event := range []string{"tokens_revoked", "app_uninstalled"} {
		scenario(t, func(w world) {
			indexed := w.stored("slack/indexed")
			w.run("verify")
			w.Kill(indexed, "token_revoked")
			dead := func() string { return w.Add(sandbox.IssuedToken{Value: "xoxb-", Dead: "account_inactive"}) }
			access, refresh := w.Pair("xoxb-")
			w.Kill(access, "token_revoked")
			w.Store("slack/dead", trial.Installation(dead(), dead()))
			w.Store("slack/reinstalled", trial.Installation(w.Token("xoxb-"), w.Token("xoxp-")))
			w.Store("slack/pair", trial.JSON(fields{"team_id": sandbox.Team, "access_token": access, "refresh_token": refresh}))
			w.Store("slack/other-team", trial.JSON(fields{"team_id": sandbox.Team + "1", "token": dead()}))

			w.answers(w.post("slack", trial.SlackEvent(event, sandbox.Team)), "202 pending")
			w.drain()
			for name, want := range map[string]string{
				"indexed": "deleted, revoked", "dead": "deleted, revoked", "reinstalled": "kept", "pair": "kept, partial", "other-team": "kept",
			} {
				w.same(name+": "+w.State("slack/"+name), name+": "+want)
			}
			w.same(w.sent(), []string{})
		})
	}
}

func TestSlackIsAnsweredWithinThreeSeconds(t *testing.T) {
	for _, call := range []string{"SendMessage", sandbox.Any} {
		scenario(t, func(w world) {
			w.Always(call, sandbox.Hang)
			start := time.Now()
			w.post("slack", trial.SlackEvent("tokens_revoked", sandbox.Team))
			w.same(time.Since(start) < 3*time.Second, true) // virtual time
		})
	}
}

func TestDeliveriesOfNoInterestGet200AndAreNotLogged(t *testing.T) {
	scenario(t, func(w world) {
		hash := strings.Repeat("ab", 32)
		for _, delivery := range [][2]string{
			{"github", trial.Alert("resolved", "acme/private", 7)},
			{"github", strings.Replace(trial.Alert("created", "acme/private", 7), "slack_api_token", "slack_incoming_webhook_url", 1)},
			{"gitguardian", `{"message":"a private test"}`},
			{"gitguardian", trial.Incident("incident_resolved", hash)},
			{"gitguardian", strings.Replace(trial.Incident("incident_triggered", hash), "slack_bot_token", "aws_iam", 1)},
			{"slack", trial.SlackEvent("message", "private")},
		} {
			w.answers(w.post(delivery[0], delivery[1]), "200")
		}
		ping := strings.Replace(string(trial.Signed("github", "d1", `{"zen":"private"}`)), "secret_scanning_alert", "ping", 1)
		w.answers(w.send([]byte(ping)), "200")
		w.same(w.post("slack", `{"type":"url_verification","challenge":"abc"}`).Body, `{"challenge":"abc"}`+"\n")
		w.same([]any{len(w.Calls()), strings.Contains(w.Printed(), "private")}, []any{1, false})
	})
}

func TestASecretWithMoreTokensThanItsIndexHoldsIsStillSearched(t *testing.T) {
	scenario(t, func(w world) {
		w.Unlimited = true
		var tokens []string
		for range 40 {
			tokens = append(tokens, w.Token("xoxb-"))
		}
		w.Store(bot, strings.Join(tokens, "\n"))
		w.run("verify")
		w.answers(w.ask(fields{"token": tokens[39]}), "200 revoked")
		w.drain()
		w.same(w.State(bot), "kept, partial")
	})
}
