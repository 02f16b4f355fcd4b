package handler_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"revoker/internal/engine/queue"
	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

const overdue = `"Overdue":1`

func TestARequestThatIsUnfinishedAfterAnHourRings(t *testing.T) {
	cases(t, map[string]sandbox.Fault{
		"retried often": slackSays("service_unavailable"), "told to wait": sandbox.Answer(sandbox.RateLimited(3 * time.Hour)),
	}, func(w world, fault sandbox.Fault) {
		w.Always("auth.revoke", fault)
		w.answers(w.ask(fields{"token": w.Token("xoxb-")}), "202 pending") // no secret holds it, so no tag tells of it
		work := func(minutes int) {
			for range minutes {
				time.Sleep(time.Minute)
				w.DeliverDue(w.Context(), w.Invoke)
			}
		}
		work(10)
		w.same(strings.Contains(w.Printed(), overdue), false)
		work(50)
		w.contains(w.Printed(), overdue)
	})
}

func TestTheSweepFindsAProtectedSecretThatCannotBeRead(t *testing.T) {
	scenario(t, func(w world) {
		w.stored("slack/payroll", "revoker:protected", "true")
		w.Edit("slack/payroll", func(s *sandbox.Secret) { s.Undecryptable = true })
		w.run("sweep")
		w.same(w.published(job.TopicFinding), []string{"slack/payroll unreadable_protected"})

		token := w.stored(bot)
		w.contains(w.answers(w.revoke(bot), "500 access_denied").Message, "slack/payroll", "KMS")
		w.live(token)
	})
}

func TestAScheduledRevocationThatFailedIsRetriedAsOfItsTime(t *testing.T) {
	const event = `{"action":"revoke","secret_id":"slack/bot"}`
	cases(t, map[string]func(world){
		"Lambda's record": func(w world) {
			w.Always("DescribeSecret", awsSays("AccessDeniedException"))
			w.InvokeAsync(w.Context(), w.Invoke, []byte(event))
			w.Always("DescribeSecret", nil)
		},
		"a bare event": func(w world) { w.Enqueue(sandbox.DeadLetterName, event) },
		"Scheduler's call": func(w world) {
			w.Enqueue(sandbox.DeadLetterName, trial.JSON(fields{"FunctionName": "worker", "Payload": event}))
		},
	}, func(w world, fail func(world)) {
		retry := func() {
			time.Sleep(time.Hour)
			client := sqs.NewFromConfig(trial.AWS("http://sandbox", w.Sandbox))
			moved, err := (&queue.Queue{URL: sandbox.QueueName, Client: func() *sqs.Client { return client }}).Redrive(w.Context())
			w.same([]any{moved, err}, []any{1, nil})
			w.drain()
		}
		old := w.stored(bot, "revoker:on-revoked", "mark")
		fail(w)
		retry()
		w.dead(old)

		w.stored(bot)
		fail(w)
		replacement := w.stored(bot)
		retry()
		w.live(replacement)
		w.same(w.last().Outcome, job.Superseded)
	})
}

func TestAReplicaIsRevokedButNeverTaggedOrDeleted(t *testing.T) {
	cases(t, map[string]bool{"in another region": false, "in another account": true}, func(w world, crossAccount bool) {
		token := w.stored(bot, revokeAfter, "2020-01-01")
		w.Edit(bot, func(s *sandbox.Secret) { s.Primary, s.CrossAccount = "eu-west-1", crossAccount })
		w.run("verify")
		w.run("sweep")
		w.run("sweep")
		w.dead(token)
		w.same(w.published(job.TopicResult), []string{bot + " revoked"})
		w.contains(w.answers(w.revoke(bot), "200 already_revoked").Message, "replica")
		w.same(len(w.Calls("TagResource", "UntagResource", "DeleteSecret", "SendMessageBatch", "ChangeMessageVisibility")), 0)
	})
}

func TestASecretWithAReplicaInAnotherAccountIsKept(t *testing.T) {
	scenario(t, func(w world) {
		w.stored(bot)
		w.Edit(bot, func(s *sandbox.Secret) { s.Replicas, s.CrossAccount = []string{"eu-west-1"}, true })
		w.contains(w.answers(w.revoke(bot), "200 revoked").Message, "has replicas")
		w.same(len(w.Calls("DeleteSecret")), 0)
	})
}

func TestJobsWaitPastTheQueuesLongestDelayWithoutCallingSlack(t *testing.T) {
	const secrets = 1000
	scenario(t, func(w world) {
		for n := range secrets {
			w.stored(fmt.Sprint("slack/", n), revokeAfter, "2020-01-01")
		}
		w.invoke(`{"action":"sweep"}`)
		for range 10 * 60 {
			time.Sleep(time.Second)
			w.DeliverDue(w.Context(), w.Invoke)
		}
		// Only those that SQS itself holds back are not known to be in the queue.
		w.same(decode[struct{ Jobs int }](w, w.invoke(`{"action":"sweep"}`)).Jobs < 300, true)
		w.drain()
		w.same([]int{len(w.Calls("DeleteSecret")), len(w.Messages(sandbox.DeadLetterName))}, []int{secrets, 0})
		w.same(len(w.Calls("auth.revoke")) <= secrets*12/10, true)
	})
}

func TestAStarInThePrefixesNeverReachesTheKeysSecret(t *testing.T) {
	scenario(t, func(w world) {
		token, other := w.stored("prod/app/slack-token"), w.stored("prod/app/db", revokeAfter, "2020-01-01")
		w.ask(fields{"token": token})
		w.run("sweep")
		w.answers(w.revoke("prod/app/db"), "403 out_of_scope")
		w.live(other)
		w.same(w.State("prod/app/slack-token"), "deleted, revoked")
	}, "REVOKER_PREFIXES=*slack")
	scenario(t, func(w world) {
		w.answers(w.revoke(trial.KeysSecret), "403 out_of_scope")
		w.contains(w.invoke(`{"action":"verify"}`), `"secrets":0`)
	}, "REVOKER_PREFIXES=*")
}

func TestAnEventNamesItsStack(t *testing.T) {
	scenario(t, func(w world) {
		w.revoke(bot)
		w.same(decode[fields](w, w.Events()[0].Detail)["stack"], "blue")
	}, "REVOKER_METRICS_NAMESPACE=revoker/blue")
}
