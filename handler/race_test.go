package handler_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

func TestAValueStoredBeforeTheDeletionSurvives(t *testing.T) {
	for _, call := range []string{"auth.revoke", "DeleteSecret"} {
		scenario(t, func(w world) {
			var fresh string
			old := w.stored(bot)
			w.Script(call, sandbox.Before(w.during(&fresh)))
			answer := w.answers(w.revoke(bot), "200 revoked")
			w.same([]any{answer.Secret, w.Secret(bot).Deleted.IsZero(), w.sent()}, []any{job.Marked, true, []string{old}})

			w.answers(w.revoke(bot), "200 revoked") // the mark is about the old version, and says nothing of the new
			w.dead(fresh)
		})
	}
}

// crashAfterDeleting leaves a secret deleted with a newer value in it, and returns that value.
func crashAfterDeleting(w world, event []byte) (fresh string) {
	w.stored(bot)
	ctx, crash := context.WithCancel(w.Context())
	defer crash()
	w.Script("DeleteSecret", func(_ context.Context, _ sandbox.Call, serve func() sandbox.Reply) sandbox.Reply {
		defer crash()
		fresh = w.stored(bot)
		return serve()
	})
	_, _ = w.Invoke(ctx, event)
	w.same(w.State(bot), "deleted, revoked")
	return fresh
}

func TestAfterACrashTheNextDeliveryOrSweepRestores(t *testing.T) {
	cases(t, map[string]func(world, []byte){
		"delivery": func(w world, event []byte) { w.answers(w.send(event), "409 superseded") },
		"sweep":    func(w world, _ []byte) { w.run("sweep") },
	}, func(w world, next func(world, []byte)) {
		event := trial.Signed("webhook", "msg_1", body)
		fresh := crashAfterDeleting(w, event)
		next(w, event)
		w.live(fresh)
		w.same(w.Secret(bot).Deleted.IsZero(), true)
	})
}

func TestAnOwnersOwnDeletionIsNotUndone(t *testing.T) {
	cases(t, map[string]func(world){
		"of a secret that was restored": func(w world) {
			crashAfterDeleting(w, trial.Signed("webhook", "msg_1", body))
			w.run("sweep")
			time.Sleep(2 * time.Hour)
			w.run("sweep")
		},
		"of a secret that was only marked": func(w world) {
			w.stored(bot, "revoker:on-revoked", "mark")
			w.revoke(bot)
			w.stored(bot)
		},
	}, func(w world, arrange func(world)) {
		arrange(w)
		w.Edit(bot, func(s *sandbox.Secret) { s.Deleted = time.Now() })
		w.run("sweep")
		w.answers(w.revoke(bot), "422 unconfirmed")
		w.same(w.Secret(bot).Deleted.IsZero(), false)
	})
}

func TestARetryRevokesTheTokensThatItNamedAndNoNewerOnes(t *testing.T) {
	for stores := 1; stores <= 3; stores++ {
		scenario(t, func(w world) {
			old := w.stored(bot)
			w.Script("auth.revoke", slackSays("internal_error"))
			w.answers(w.revoke(bot), "202 pending")
			for range stores {
				w.stored(bot)
			}
			w.drain()
			w.same([]any{w.sent(), w.Secret(bot).Deleted.IsZero(), w.last().Outcome}, []any{[]string{old, old}, true, job.Revoked})
		})
	}
}

func TestASecretIsNotDeletedWhileAnOlderVersionsTokenIsWanted(t *testing.T) {
	scenario(t, func(w world) {
		old := w.stored(bot)
		w.Script("auth.revoke", slackSays("internal_error"))
		w.revoke(bot)
		w.Kill(w.stored(bot), "token_revoked")
		w.stored(bot)
		w.contains(w.answers(w.revoke(bot), "200 revoked").Message, "an earlier request")
		w.drain()
		w.dead(old)
	})
}

func TestARequestThatCouldReadNothingIsSupersededByANewValue(t *testing.T) {
	cases(t, map[string]bool{"a new value": true, "the same value": false}, func(w world, replace bool) {
		w.revoke("other/warm-up")
		w.stored(bot)
		w.Always("DescribeSecret", broken)
		w.Always("GetSecretValue", broken)
		w.answers(w.revoke(bot), "202 pending")
		w.Always("DescribeSecret", nil)
		w.Always("GetSecretValue", nil)
		want := job.Revoked
		if replace {
			w.stored(bot)
			want = job.Superseded
		}
		w.drain()
		w.same([]any{w.last().Outcome, w.Live(w.tokensOf(bot)[0])}, []any{want, replace})
	})
}

