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

const revokeAfter = "revoker:revoke-after"

func TestAnActionIsTakenInEveryFormThatEventBridgeSends(t *testing.T) {
	action := `{"action":"revoke","secret_id":"slack/bot"}`
	cases(t, map[string]string{
		"as an input":             action,
		"as a detail":             `{"id":"e1","source":"app","detail-type":"Offboarding","detail":` + action + `}`,
		"as a detail in a string": `{"detail-type":"Scheduled Event","detail":` + trial.JSON(action) + `}`,
		"a rule's plain event":    `{"source":"aws.events","detail-type":"Scheduled Event","detail":{}}`,
		"Scheduler's plain event": `{"source":"aws.scheduler","detail-type":"Scheduled Event","detail":"{}"}`,
	}, func(w world, event string) {
		w.stored(bot, revokeAfter, "2020-01-01")
		w.invoke(event)
		w.drain()
		w.same([]any{w.State(bot), w.last().Sender}, []any{"deleted, revoked", "schedule"})
	})
}

func TestADirectRevocationIsAnErrorOnlyWhereHTTPGives400Or5xx(t *testing.T) {
	scenario(t, func(w world) {
		w.contains(w.invoke(`{"action":"revoke","secret_id":"slack/bot"}`), `{"outcome":"not_found"`)
		w.contains(w.invoke(`{"action":"revoke","secret_id":"slack/bot","dryRun":true}`), "error: ", "dryRun")
		w.Always("DescribeSecret", awsSays("AccessDeniedException"))
		w.contains(w.invoke(`{"action":"revoke","secret_id":"slack/bot"}`), "error: access_denied")
	})
}

func TestASweepRevokesWhatIsDueOnceForEachDate(t *testing.T) {
	for _, setting := range []string{"REVOKER_QUEUE_URL=", "UNUSED="} {
		scenario(t, func(w world) {
			due := w.stored(bot, revokeAfter, "2027/1/15 11:59", "revoker:on-revoked", "mark")
			w.stored("slack/later", revokeAfter, "2027-01-15T12:01:00Z")
			w.stored("slack/unclear", revokeAfter, "01/02/2020")
			w.stored("other/due", revokeAfter, "2020-01-01")
			w.run("sweep")
			w.same(w.sent(), []string{due})
			w.same(w.published(job.TopicFinding), []string{"slack/unclear unreadable_tag"})
			for _, read := range w.Calls("GetSecretValue") {
				w.contains(read.Input.SecretID, bot)
			}

			replacement := w.stored(bot)
			w.run("sweep")
			w.live(replacement)
			w.Edit(bot, func(s *sandbox.Secret) { s.Tags[revokeAfter] = "2027-01-15" })
			w.run("sweep")
			w.dead(replacement)
		}, setting)
	}
}

func TestASweepsJobHeedsWhatHappenedSinceTheListing(t *testing.T) {
	cases(t, map[string]func(world) string{
		"the date was moved": func(w world) string {
			w.Edit(bot, func(s *sandbox.Secret) { s.Tags[revokeAfter] = "2030-01-01" })
			return w.tokensOf(bot)[0]
		},
		"a replacement was stored": func(w world) string { return w.stored(bot) },
	}, func(w world, meanwhile func(world) string) {
		w.stored(bot, revokeAfter, "2020-01-01")
		w.invoke(`{"action":"sweep"}`)
		w.invoke(`{"action":"sweep"}`)
		spared := meanwhile(w)
		w.drain()
		w.run("sweep")
		w.live(spared)
		w.same(w.Secret(bot).Deleted.IsZero(), true)
	})
}

func TestASweepReportsWhatNeedsAPerson(t *testing.T) {
	scenario(t, func(w world) {
		w.stored(bot)
		w.Script("auth.revoke", slackSays("internal_error"))
		w.revoke(bot)
		for name, function := range map[string]string{"slack/ours": sandbox.RotationFunction, "slack/theirs": "arn:aws:lambda:::function:other"} {
			w.stored(name)
			w.Edit(name, func(s *sandbox.Secret) {
				s.Rotation = sandbox.Rotation{Enabled: true, Function: function, Last: time.Now()}
			})
		}
		w.invoke(`{"action":"sweep"}`)
		w.same(w.published(job.TopicFinding), []string{})
		time.Sleep(10 * time.Hour)
		w.invoke(`{"action":"sweep"}`)
		w.same(w.published(job.TopicFinding), []string{bot + " long_pending", "slack/ours rotation_overdue"})
	})
}

