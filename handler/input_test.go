package handler_test

import (
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/secret/tags"
	"revoker/internal/trial"
	"revoker/test/shapes"
)

const trust = "REVOKER_TRUST_INVALID_AUTH=true"

func inBase64(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }

func TestATokenIsRevokedHoweverItIsStored(t *testing.T) {
	cases(t, shapes.All, func(w world, shape shapes.Shape) {
		token := w.Token(shape.Prefix)
		w.Store(bot, shape.Store(token))
		w.answers(w.revoke(bot), "200 revoked")
		w.dead(token)
		w.same(w.State(bot), map[bool]string{true: "deleted, revoked", false: "kept, revoked"}[shape.Alone])
	})
}

func TestAnEncodedTokenCountsInThePreviousVersionAndInAProtectedSecret(t *testing.T) {
	cases(t, shapes.All, func(w world, shape shapes.Shape) {
		old, guarded := w.Token(shape.Prefix), w.Token(shape.Prefix)
		w.Store("slack/payroll", shape.Store(guarded), "revoker:protected", "true")
		w.answers(w.ask(fields{"token": guarded}), "409 protected")

		w.Store(bot, shape.Store(old))
		w.stored(bot)
		w.contains(w.answers(w.revoke(bot), "200 revoked").Message, "AWSPREVIOUS holds", "revoker revoke slack/bot --previous")
		w.answers(w.ask(fields{"secret_id": bot, "version_stage": "AWSPREVIOUS"}), "200 revoked")
		w.dead(old)
	})
}

func TestAValueOfAnUnusualShapeIsNeverCalledDeadOnInvalidAuth(t *testing.T) {
	cases(t, map[string]func(string) string{
		"cut off":            func(token string) string { return token[:len(token)-5] },
		"with a word inside": func(token string) string { return token[:20] + "_Copy_" + token[20:] },
		"masked":             func(string) string { return "xoxb-REDACTED" },
		"wrapped by a log":   func(token string) string { return token[:20] + "\n12:00:01 INFO " + token[20:] },
	}, func(w world, mangle func(string) string) {
		w.Store(bot, mangle(w.Token("xoxb-")))
		answer := w.answers(w.revoke(bot), "422 unconfirmed")
		w.contains(answer.Message, "cut off")
		w.same([]any{w.State(bot), strings.Contains(answer.Message, "allow-list"), strings.Contains(answer.Message, "TRUST")}, []any{"kept, unconfirmed", false, false})
	}, trust)
}

func TestAPlaceholderDecidesNothing(t *testing.T) {
	const example = "xapp-your-token"
	beside := func(w world) string {
		token := w.Token("xoxb-")
		w.Store(bot, trial.JSON(fields{"bot": token, "app": example}))
		return token
	}
	cases(t, map[string]func(world){
		"beside a token": func(w world) {
			beside(w)
			w.same(statuses(w.answers(w.revoke(bot), "200 revoked")), "app ignored, bot revoked")
		},
		"beside a leaked token": func(w world) { w.ask(fields{"token": beside(w)}) },
		"in an older version": func(w world) {
			w.Store(bot, example)
			w.stored(bot)
			w.revoke(bot)
		},
		"in a protected secret too": func(w world) {
			w.Store("slack/payroll", example, "revoker:protected", "true")
			beside(w)
			w.same(len(w.answers(w.revoke(bot), "200 revoked").Skipped), 1)
		},
	}, func(w world, play func(world)) {
		play(w)
		w.drain()
		w.same(w.State(bot), "deleted, revoked")
	})
	scenario(t, func(w world) {
		w.Store(bot, example)
		w.same(w.answers(w.revoke(bot), "422 no_token").Secret, job.Untouched)
		w.run("verify")
		w.same(w.State(bot), "kept")

		w.Script("auth.revoke", slackSays("internal_error"))
		w.answers(w.revoke(bot), "202 pending")
		w.drain()
		w.same(w.State(bot), "kept")
	}, trust)
}

func TestAValueThatLooksLikeAPlaceholderIsSentAllTheSame(t *testing.T) {
	scenario(t, func(w world) {
		token := w.Add(sandbox.IssuedToken{Value: "xoxb-only-letters-and-still-a-token"})
		w.Store(bot, token)
		w.answers(w.revoke(bot), "200 revoked")
		w.dead(token)
	})
}

func TestAReplacedTokenIsRevokedBesideAnUnrelatedPairAndAnExchangedOneIsNamed(t *testing.T) {
	previous := fields{"secret_id": bot, "version_stage": "AWSPREVIOUS"}
	scenario(t, func(w world) {
		old := w.Token("xoxp-")
		for _, user := range []string{old, w.Token("xoxp-")} {
			access, refresh := w.Pair("xoxp-")
			w.Store(bot, trial.JSON(fields{"user": user, "config_token": access, "config_refresh_token": refresh}))
		}
		w.answers(w.ask(previous), "200 revoked")
		w.dead(old)
	})
	scenario(t, func(w world) {
		old := w.stored(bot)
		w.Store(bot, pairValue(w.Pair("xoxb-")))
		answer := w.answers(w.ask(previous), "422 no_token")
		w.contains(answer.Message, fingerprint(old), "force a reinstall")
		w.contains(answer.Body, `"skipped":[{"key":"","kind":"bot","fingerprint":"`+fingerprint(old))
	})
}

