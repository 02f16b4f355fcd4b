package handler_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// unseen sends a request that can neither describe nor read its secret, and so is queued.
func (w world) unseen(body fields) {
	w.answers(w.revoke("slack/none"), "404 not_found") // the keys are read
	w.Always("DescribeSecret", broken)
	w.Always("GetSecretValue", broken)
	w.answers(w.ask(body), "202 pending")
	w.Always("DescribeSecret", nil)
	w.Always("GetSecretValue", nil)
}

func (w world) version(stage string) string { return w.Secret(bot).Stages[stage] }

func TestARequestThatWaitedRevokesNothingIfItsValueMayHaveChanged(t *testing.T) {
	cases(t, map[string]func(w world){
		"the owner goes back":      func(w world) { w.MakeCurrent(bot, w.version("AWSPREVIOUS")) },
		"a staged one is promoted": func(w world) { w.MakeCurrent(bot, w.version("NEXT")) },
		"someone sets a tag":       func(w world) { w.Edit(bot, func(s *sandbox.Secret) { s.Tags["team"] = "platform" }) },
	}, func(w world, change func(world)) {
		good, leaked, staged := w.stored(bot), w.stored(bot), w.Token("xoxb-")
		w.Stage(bot, "NEXT", staged)
		w.unseen(fields{"secret_id": bot})
		change(w)
		w.drain()
		w.live(good, leaked, staged)
		w.same(w.last().Outcome, job.Superseded)
		w.contains(w.last().Message, "A token may still be live", "`revoker show slack/bot --check`")
	})
}

func TestARequestThatFoundItsSecretDeletedStaysAboutTheValueThatItSaw(t *testing.T) {
	scenario(t, func(w world) {
		good, leaked := w.stored(bot), w.stored(bot)
		w.deleteByHand()
		w.Always("ListSecretVersionIds", broken)
		w.answers(w.revoke(bot), "202 pending")
		w.Always("ListSecretVersionIds", nil)
		time.Sleep(time.Second)
		w.restoreByHand()
		w.MakeCurrent(bot, w.version("AWSPREVIOUS"))
		w.drain()
		w.dead(leaked)
		w.live(good)
	})
}

func TestARequestThatWaitedGoesOnIfItsValueIsKnown(t *testing.T) {
	cases(t, map[string]func(w world) (change func()){
		"nothing has changed": func(w world) func() { w.Store(bot, "changeme"); w.stored(bot); return func() {} },
		"its only version":    func(w world) func() { w.stored(bot); return func() { w.Edit(bot, func(*sandbox.Secret) {}) } },
		"rotation alone": func(w world) func() {
			w.Store(bot, "changeme")
			w.Store(bot, trial.Rotating(w.Pair("xoxb-")))
			return func() { w.same(w.rotate(), nil) }
		},
	}, func(w world, prepare func(world) func()) {
		change := prepare(w)
		meant := w.tokensOf(bot)
		w.unseen(fields{"secret_id": bot})
		change()
		w.drain()
		w.dead(append(meant, w.tokensOf(bot)...)...)
		w.same(w.last().Outcome, job.Revoked)
	})
}

func TestAReadInALaterTryDoesNotPassForWhatTheRequestSaw(t *testing.T) {
	scenario(t, func(w world) {
		good, leaked := w.stored(bot), w.stored(bot)
		w.unseen(fields{"secret_id": bot})
		w.MakeCurrent(bot, w.version("AWSPREVIOUS"))
		w.Always("DescribeSecret", broken)
		w.wait(time.Minute)
		w.Always("DescribeSecret", nil)
		w.drain()
		w.live(good, leaked)
	})
}

func TestADescriptionThatIsOutOfDateIsNotTakenForTheCurrentValue(t *testing.T) {
	scenario(t, func(w world) {
		old := w.stored(bot)
		w.Script("DescribeSecret", sandbox.Answer(w.Secret(bot).Described()))
		w.stored(bot)
		request := trial.Signed("webhook", "msg_1", `{"secret_id":"slack/bot"}`)
		w.answers(w.send(request), "409 superseded")
		w.MakeCurrent(bot, w.version("AWSPREVIOUS"))
		time.Sleep(time.Second)
		w.answers(w.send(request), "409 superseded")
		w.live(old)
	})
}

