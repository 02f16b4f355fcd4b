package handler_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

func TestRetryAfterIsHonouredOnArrivalAndFromTheQueue(t *testing.T) {
	scenario(t, func(w world) {
		token := w.stored(bot)
		w.Script("auth.revoke", sandbox.Answer(sandbox.RateLimited(time.Minute)), sandbox.Answer(sandbox.RateLimited(time.Hour)))
		w.answers(w.revoke(bot), "202 pending")
		w.same(w.Restart(), nil)
		w.drain()
		calls := w.Calls("auth.revoke")
		w.same([]time.Duration{calls[1].At.Sub(calls[0].At), calls[2].At.Sub(calls[1].At)}, []time.Duration{time.Minute, time.Hour})
		w.dead(token)
		w.same([]any{w.State(bot), len(w.Calls("SendMessage"))}, []any{"deleted, revoked", 1})
		w.same(w.published(job.TopicResult), []string{bot + " pending", bot + " revoked"})
	})
}

func TestRetriesOutlastATwelveHourOutageAndThenAreDeadLettered(t *testing.T) {
	scenario(t, func(w world) {
		w.stored(bot)
		w.Always("auth.revoke", slackSays("service_unavailable"))
		w.revoke(bot)
		w.drain()
		calls := w.Calls("auth.revoke")
		w.same(calls[len(calls)-1].At.Sub(calls[0].At) > 14*time.Hour, true)
		w.same([]any{w.State(bot), len(w.Messages(sandbox.DeadLetterName))}, []any{"kept, pending", 1})
		w.same(len(w.Calls("TagResource")), 2) // the webhook-id and the mark; a retry changes neither
	})
}

func TestWorkThatIsNotQueuedIsNotAccepted(t *testing.T) {
	for _, setting := range []string{"REVOKER_QUEUE_URL=", "UNUSED="} {
		scenario(t, func(w world) {
			w.stored(bot)
			w.Script("auth.revoke", slackSays("service_unavailable"), slackSays("service_unavailable"))
			w.Always("SendMessage", broken)
			w.same(w.answers(w.revoke(bot), "503 not_queued").Header["Retry-After"], "10")
			w.same(w.last().Outcome, job.Failed)
			w.contains(w.invoke(`{"action":"revoke","secret_id":"slack/bot"}`), "error: not_queued")
		}, setting)
	}
}

func TestACleanUpThatFailedIsFinishedLaterOnSlacksFirstWord(t *testing.T) {
	for _, call := range []string{"TagResource", "DeleteSecret"} {
		scenario(t, func(w world) {
			token := w.stored(bot)
			w.Always(call, broken)
			w.same(w.answers(w.revoke(bot), "200 revoked").Secret, job.Queued)
			w.same(w.Secret(bot).Deleted.IsZero(), true)
			w.Always(call, nil)
			w.Kill(token, "invalid_auth")
			w.drain()
			w.same([]any{w.State(bot), len(w.sent())}, []any{"deleted, revoked", 1})
		})
	}
}

func TestSlacksWordIsKeptBetweenRetriesWhenNoTagCanBeWritten(t *testing.T) {
	scenario(t, func(w world) {
		token := w.stored(bot)
		w.Always("TagResource", broken)
		w.Script("auth.revoke", slackSays("internal_error"))
		w.revoke(bot)
		w.Deliver(w.Context(), w.Invoke)
		w.Kill(token, "invalid_auth")
		w.Always("TagResource", nil)
		w.drain()
		w.same(w.State(bot), "deleted, revoked")
	})
}

func TestASecretFullOfTokensIsWorkedOffWithinTheRateLimit(t *testing.T) {
	scenario(t, func(w world) {
		var tokens []string
		for range 600 {
			tokens = append(tokens, w.Token("xoxb-"))
		}
		w.Store(bot, strings.Join(tokens, "\n"))
		w.answers(w.revoke(bot), "202 pending")
		w.drain()
		w.dead(tokens...)
		w.same(w.State(bot), "deleted, revoked")
	})
}

func TestAMessageThatCannotBeReadIsFailedAndHoldsUpNoOther(t *testing.T) {
	scenario(t, func(w world) {
		token := w.stored(bot)
		bodies := []string{token, `{"format":3,"task":"secret"}`, `{"format":1,"task":"new"}`, `{}`}
		for _, body := range bodies {
			w.Enqueue(sandbox.QueueName, body)
		}
		w.Script("auth.revoke", slackSays("internal_error"))
		w.revoke(bot)
		w.drain()
		w.dead(token)
		w.same(len(w.Messages(sandbox.DeadLetterName)), len(bodies))
	})
}