func TestRevokingByKeyTakesOnlyThatTokensRefreshToken(t *testing.T) {
	scenario(t, func(w world) {
		token := w.Token("xoxb-")
		access, refresh := w.Pair("xoxp-")
		w.Store(bot, trial.JSON(fields{"SLACK_TOKEN": token, "SLACK_CONFIG_TOKEN": access, "SLACK_REFRESH_TOKEN": refresh}))
		w.ask(fields{"secret_id": bot, "key": "SLACK_TOKEN"})
		w.same(w.sent(), []string{token})
		w.ask(fields{"secret_id": bot, "key": "SLACK_CONFIG_TOKEN"})
		w.dead(access, refresh)
	})
}

// edit stores the same tokens in a new version.
func (w world) edit(note string) {
	time.Sleep(time.Second)
	w.Store(bot, strings.Replace(w.Value(bot, "AWSCURRENT"), "{", `{"team_name":"`+note+`",`, 1))
}

func TestARotatingTokenInAVersionWithNoLabelIsRevoked(t *testing.T) {
	scenario(t, func(w world) {
		var pairs [][2]string
		for range 4 { // the app renews its pair itself
			access, refresh := w.Pair("xoxb-")
			w.Store(bot, pairValue(access, refresh))
			pairs = append(pairs, [2]string{access, refresh})
			time.Sleep(5 * time.Hour)
		}
		w.edit("one more")
		answer := w.answers(w.revoke(bot), "200 revoked")
		w.dead(pairs[2][:]...)
		w.same([]any{len(w.sent()), answer.Secret}, []any{6, job.Queued}) // the first pair was replaced over 12 hours ago
		w.drain()
		w.same([]any{w.sent()[6:], w.State(bot)}, []any{[]string{pairs[0][1]}, "deleted, revoked"})
	})
}

func TestALongLivedTokenInAVersionWithNoLabelKeepsTheSecret(t *testing.T) {
	scenario(t, func(w world) {
		old := w.stored(bot)
		version := w.Secret(bot).Stages["AWSCURRENT"]
		time.Sleep(1000 * time.Hour)
		w.Store(bot, trial.JSON(fields{"token": w.Token("xoxb-")}))
		w.edit("one more")
		w.same(w.ask(fields{"secret_id": bot, "dry_run": true}).Would, job.Marked)
		w.contains(w.answers(w.revoke(bot), "200 revoked").Message, fingerprint(old), "--version-id "+version, "| revoker leak")
		w.live(old)

		w.ask(fields{"token": old})
		w.answers(w.revoke(bot), "200 already_revoked")
		w.same(w.State(bot), "deleted, revoked")
	})
}

func TestTheCurrentTokensDoNotWaitForTheOlderVersions(t *testing.T) {
	cases(t, map[string]string{"plain": "200 revoked", "rotating": "202 pending"}, func(w world, want string) {
		if w.stored(bot); w.row == "rotating" {
			w.Kill(w.tokensOf(bot)[0], "token_revoked")
			w.Store(bot, pairValue(w.Pair("xoxb-")))
		}
		w.Always("ListSecretVersionIds", sandbox.Hang)
		start := time.Now()
		w.contains(w.answers(w.revoke(bot), want).Message, "older versions could not be read")
		w.dead(w.tokensOf(bot)...)
		w.same([]any{w.Calls("auth.revoke")[0].At.Sub(start), w.Secret(bot).Deleted.IsZero()}, []any{time.Duration(0), true})
		w.Always("ListSecretVersionIds", nil)
		w.drain()
		w.same(w.State(bot), "deleted, revoked")
	})
}

func TestADryRunPredictsWhatARealRunDoes(t *testing.T) {
	cases(t, map[string]func(world){
		"a live token":      func(w world) { w.stored(bot) },
		"an IP allow-list":  func(w world) { w.Store(bot, w.Add(sandbox.IssuedToken{Value: "xoxb-", Fenced: true})) },
		"a browser session": func(w world) { w.Store(bot, w.Token("xoxc-")) },
		"a pair":            func(w world) { w.Store(bot, pairValue(w.Pair("xoxb-"))) },
		"a live older one":  func(w world) { w.stored(bot); w.stored(bot) },
		"a dead older one":  func(w world) { w.Kill(w.stored(bot), "token_revoked"); w.stored(bot) },
		"a replica":         func(w world) { w.stored(bot); w.Edit(bot, func(s *sandbox.Secret) { s.Primary = "eu-west-1" }) },
	}, func(w world, arrange func(world)) {
		arrange(w)
		would := w.answers(w.ask(fields{"secret_id": bot, "dry_run": true}), "200 dry_run").Would
		w.same(w.revoke(bot).Secret, would)
	})
}