func TestAKeyTakesTheAccessTokenThatRotationReplaced(t *testing.T) {
	for _, isEdited := range []bool{false, true} {
		scenario(t, func(w world) {
			replaced, refresh := w.Pair("xoxb-")
			w.Store(bot, trial.Rotating(replaced, refresh))
			w.same(w.rotate(), nil)
			if isEdited {
				w.edit("Acme")
			}
			w.answers(w.ask(fields{"secret_id": bot, "key": "access_token"}), "200 revoked")
			w.dead(append(w.tokensOf(bot), replaced)...)
		})
	}
}

func TestARepeatAboutThePreviousValueSparesOneThatHasTakenItsPlace(t *testing.T) {
	scenario(t, func(w world) {
		w.stored(bot)
		w.stored(bot)
		inUse, staged := w.version("AWSCURRENT"), w.Token("xoxb-")
		next := w.Stage(bot, "NEXT", staged)
		request := trial.Signed("webhook", "msg_1", `{"secret_id":"slack/bot","version_stage":"AWSPREVIOUS"}`)
		w.answers(w.send(request), "200 revoked")
		time.Sleep(time.Second)
		w.MakeCurrent(bot, next)
		w.MakeCurrent(bot, inUse)
		w.answers(w.send(request), "409 superseded")
		w.live(staged)
	})
}

func TestAWebhookIDAboutAReplicaIsRecordedOnItsPrimary(t *testing.T) {
	organization(t, func(w world) {
		first := w.stored(bot)
		w.Replicate(bot, ireland)
		w.run("sweep")
		body := trial.JSON(fields{"secret_id": w.In(sandbox.Account, ireland).Secret(bot).ARN})
		for n := range 30 {
			time.Sleep(time.Second)
			w.same(w.send(trial.Signed("webhook", fmt.Sprint("msg_", n), body)).Status, 200)
		}
		w.dead(first)
		newer := w.stored(bot)
		w.answers(w.send(trial.Signed("webhook", "msg_29", body)), "409 superseded")
		w.live(newer)
		w.same(len(w.Secret(bot).Tags), 11)
	})
}

func TestAWebhookIDDoesNotWaitForASlowRead(t *testing.T) {
	organization(t, func(w world) {
		there := w.In(payments, ireland)
		_, arn := w.storedIn(there)
		w.run("sweep")
		request := trial.Signed("webhook", "msg_1", trial.JSON(fields{"secret_id": arn}))
		w.Script("Query", sandbox.Before(func() { time.Sleep(time.Second); there.Break(sandbox.Policy) }))
		w.send(request)
		there.Mend()
		time.Sleep(time.Second)
		newer, _ := w.storedIn(there)
		w.answers(w.send(request), "409 superseded")
		w.live(newer)
	})
}

// rotatedForMonths stores pairs as an app does that renews its own, and returns the old refresh tokens.
func (w world) rotatedForMonths(versions int) (old []string) {
	for range versions {
		access, refresh := w.Pair("xoxb-")
		w.Store(bot, pairValue(access, refresh))
		old = append(old, refresh)
		time.Sleep(13 * time.Hour)
	}
	w.Store(bot, pairValue(w.Pair("xoxb-")))
	return old
}

func TestOldRefreshTokensGoFromTheQueueAndOnlyThenIsTheSecretDeleted(t *testing.T) {
	cases(t, map[string]string{"live": "", "dead": "token_revoked", "unknown": "invalid_auth"}, func(w world, code string) {
		old := w.rotatedForMonths(99)
		for _, refresh := range old {
			w.Kill(refresh, code)
		}
		began := time.Now()
		answer := w.answers(w.revoke(bot), "200 revoked")
		w.same([]any{answer.Secret, len(answer.Skipped), time.Since(began)}, []any{job.Queued, 98, time.Duration(0)})
		w.contains(answer.Message, "98 of them are still to go")
		w.same(w.State(bot), "kept, revoked")
		w.drain()
		w.dead(slices.Clone(old)...)
		w.same([]any{w.State(bot), w.last().Outcome}, []any{"deleted, revoked", job.Revoked})
		w.same(len(slices.DeleteFunc(w.sent(), func(token string) bool { return !slices.Contains(old[:98], token) })), 98)
	})
}

