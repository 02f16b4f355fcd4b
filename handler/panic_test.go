package handler_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// panicsOver panics with the token in each call that is about it. Every scenario checks that no token is printed.
func (w world) panicsOver(token string) sandbox.Fault {
	w.Cleanup(func() { time.Sleep(time.Hour) }) // net/http's timer for the call runs on until its time is up
	return func(_ context.Context, call sandbox.Call, serve func() sandbox.Reply) sandbox.Reply {
		if call.Token == token {
			panic("a bug with " + token)
		}
		return serve()
	}
}

func TestAPanicInACallToAProviderEndsTheRequestWithARedactedError(t *testing.T) {
	cases(t, map[string]string{"auth.revoke": "xoxb-", "github.revoke": "ghp_"}, func(w world, prefix string) {
		token := w.Token(prefix)
		w.Store(bot, token)
		w.Always(w.row, w.panicsOver(token))
		w.same(w.invoke(`{"action":"revoke","secret_id":"slack/bot"}`), "error: panic: a bug with [redacted]")
		w.same(w.Secret(bot).Deleted.IsZero(), true)
	}, allOn)
}

func TestAPanicInAQueueBatchFailsOnlyItsOwnMessage(t *testing.T) {
	cases(t, map[string]string{"auth.revoke": "xoxb-", "github.revoke": "ghp_"}, func(w world, prefix string) {
		unlucky, other := w.Token(prefix), w.stored("slack/other")
		w.Store(bot, unlucky)
		for _, name := range []string{bot, "slack/other"} {
			w.Enqueue(sandbox.QueueName, `{"format":1,"task":"secret","id":"m","arrived":"2027-01-15T12:00:01Z","secret_id":"`+name+`"}`)
		}
		w.Always(w.row, w.panicsOver(unlucky))
		w.DeliverDue(w.Context(), w.Invoke)
		w.dead(other)
		w.same(len(w.Messages(sandbox.QueueName)), 1)
		w.contains(w.Printed(), "panic: a bug with [redacted]")

		w.Always(w.row, nil)
		w.drain()
		w.dead(unlucky)
	}, allOn)
}

func TestAPanicOverOnePairDoesNotLoseTheOther(t *testing.T) {
	scenario(t, func(w world) {
		botAccess, botRefresh := w.Pair("xoxb-")
		userAccess, userRefresh := w.Pair("xoxp-")
		w.Store(bot, trial.JSON(fields{
			"bot_token": botAccess, "bot_refresh_token": botRefresh, "user_token": userAccess, "user_refresh_token": userRefresh,
			"client_id": sandbox.ClientID, "client_secret": sandbox.ClientSecret,
		}))
		w.Always("oauth.v2.access", w.panicsOver(userRefresh))
		w.same([]any{w.rotate(), len(w.renewed())}, []any{nil, 2})
		w.contains(w.Value(bot, "AWSCURRENT"), w.renewed()...)
		w.contains(fmt.Sprint(w.last().Message), "user_token", "panic")
	})
}
