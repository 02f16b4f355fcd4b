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

func (w world) storedPair() (access, refresh string) {
	access, refresh = w.Pair("xoxb-")
	w.Store(bot, trial.Rotating(access, refresh))
	return access, refresh
}

// renewed returns the live tokens that Slack has given out for refresh tokens.
func (w world) renewed() []string {
	values := []string{}
	for _, token := range w.Tokens() {
		if token.From != "" && w.Live(token.Value) {
			values = append(values, token.Value)
		}
	}
	slices.Reverse(values) // the access token first, as it is stored
	return values
}

func TestARotationRenewsThePairAndRevokesNothing(t *testing.T) {
	scenario(t, func(w world) {
		old, _ := w.storedPair()
		version := w.BeginRotation(bot, "")
		for _, step := range sandbox.Steps {
			for range 2 {
				w.same(w.Step(w.Context(), w.Invoke, bot, version, step), nil)
			}
			w.same(w.Secret(bot).Stages["AWSCURRENT"], version)
		}
		w.same(w.Step(w.Context(), w.Invoke, bot, version, "createSecret"), nil)

		pair := w.renewed()
		want := strings.Replace(trial.Rotating(pair[0], pair[1]), "1700000000", fmt.Sprint(time.Now().Add(12*time.Hour).Unix()), 1)
		w.same([]any{w.Value(bot, "AWSCURRENT"), w.Secret(bot).Stages["AWSPENDING"], len(w.Calls("oauth.v2.access"))}, []any{want, "", 1})
		w.same(w.Calls("PutSecretValue")[0].Input.RotationToken, "token-"+version)
		w.run("sweep")
		w.live(old)
	})
}

func TestClientCredentialsComeFromWhereTheTagSays(t *testing.T) {
	cases(t, map[string][2]string{
		"another secret": {"slack/app", ""}, "a configuration token": {" Config ", ""},
		"nowhere": {"", "client_id and client_secret are missing"}, "outside the prefixes": {"other/app", "under REVOKER_PREFIXES"},
	}, func(w world, c [2]string) {
		for _, name := range []string{"slack/app", "other/app"} {
			w.Store(name, "SLACK_CLIENT_ID="+sandbox.ClientID+"\nSLACK_CLIENT_SECRET="+sandbox.ClientSecret)
		}
		w.Store(bot, pairValue(w.Pair("xoxp-")), "revoker:client", c[0])
		if err := w.rotate(); c[1] != "" {
			w.contains(fmt.Sprint(err), c[1])
			w.same(w.published(job.TopicRotation), []string{bot + " rotation_failed"})
		} else {
			w.same([]any{err, w.tokensOf(bot)}, []any{nil, w.renewed()})
		}
	})
}

func TestOneRenewedPairIsStoredWhateverBecomesOfTheOther(t *testing.T) {
	cases(t, map[string]sandbox.Fault{"it is refused": slackSays("invalid_refresh_token"), "it hangs": sandbox.Hang}, func(w world, fault sandbox.Fault) {
		botAccess, botRefresh := w.Pair("xoxb-")
		userAccess, userRefresh := w.Pair("xoxp-")
		w.Store(bot, trial.JSON(fields{"bot_token": botAccess, "bot_refresh_token": botRefresh, "user_token": userAccess, "user_refresh_token": userRefresh,
			"client_id": sandbox.ClientID, "client_secret": sandbox.ClientSecret}))
		w.Always("oauth.v2.access", func(ctx context.Context, call sandbox.Call, serve func() sandbox.Reply) sandbox.Reply {
			if call.Token == userRefresh {
				return fault(ctx, call, serve)
			}
			return serve()
		})
		w.same(w.rotate(), nil)
		w.contains(w.Value(bot, "AWSCURRENT"), append(w.renewed(), userAccess, userRefresh)...)
		w.same(w.last().Outcome, job.PartlyRotated)
		w.contains(w.last().Message, "user_token")
	})
}