func TestSchedulesKeepInsideTheRateLimits(t *testing.T) {
	scenario(t, func(w world) {
		for n := range 250 {
			w.stored(fmt.Sprint("slack/", n), revokeAfter, "2020-01-01")
		}
		w.contains(w.invoke(`{"action":"sweep"}`), `"jobs":250`)
		w.same([]int{len(w.Calls("ListSecrets")), len(w.Calls("SendMessageBatch")), len(w.Calls("GetSecretValue"))}, []int{3, 25, 0})
		w.drain()
		w.same([]int{len(w.Calls("auth.revoke")), len(w.Calls("TagResource")), len(w.Calls("DeleteSecret"))}, []int{250, 250, 250})
	})
}

func TestOneSecretsFailureDoesNotStopTheRest(t *testing.T) {
	scenario(t, func(w world) {
		w.Store("slack/a", w.Add(sandbox.IssuedToken{Value: "xoxb-", Dead: "internal_error"}), revokeAfter, "2020-01-01")
		token := w.stored("slack/b", revokeAfter, "2020-01-01")
		w.contains(w.invoke(`{"action":"sweep"}`), "error: 1 of 2 jobs")
		w.dead(token)
	}, "REVOKER_QUEUE_URL=")
}

func TestEntriesThatABatchDropsAreSentAgain(t *testing.T) {
	scenario(t, func(w world) {
		a, b := w.stored("slack/a", revokeAfter, "2020-01-01"), w.stored("slack/b", revokeAfter, "2020-01-01")
		dropped := sandbox.Answer(sandbox.Reply{Status: 200, Body: `{"Successful":[],"Failed":[{"Id":"0"},{"Id":"1"}]}`})
		w.Always("SendMessageBatch", dropped)
		w.contains(w.invoke(`{"action":"sweep"}`), "error: sqs:SendMessage")
		w.Always("SendMessageBatch", nil)
		w.Script("SendMessageBatch", dropped)
		w.run("sweep")
		w.dead(a, b)
	})
}

func TestVerifyMarksByAuthTestAndNeverRevokes(t *testing.T) {
	scenario(t, func(w world) {
		access, refresh := w.Pair("xoxb-")
		w.Kill(access, "token_expired")
		w.Store("slack/expired", pairValue(access, refresh))
		w.stored("slack/live")
		dead, fenced := w.stored("slack/dead"), w.stored("slack/fenced")
		w.Kill(dead, "account_inactive")
		w.Kill(fenced, "invalid_auth")
		w.Store("slack/half", trial.Installation(dead, w.Token("xoxp-")))
		states := func() string {
			var all []string
			for _, name := range []string{"live", "expired", "dead", "fenced", "half"} {
				all = append(all, strings.TrimPrefix(w.State("slack/"+name), "kept, "))
			}
			return strings.Join(all, " ")
		}

		w.run("verify")
		w.same(states(), "kept kept dead unconfirmed partial")
		w.same([]string{w.Secret("slack/live").Tags["revoker:team"], w.Secret("slack/half").Tags["revoker:kind"]}, []string{sandbox.Team, "bot user"})

		writes := len(w.Calls("TagResource", "UntagResource"))
		w.run("verify")
		w.same(len(w.Calls("TagResource", "UntagResource")), writes)

		w.Kill(dead, "")
		w.Kill(fenced, "")
		w.run("verify")
		w.same(states(), "kept kept kept kept kept")
		w.same(len(w.Calls("auth.revoke", "DeleteSecret")), 0)
	})
}

func TestVerifyLeavesARequestsMarkAlone(t *testing.T) {
	scenario(t, func(w world) {
		w.stored(bot)
		w.Script("auth.revoke", slackSays("no_permission"))
		w.revoke(bot)
		w.run("verify")
		w.same(w.State(bot), "kept, refused")
	})
}

func TestWhatVerifyFoundDeadStaysDeadWhenSlackLaterSaysInvalidAuth(t *testing.T) {
	scenario(t, func(w world) {
		token := w.stored(bot)
		w.Kill(token, "token_revoked")
		w.run("verify")
		w.Kill(token, "invalid_auth")
		w.run("verify")
		w.same(w.State(bot), "kept, dead")
		w.answers(w.revoke(bot), "200 already_revoked")
	})
}