func TestManySecretsOfOneWorkspaceAllGetThroughTheirOldRefreshTokens(t *testing.T) {
	scenario(t, func(w world) {
		names := []string{"slack/a", "slack/b", "slack/c", "slack/d", "slack/e", "slack/f"}
		for range 70 {
			for _, name := range names {
				access, refresh := w.Pair("xoxb-")
				w.Kill(refresh, "invalid_auth")
				w.Store(name, pairValue(access, refresh))
			}
			time.Sleep(13 * time.Hour)
		}
		for _, name := range names {
			w.Store(name, pairValue(w.Pair("xoxb-")))
			w.revoke(name)
		}
		w.drain()
		for _, name := range names {
			w.same(w.State(name), "deleted, revoked")
		}
	})
}

func TestOldRefreshTokensAreSentEvenIfTheSecretIsKeptAndARefusalIsReported(t *testing.T) {
	scenario(t, func(w world) {
		old := w.rotatedForMonths(4)
		w.Kill(old[0], "accesslimited")
		w.answers(w.revoke(bot), "200 revoked")
		w.drain()
		w.dead(old[1:]...)
		w.same([]any{w.State(bot), w.last().Outcome}, []any{"kept, refused", job.Refused})
	}, "REVOKER_ON_REVOKED=mark")
}

func TestANarrowRequestSendsNoOldRefreshTokenAndKeepsTheSecret(t *testing.T) {
	scenario(t, func(w world) {
		old := w.rotatedForMonths(3)
		answer := w.answers(w.ask(fields{"secret_id": bot, "key": "access_token"}), "200 revoked")
		w.drain()
		w.live(old...)
		w.same(w.State(bot), "kept, revoked")
		w.contains(answer.Message, "refresh token")
	})
}

func TestTheFirstSweepIsWaitedForWhileAPlaceFailsInAWayThatPasses(t *testing.T) {
	failsThere := func(ctx context.Context, call sandbox.Call, serve func() sandbox.Reply) sandbox.Reply {
		if call.Account == payments {
			return broken(ctx, call, serve)
		}
		return serve()
	}
	for _, name := range []string{"ListSecrets", "GetSecretValue"} {
		organization(t, func(w world) {
			token, _ := w.storedIn(w.In(payments, ireland), protected...)
			w.Always(name, failsThere)
			w.answers(w.leak(token), "202 pending")
			w.wait(3 * time.Minute)
			w.contains(w.Printed(), payments+"/"+ireland)
			w.Always(name, nil)
			w.drain()
			w.live(token)
			w.same(len(w.withOutcome(job.Protected)), 1)
		})
	}
	organization(t, func(w world) {
		w.Always("ListSecrets", failsThere)
		w.invoke(sweep)
		time.Sleep(5 * time.Minute)
		w.same(len(w.answers(w.leak(w.Token("xoxb-")), "200 revoked").PlacesWithoutList), 2)
	})
}

func TestAPlaceWhoseProtectedSecretCannotBeReadAnyMoreIsNamed(t *testing.T) {
	organization(t, func(w world) {
		there := w.In(payments, ireland)
		old, _ := w.storedIn(there, protected...)
		w.run("sweep")
		there.Edit(bot, func(s *sandbox.Secret) { s.Undecryptable = true })
		w.run("sweep")
		w.answers(w.leak(old), "409 protected")
		w.same(fmt.Sprint(w.answers(w.leak(w.Token("xoxb-")), "200 revoked").PlacesWithoutList), "["+there.String()+"]")
	})
}

func TestAnEndDateThatHasBegunIsTakenUpAgain(t *testing.T) {
	cases(t, map[string]func(w world, on bool){
		"protection": func(w world, on bool) {
			w.In(payments, ireland).Edit(bot, func(s *sandbox.Secret) { s.Tags["revoker:protected"] = fmt.Sprint(on) })
		},
		"an account that is not listed": func(w world, on bool) {
			w.organize(map[bool][]string{true: {data}, false: {payments, data}}[on]...)
			w.restart()
		},
	}, func(w world, hinder func(world, bool)) {
		w.organize(payments, data)
		token, _ := w.storedIn(w.In(payments, ireland), due...)
		w.Script("auth.revoke", slackSays("internal_error"))
		w.invoke(sweep)
		w.wait(time.Second)
		hinder(w, true)
		w.drain()
		w.live(token)
		hinder(w, false)
		w.run("sweep")
		w.dead(token)
	}, inOrganization...)
}