func TestARotationThatRenewsNothingFailsAndHoldsUpNoRevocation(t *testing.T) {
	scenario(t, func(w world) {
		w.storedPair()
		before := w.Value(bot, "AWSCURRENT")
		w.Script("oauth.v2.access", slackSays("bad_client_secret"))
		w.contains(fmt.Sprint(w.rotate()), "bad_client_secret")
		w.same(w.Value(bot, "AWSCURRENT"), before)
		w.answers(w.revoke(bot), "200 revoked")
	})
}

func TestANewPairIsStoredThroughAnOutage(t *testing.T) {
	cases(t, map[string][]sandbox.Fault{
		"errors": slices.Repeat([]sandbox.Fault{broken}, 30), "a call that hangs": {sandbox.Hang}, "a lost answer": {sandbox.Lose},
		"a deletion that is undone": {awsSays("InvalidRequestException")},
	}, func(w world, faults []sandbox.Fault) {
		w.storedPair()
		w.Script("PutSecretValue", faults...)
		w.Script("UpdateSecretVersionStage", faults...)
		w.same(w.rotate(), nil)
		w.same(w.tokensOf(bot), w.renewed())
	})
}

func TestTwoTriesOfOneStepAtOnceEachKeepThePairThatTheyRenewed(t *testing.T) {
	scenario(t, func(w world) {
		w.RefreshGrace = 0
		botAccess, botRefresh := w.Pair("xoxb-")
		userAccess, userRefresh := w.Pair("xoxp-")
		w.Store(bot, trial.JSON(fields{"bot_token": botAccess, "bot_refresh_token": botRefresh, "user_token": userAccess, "user_refresh_token": userRefresh,
			"client_id": sandbox.ClientID, "client_secret": sandbox.ClientSecret}))
		version := w.BeginRotation(bot, "")
		w.Script("oauth.v2.access", nil, sandbox.Before(func() {
			time.Sleep(time.Second)
			w.same(w.Step(w.Context(), w.Invoke, bot, version, "createSecret"), nil)
		}))
		w.same(w.Rotate(w.Context(), w.Invoke, bot, version), nil)
		w.same(slices.Sorted(slices.Values(w.tokensOf(bot))), slices.Sorted(slices.Values(w.renewed())))
	})
}

func TestAValueThatWasStoredButNotPromotedIsPromotedByTheNextStep(t *testing.T) {
	for _, step := range []string{"createSecret", "finishSecret"} {
		scenario(t, func(w world) {
			w.storedPair()
			version := w.BeginRotation(bot, "")
			w.Always("UpdateSecretVersionStage", broken)
			w.contains(fmt.Sprint(w.Step(w.Context(), w.Invoke, bot, version, "createSecret")), "AWSPENDING")
			w.Always("UpdateSecretVersionStage", nil)
			w.same(w.Step(w.Context(), w.Invoke, bot, version, step), nil)
			w.same(w.tokensOf(bot), w.renewed())
		})
	}
}

func TestAValueStoredDuringARotationIsNotOverwritten(t *testing.T) {
	scenario(t, func(w world) {
		var fresh string
		w.storedPair()
		w.Script("oauth.v2.access", sandbox.After(w.during(&fresh)))
		w.same(w.rotate(), nil)
		w.same([]any{w.tokensOf(bot), w.Secret(bot).Stages["AWSPENDING"]}, []any{[]string{fresh}, ""})
	})
	scenario(t, func(w world) {
		w.storedPair()
		w.Script("oauth.v2.access", sandbox.After(func() { w.Store(bot, strings.Replace(w.Value(bot, "AWSCURRENT"), "{", `{"channel":"C1",`, 1)) }))
		w.same(w.rotate(), nil)
		w.contains(w.Value(bot, "AWSCURRENT"), append(w.renewed(), `"channel":"C1"`)...)
	})
}