func TestARequestThatCouldReadNothingDoesNotTakeANewerValuesMarkForItsOwn(t *testing.T) {
	scenario(t, func(w world) {
		old := w.stored(bot)
		w.Always("DescribeSecret", broken)
		w.Script("GetSecretValue", nil, broken, broken, broken, broken, broken, broken) // all but the keys
		w.answers(w.revoke(bot), "202 pending")
		w.Always("DescribeSecret", nil)
		w.Kill(old, "token_revoked") // or it would keep the secret, though the request cannot know
		w.Kill(w.stored(bot), "token_revoked")
		w.stored(bot)
		w.same(w.revoke(bot).Secret, job.Deleted)
		w.drain()
		w.same(slices.Contains(w.sent(), old), false)
		w.same(w.last().Outcome, job.Superseded)
	})
}

func TestARepeatOfOneOfTheLastTenIdsIsSuperseded(t *testing.T) {
	scenario(t, func(w world) {
		var events [][]byte
		for range 30 {
			time.Sleep(time.Second)
			w.stored(bot, "revoker:on-revoked", "mark")
			events = append(events, trial.Signed("webhook", w.NewID(), body))
			w.answers(w.send(events[len(events)-1]), "200 revoked")
		}
		fresh := w.stored(bot)
		for _, event := range events[20:] {
			w.answers(w.send(event), "409 superseded")
		}
		w.live(fresh)
		w.same(len(w.Secret(bot).Tags) < 30, true)
	})
}

func TestANarrowRequestStaysNarrowAndLeavesAnothersPendingMark(t *testing.T) {
	scenario(t, func(w world) {
		botToken, user, app := w.Token("xoxb-"), w.Token("xoxp-"), w.Token("xapp-")
		w.Store(bot, trial.JSON(fields{"bot": botToken, "user": user, "app": app}))
		w.Script("auth.revoke", slackSays("internal_error"))
		w.answers(w.ask(fields{"secret_id": bot, "key": "user"}), "202 pending")
		w.answers(w.ask(fields{"secret_id": bot, "key": "app"}), "200 revoked")
		w.same(w.State(bot), "kept, pending")
		w.drain()
		w.dead(user, app)
		w.live(botToken)
		w.same(w.State(bot), "kept, partial")
	})
}

func TestTwoRequestsAtOnceBothGetTheTruth(t *testing.T) {
	scenario(t, func(w world) {
		w.stored(bot)
		w.Script("auth.revoke", sandbox.After(func() { w.answers(w.revoke(bot), "200 already_revoked") }))
		w.same(w.answers(w.revoke(bot), "200 revoked").Secret, job.Deleted)
		w.same([]any{w.State(bot), len(w.Messages(sandbox.QueueName))}, []any{"deleted, revoked", 0})
	})
}

func TestADeletionThatTookANewValueAlongIsUndoneAfterAnOutage(t *testing.T) {
	cases(t, map[string]string{"it cannot be seen": "DescribeSecret", "it cannot be undone": "RestoreSecret"}, func(w world, call string) {
		var fresh string
		w.stored(bot)
		w.Script("DeleteSecret", sandbox.Before(func() {
			fresh = w.stored(bot)
			w.Always(call, broken)
		}))
		w.same(w.answers(w.revoke(bot), "200 revoked").Secret, job.Queued)
		time.Sleep(time.Minute)
		w.DeliverDue(w.Context(), w.Invoke)
		w.Always(call, nil)
		w.drain()
		w.live(fresh)
		w.same(w.Secret(bot).Deleted.IsZero(), true)
	})
}

func TestALiveTokenOnALaterPageOfVersionsKeepsTheSecret(t *testing.T) {
	scenario(t, func(w world) {
		for range 3 {
			w.stored(bot)
		}
		w.Kill(w.Value(bot, "AWSPREVIOUS"), "token_revoked")
		w.Always("ListSecretVersionIds", func(_ context.Context, call sandbox.Call, serve func() sandbox.Reply) sandbox.Reply {
			if call.Input.NextToken == "" {
				return sandbox.Reply{Status: 200, Body: `{"Versions":[],"NextToken":"more"}`}
			}
			return serve()
		})
		w.same(w.answers(w.revoke(bot), "200 revoked").Secret, job.Marked)
	})
}

func TestVerifyDoesNotWriteOverTheStatusOfARequestThatCameMeanwhile(t *testing.T) {
	scenario(t, func(w world) {
		w.Kill(w.stored(bot, "revoker:on-revoked", "mark"), "token_revoked")
		w.Script("auth.test", sandbox.After(func() { w.revoke(bot) }))
		w.run("verify")
		w.same(w.State(bot), "kept, revoked")
	})
}