// These are messages of format 1, as it is written. Every later release must pass this test unchanged.
func TestMessagesOfFormatOneAreRead(t *testing.T) {
	cases(t, map[string]string{
		"a secret": `{"format":1,"hops":1,"task":"secret","sender":"webhook","id":"m","delivery":"m","arrived":"2027-01-15T12:00:01Z","reason":"r",` +
			`"secret_id":"slack/bot","key":"token","told":true,"pin":{"current":"VERSION"},"named":["FINGERPRINT"]}`,
		"a leak":   `{"format":1,"task":"leak","sender":"webhook","id":"m","arrived":"2027-01-15T12:00:01Z","token":"TOKEN"}`,
		"an alert": `{"format":1,"task":"leak","sender":"github","id":"m","arrived":"2027-01-15T12:00:01Z","alert":{"repository":"acme/site","number":1}}`,
		"a search": `{"format":1,"task":"search","sender":"gitguardian","id":"m","arrived":"2027-01-15T12:00:01Z","hash":"HASH","searched":true,"after":"arn:"}`,
		"a clean-up": `{"format":1,"task":"secret","sender":"webhook","id":"m","arrived":"2027-01-15T12:00:01Z","secret_id":"slack/bot",` +
			`"only":["FINGERPRINT"],"pin":{"current":"VERSION"},"known":{"FINGERPRINT":{"status":"revoked"}}}`,
		"a due date": `{"format":1,"task":"secret","sender":"schedule","id":"m","arrived":"2027-01-15T12:00:01Z","secret_id":"slack/bot",` +
			`"due":"2027-01-01T00:00:00Z","pin":{"current":"VERSION"}}`,
	}, func(w world, message string) {
		token := w.Token("xoxb-")
		w.Store(bot, trial.JSON(fields{"token": token}), "revoker:revoke-after", "2027-01-01")
		w.Leak("acme/site", 1, token)
		w.Enqueue(sandbox.QueueName, strings.NewReplacer(
			"VERSION", w.Secret(bot).Stages["AWSCURRENT"], "FINGERPRINT", fingerprint(token), "TOKEN", token, "HASH", hmsl(token)).Replace(message))
		w.drain()
		w.same(w.State(bot), "deleted, revoked")
	})
}

func TestEachResultIsOneLogLineAndOneEvent(t *testing.T) {
	scenario(t, func(w world) {
		w.stored(bot)
		w.send(trial.Signed("webhook", "msg_1", `{"secret_id":"slack/bot","reason":"line\nbreak"}`))
		lines := strings.Split(strings.TrimSpace(w.Printed()), "\n")
		w.same([]int{len(lines), len(w.Events())}, []int{2, 1}) // the second line is the answer
		line, event := decode[fields](w, lines[0]), decode[fields](w, w.Events()[0].Detail)
		for name, want := range (fields{"outcome": "revoked", "secret_id": bot, "secret": "deleted", "request_id": "msg_1", "reason": "line\nbreak", "sender": "webhook"}) {
			w.same([]any{line[name], event[name]}, []any{want, want})
		}
		w.same(w.Events()[0].Source, "revoker")
		w.contains(fmt.Sprint(event["summary"]), "revoker: slack/bot: revoked", "Reason given: line break")
		w.same([]any{line["Results"], line["_aws"]}, []any{1.0, decode[any](w, fmt.Sprintf(
			`{"Timestamp":%d,"CloudWatchMetrics":[{"Namespace":"revoker","Dimensions":[["outcome"]],"Metrics":[{"Name":"Results","Unit":"Count"}]}]}`, time.Now().UnixMilli()))})
	})
}

func TestAFailureToPublishHidesNoRevocation(t *testing.T) {
	cases(t, map[string]sandbox.Fault{
		"an error":         broken,
		"inside a success": sandbox.Answer(sandbox.Reply{Status: 200, Body: `{"FailedEntryCount":1,"Entries":[{"ErrorCode":"InternalFailure"}]}`}),
	}, func(w world, fault sandbox.Fault) {
		w.stored(bot)
		w.Always("PutEvents", fault)
		w.answers(w.revoke(bot), "200 revoked")
		w.contains(w.Printed(), `"Results":1`, `"PublishFailures":1`)
	})
}

func TestTheJobsThatAJobStartsInheritItsHopsAndAreNotLostAtTheLast(t *testing.T) {
	for _, earlier := range []int{0, 10, 11} {
		scenario(t, func(w world) {
			token := w.stored(bot)
			w.Enqueue(sandbox.QueueName, trial.JSON(fields{
				"format": 1, "task": "leak", "sender": "webhook", "id": "m", "arrived": time.Now().Add(time.Second), "token": token,
				"hops": 3, "earlier_hops": earlier,
			}))
			time.Sleep(time.Second)
			w.drain()
			w.same(w.State(bot), "deleted, revoked")
			sent := w.Calls("SendMessage")
			w.same(len(sent) > 0, earlier+4 <= job.LastHop)
			for _, call := range sent {
				hops := decode[fields](w, call.Input.MessageBody)["earlier_hops"].(float64)
				w.same(int(hops) >= earlier+4 && hops <= job.LastHop, true)
			}
		})
	}
}