func TestAPairThatAPendingRequestIsAboutIsNotRenewed(t *testing.T) {
	cases(t, map[string]func(refresh string) fields{
		"by its secret": func(string) fields { return fields{"secret_id": bot} },
		"by its value":  func(refresh string) fields { return fields{"token": refresh} },
	}, func(w world, request func(string) fields) {
		_, refresh := w.storedPair()
		w.Always("auth.revoke", sandbox.Answer(sandbox.RateLimited(time.Minute)))
		w.answers(w.ask(request(refresh)), "202 pending")
		w.DeliverDue(w.Context(), w.Invoke)
		w.contains(fmt.Sprint(w.rotate()), "waiting to be revoked")
		w.same(len(w.Calls("oauth.v2.access")), 0)
	})
}

func TestNoTokenEscapesARevocationByRotating(t *testing.T) {
	cases(t, map[string]func(world){
		"the request comes while Slack renews": func(w world) {
			w.Script("oauth.v2.access", sandbox.After(func() { w.answers(w.revoke(bot), "202 pending") }))
			w.same(w.rotate(), nil)
		},
		"the request could write no mark": func(w world) {
			w.Script("auth.revoke", slackSays("internal_error"), slackSays("internal_error"))
			w.Always("TagResource", broken)
			w.answers(w.revoke(bot), "202 pending")
			w.Always("TagResource", nil)
			for range 3 {
				time.Sleep(4 * time.Hour)
				w.same(w.rotate(), nil)
			}
		},
		"the request could read nothing": func(w world) {
			w.revoke("other/warm-up")
			w.Always("DescribeSecret", broken)
			w.Always("GetSecretValue", broken)
			w.answers(w.revoke(bot), "202 pending")
			w.Always("DescribeSecret", nil)
			w.Always("GetSecretValue", nil)
			w.same(w.rotate(), nil)
		},
		"the secret is deleted while Slack renews": func(w world) {
			w.Script("oauth.v2.access", sandbox.After(func() { w.Edit(bot, func(s *sandbox.Secret) { s.Deleted = time.Now() }) }))
			w.contains(fmt.Sprint(w.rotate()), "the new pair was revoked")
		},
	}, func(w world, race func(world)) {
		w.storedPair()
		race(w)
		w.drain()
		w.same([]any{len(w.Calls("oauth.v2.access")) > 0, w.renewed()}, []any{true, []string{}})
	})
}

func TestARequestWhoseRenewedPairWasDeletedUnreadIsUnconfirmed(t *testing.T) {
	scenario(t, func(w world) {
		w.storedPair()
		w.Script("oauth.v2.access", sandbox.After(func() {
			w.answers(w.revoke(bot), "202 pending")
			w.stored(bot) // the new pair never becomes current
		}))
		w.same(w.rotate(), nil)
		w.Edit(bot, func(s *sandbox.Secret) { s.Deleted = time.Now() })
		w.drain()
		w.same([]any{len(w.renewed()), w.last().Outcome}, []any{2, job.Unconfirmed})
	})
}

func TestANarrowRequestThatARotationOvertookRevokesBothPairs(t *testing.T) {
	scenario(t, func(w world) {
		old, _ := w.storedPair()
		w.Script("DescribeSecret", sandbox.Before(func() {
			time.Sleep(time.Second)
			w.same(w.rotate(), nil)
		}))
		w.answers(w.ask(fields{"secret_id": bot, "key": "access_token"}), "200 revoked")
		w.dead(append(w.tokensOf(bot), old)...)
	})
}

func TestTheReplacedAccessTokenIsRevokedOnceItsGraceIsOver(t *testing.T) {
	scenario(t, func(w world) {
		old, _ := w.storedPair()
		w.same(w.rotate(), nil)
		time.Sleep(59 * time.Minute)
		w.run("sweep")
		w.live(old)
		time.Sleep(time.Minute)
		w.run("sweep")
		w.same([]any{w.sent(), w.State(bot)}, []any{[]string{old}, "kept"})

		reads := len(w.Calls("GetSecretValue"))
		w.run("sweep")
		w.storedPair() // what a person replaces is theirs to revoke
		time.Sleep(2 * time.Hour)
		w.run("sweep")
		w.same(len(w.Calls("GetSecretValue")), reads)
	}, "REVOKER_ROTATION_GRACE=1h")
}