// markedByTheFirstRelease stores a plain token beside one in base64, with the tags that the first release would have left.
func markedByTheFirstRelease(w world, status string) (hidden string) {
	seen, hidden := w.Add(sandbox.IssuedToken{Value: "xoxb-", Dead: "token_revoked"}), w.Token("xoxb-")
	w.Store(bot, trial.JSON(fields{"a": seen, "b": inBase64(hidden)}))
	version := w.Secret(bot).Stages["AWSCURRENT"]
	w.Edit(bot, func(s *sandbox.Secret) {
		s.Tags = map[string]string{
			"revoker:status": status, "revoker:version": version, "revoker:by": "webhook", "revoker:kept": "it holds more than Slack tokens b",
			"revoker:index": tags.Short(version) + " " + hmsl(seen)[:5], "revoker:revoke-after": "2020-01-01", "revoker:expired": "1577836800 " + version + " done",
		}
	})
	return hidden
}

func TestTagsOfTheFirstReleaseDoNotSpeakForATokenThatItCouldNotSee(t *testing.T) {
	cases(t, map[string]func(w world, hidden string){
		"a request": func(w world, _ string) { w.answers(w.revoke(bot), "200 revoked") },
		"an incident": func(w world, hidden string) {
			w.post("gitguardian", trial.Incident("incident_triggered", hmsl(hidden)))
		},
		"an end date": func(w world, _ string) { w.run("sweep") },
	}, func(w world, play func(world, string)) {
		hidden := markedByTheFirstRelease(w, "revoked")
		play(w, hidden)
		w.drain()
		w.dead(hidden)
		w.same([]any{slices.Contains(w.sent(), hidden), w.State(bot)}, []any{true, "deleted, revoked"})
	})
	scenario(t, func(w world) {
		markedByTheFirstRelease(w, "revoked")
		w.run("verify")
		w.same(w.State(bot), "kept, partial")
	})
	scenario(t, func(w world) {
		w.Kill(markedByTheFirstRelease(w, "dead"), "invalid_auth")
		w.answers(w.revoke(bot), "422 unconfirmed")
	})
	scenario(t, func(w world) {
		markedByTheFirstRelease(w, "revoked")
		w.Edit(bot, func(s *sandbox.Secret) { s.Deleted = time.Now() })
		w.answers(w.revoke(bot), "422 unconfirmed")
	})
}

func TestAnAlertThatIsResolvedAlreadyIsNotRetried(t *testing.T) {
	scenario(t, func(w world) {
		w.Leak("acme/site", 7, w.Token("xoxb-"))
		w.post("github", trial.Alert("created", "acme/site", 7))
		w.answers(w.post("github", trial.Alert("publicly_leaked", "acme/site", 7)), "200 already_revoked")
		w.drain()
		w.same([]int{len(w.Calls("PATCH alert")), len(w.Messages(sandbox.DeadLetterName))}, []int{2, 0})
	})
}

func TestAnEventForAnOrgWideInstallIsFollowed(t *testing.T) {
	scenario(t, func(w world) {
		indexed := w.Add(sandbox.IssuedToken{Value: "xoxb-", Enterprise: "E1"})
		w.Store("slack/indexed", indexed)
		w.run("verify")
		w.Kill(indexed, "account_inactive")
		for name, enterprise := range map[string]string{bot: "E1", "slack/other": "E2"} {
			w.Store(name, trial.JSON(fields{"enterprise": fields{"id": enterprise}, "team": nil, "bot": fields{"token": w.Add(sandbox.IssuedToken{Value: "xoxb-", Dead: "account_inactive"})}}))
		}
		w.answers(w.post("slack", `{"type":"event_callback","team_id":null,"enterprise_id":"E1","event":{"type":"app_uninstalled"}}`), "202 pending")
		w.drain()
		w.same([]string{w.State(bot), w.State("slack/indexed"), w.State("slack/other")}, []string{"deleted, revoked", "deleted, revoked", "kept"})
	})
}

func TestAGenericIncidentIsPublishedOnlyIfItMatches(t *testing.T) {
	scenario(t, func(w world) {
		token := w.stored(bot)
		incident := func(hash string) {
			w.post("gitguardian", strings.Replace(trial.Incident("incident_triggered", hash), "slack_bot_token", "generic_high_entropy_secret", 1))
			w.drain()
		}
		incident(strings.Repeat("ab", 32))
		w.same(fmt.Sprint(w.Events()), "[]")
		incident(hmsl(token))
		w.same(w.published(job.TopicResult), []string{bot + " revoked"})
	})
}

func TestTheActorIsRecordedAndHidesWhatWasPastedIntoIt(t *testing.T) {
	scenario(t, func(w world) {
		token := w.stored(bot)
		w.Script("auth.revoke", slackSays("internal_error"))
		w.ask(fields{"secret_id": bot, "actor": "on-call, with " + token})
		w.drain()
		w.same([]string{w.last().Actor, w.Secret(bot).Tags["revoker:actor"]}, []string{"on-call, with [redacted]", "on-call with redacted"})
		w.contains(w.answers(w.ask(fields{"secret_id": bot, "actor": strings.Repeat("a", 1001)}), "400 bad_request").Message, "actor has 1001")
	})
}