func TestTheJobsOfAnEndDateDoNotPileUpWhileSlackIsDown(t *testing.T) {
	scenario(t, func(w world) {
		token := w.stored(bot, due...)
		w.Always("auth.revoke", slackSays("internal_error"))
		for range 8 {
			w.invoke(sweep)
			w.wait(15 * time.Minute)
		}
		w.same([]any{len(w.Messages(sandbox.QueueName)), w.published(job.TopicResult)}, []any{1, []string{bot + " pending"}})
		w.Always("auth.revoke", nil)
		w.drain()
		w.dead(token)
	})
}

func TestATokenThatWasSentIsInTheResultWhateverFollows(t *testing.T) {
	scenario(t, func(w world) {
		names := []string{"slack/a", "slack/b"}
		for _, name := range names {
			w.Store(name, w.Token("ghp_"), due...)
		}
		w.Script("github.revoke", sandbox.After(func() {
			w.Edit(names[0], func(s *sandbox.Secret) { s.Tags["revoker:protected"] = "true" })
		}))
		w.run("sweep")
		refusal := w.withOutcome(job.Protected)[0]
		w.same([]any{len(refusal.Tokens), refusal.Topic}, []any{1, job.TopicResult})
		w.contains(refusal.Message, "nothing more was revoked", "had sent 1")
	}, "REVOKER_PROVIDERS=slack,github")
	scenario(t, func(w world) {
		w.Store(bot, w.Token("xoxb-")+"\n"+w.Token("xoxp-"))
		w.Script("auth.revoke", slackSays("internal_error"))
		w.answers(w.revoke(bot), "202 pending")
		w.Edit(bot, func(s *sandbox.Secret) { s.Tags["revoker:protected"] = "true" })
		w.drain()
		got := []string{string(w.last().Outcome)}
		for _, token := range w.last().Tokens {
			got = append(got, string(token.Status))
		}
		slices.Sort(got)
		w.same(strings.Join(got, " "), "protected revoked unconfirmed")
	})
}

func TestARequestIsNotRevokedIfAProviderWasTurnedOffBeforeItSawItsSecret(t *testing.T) {
	cases(t, map[string]struct {
		body fields
		want job.Outcome
	}{
		"the whole secret": {fields{"secret_id": bot}, job.Unconfirmed},
		"that token's key": {fields{"secret_id": bot, "key": "gitlab"}, job.Unconfirmed},
		"another key":      {fields{"secret_id": bot, "key": "slack"}, job.Revoked},
	}, func(w world, c struct {
		body fields
		want job.Outcome
	}) {
		w.Store(bot, trial.JSON(fields{"slack": w.Token("xoxb-"), "gitlab": w.Token("glpat-")}))
		w.unseen(c.body)
		w.same(w.Set("REVOKER_PROVIDERS", "slack"), nil)
		w.drain()
		w.same(w.last().Outcome, c.want)
	}, "REVOKER_PROVIDERS=slack,gitlab")
}

func TestADescriptionIsCheckedAgainstTheCurrentValueAlsoIfTheFirstReadFails(t *testing.T) {
	scenario(t, func(w world) {
		old := w.stored(bot)
		w.Script("DescribeSecret", sandbox.Answer(w.Secret(bot).Described()))
		w.stored(bot)
		deleted := awsSays("InvalidRequestException")     // as just before a restore
		w.Script("GetSecretValue", nil, deleted, deleted) // the first is of the keys secret
		w.answers(w.revoke(bot), "409 superseded")
		w.live(old)
	})
}

func TestAnAnswerSaysQueuedWhileOldRefreshTokensAreLeftAlthoughAPersonHasDeletedTheSecret(t *testing.T) {
	scenario(t, func(w world) {
		_, refresh := w.storedPair()
		w.stored(bot)
		w.stored(bot)
		time.Sleep(13 * time.Hour)
		w.Script("auth.revoke", sandbox.After(func() {
			time.Sleep(time.Second) // the older versions are read meanwhile
			w.Delete(bot)
		}))
		w.same(w.answers(w.revoke(bot), "200 revoked").Secret, job.Queued)
		w.drain()
		w.live(refresh)
		w.same(w.last().Outcome, job.Unconfirmed)
	})
}

func TestARefreshTokenCountsAsUsedUpOnlyByTheVersionThatWasStoredNext(t *testing.T) {
	scenario(t, func(w world) {
		_, refresh := w.storedPair()
		first := w.version("AWSCURRENT")
		w.stored(bot)
		w.MakeCurrent(bot, first)
		time.Sleep(time.Second)
		w.storedPair()
		w.Kill(refresh, "invalid_auth")
		w.answers(w.revoke(bot), "422 unconfirmed")
	})
}