func TestTheRotateActionTurnsRotationOnAndCanBeRepeated(t *testing.T) {
	scenario(t, func(w world) {
		const action = `{"action":"rotate","secret_id":"slack/bot"}`
		w.storedPair()
		w.contains(w.invoke(action), "rotation_started")
		w.same(w.RunRotations(w.Context(), w.Invoke), nil)
		w.same([]any{w.Secret(bot).Rotation.Schedule, w.tokensOf(bot)}, []any{"rate(4 hours)", w.renewed()})

		time.Sleep(9 * time.Minute)
		w.contains(w.invoke(action), "nothing was done")
		time.Sleep(2 * time.Minute)
		w.contains(w.invoke(action), "rotation_started")
		w.same(w.Calls("RotateSecret")[1].Input.RotationRules == nil, true) // the owner's schedule stays
		w.contains(w.invoke(action), "error: ", "update-secret-version-stage")
	})
}

func TestTheRotateActionRefusesWhatItCannotRotate(t *testing.T) {
	scenario(t, func(w world) {
		w.stored("slack/plain")
		w.storedPair()
		w.Edit(bot, func(s *sandbox.Secret) {
			s.Rotation = sandbox.Rotation{Enabled: true, Function: "arn:aws:lambda:::function:other"}
		})
		for name, why := range map[string]string{"slack/plain": "no access token with its refresh token", bot: "another rotation function", "other/x": "REVOKER_PREFIXES"} {
			w.contains(w.invoke(`{"action":"rotate","secret_id":"`+name+`"}`), "error: ", why)
		}
		w.same(len(w.Calls("RotateSecret")), 0)
	})
}

func TestTestSecretAloneChecksTheSetUpAndSpendsNothing(t *testing.T) {
	scenario(t, func(w world) {
		_, refresh := w.storedPair()
		w.same(w.Step(w.Context(), w.Invoke, bot, w.BeginRotation(bot, ""), "testSecret"), nil)
		w.live(refresh)
		w.stored(bot)
		w.contains(fmt.Sprint(w.Step(w.Context(), w.Invoke, bot, w.BeginRotation(bot, ""), "testSecret")), "no access token")
	})
}

func TestABinaryValueStaysBinaryThroughARotation(t *testing.T) {
	scenario(t, func(w world) {
		w.Store(bot, "BLOB=\xff\n"+pairValue(w.Pair("xoxp-")), "revoker:client", "config")
		w.same([]any{w.rotate(), w.tokensOf(bot)}, []any{nil, w.renewed()})
		w.contains(string(w.Calls("PutSecretValue")[0].Input.SecretBinary), "BLOB=\xff\n")
	})
}

func TestNoRefreshTokenIsSpentIfItsNewPairCouldNotBeKept(t *testing.T) {
	cases(t, map[string]func(world, string){
		"too near 64 KiB": func(w world, value string) { w.Store(bot, value+strings.Repeat(" ", 63<<10)) },
		"no room for the tag": func(w world, value string) {
			for n := range 50 {
				w.Store(bot, value, fmt.Sprint("tag", n), "")
			}
		},
	}, func(w world, store func(world, string)) {
		store(w, trial.Rotating(w.Pair("xoxb-")))
		w.contains(fmt.Sprint(w.rotate()), w.row)
		w.same(len(w.Calls("oauth.v2.access")), 0)
	})
}

func TestANewPairThatOutlivesItsDeletedSecretIsNamed(t *testing.T) {
	cases(t, map[string]func(world){
		"it is protected":      func(w world) { w.Edit(bot, func(s *sandbox.Secret) { s.Tags["revoker:protected"] = "true" }) },
		"could not be revoked": func(w world) { w.Always("auth.revoke", slackSays("internal_error")) },
	}, func(w world, prepare func(world)) {
		w.storedPair()
		prepare(w)
		w.Script("oauth.v2.access", sandbox.After(func() { w.Delete(bot) }))
		w.contains(fmt.Sprint(w.rotate()), w.row)
		w.same([]any{len(w.renewed()), w.last().Outcome}, []any{2, job.RotationFailed})
	})
}
