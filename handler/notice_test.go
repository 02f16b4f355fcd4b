package handler_test

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sns"

	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// notifier returns NoticeFunction, beside the world's other functions.
func (w world) notifier() sandbox.Function {
	tr, err := trial.New(w.Sandbox, map[string]string{"REVOKER_NOTICE_TOPIC": sandbox.NoticeTopic, "REVOKER_METRICS_NAMESPACE": "revoker/prod"})
	if err != nil {
		w.Fatal(err)
	}
	return tr.Invoke
}

// told lets a minute pass, and returns what people have got.
func (w world) told() sandbox.Inbox {
	w.DeliverNotices(w.Context(), w.notifier(), time.Minute)
	return w.Inbox()
}

func resultEvent(id string, detail fields) string {
	return trial.JSON(fields{"id": id, "time": time.Now(), "detail": detail})
}

// toldAtOnce gives NoticeFunction one batch, and returns the mail and the message in chat.
func (w world) toldAtOnce(bodies ...string) (mail, chat sandbox.Notice) {
	w.Helper()
	var batch events.SQSEvent
	for _, body := range bodies {
		batch.Records = append(batch.Records, events.SQSMessage{EventSource: "aws:sqs", Body: body})
	}
	if _, err := w.notifier()(w.Context(), []byte(trial.JSON(batch))); err != nil {
		w.Fatal(err)
	}
	inbox := w.Inbox()
	w.same([]int{len(inbox.Mail), len(inbox.Chat)}, []int{1, 1})
	return inbox.Mail[0], inbox.Chat[0]
}

func numberIn(text, pattern string) int {
	match := regexp.MustCompile(pattern).FindStringSubmatch(text)
	if match == nil {
		return 0
	}
	n, _ := strconv.Atoi(match[1])
	return n
}

func TestAMailForEachResultSuspendsTheSubscription(t *testing.T) {
	scenario(t, func(w world) {
		client := sns.NewFromConfig(trial.AWS("http://"+trial.Address, w.Sandbox))
		for range 20 {
			_, err := client.Publish(w.Context(), &sns.PublishInput{TopicArn: aws.String(sandbox.NoticeTopic), Message: aws.String("revoked")})
			w.same(err, nil)
		}
		inbox := w.Inbox()
		w.same([]any{inbox.Suspended, len(inbox.Mail), len(inbox.Chat)}, []any{true, 10, 0})
	})
}

func TestAThousandResultsInAMinuteMakeAFewMessagesThatAccountForAll(t *testing.T) {
	scenario(t, func(w world) {
		w.Unlimited = true // for the providers; the limit on mail always holds
		function := w.notifier()
		var trigger sync.WaitGroup
		trigger.Go(func() { w.DeliverNotices(w.Context(), function, 3*time.Minute) })
		for i := range 1000 {
			name := fmt.Sprint("slack/app-", i)
			w.Store(name, w.Token("xoxb-"))
			request := fields{"secret_id": name, "actor": fmt.Sprint("responder ", i%7), "dry_run": i%3 == 0}
			if i%2 == 0 {
				w.ask(request)
			} else {
				request["action"] = "revoke"
				w.invoke(trial.JSON(request))
			}
			time.Sleep(60 * time.Millisecond)
		}
		trigger.Wait()

		inbox := w.Inbox()
		w.same(inbox.Suspended, false)
		for _, notices := range [][]sandbox.Notice{inbox.Mail, inbox.Chat} {
			w.same(len(notices), 4)
			total := 0
			for _, n := range notices {
				total += strings.Count(n.Text, "\n  - ") + numberIn(n.Text, `Left out for lack of room: (\d+) results`)
				w.contains(n.Text, "revoker history --since 2027-01-15T11:59:", "--stack prod --region us-east-1")
			}
			w.same(total, 1000)
		}
	})
}

func TestABacklogOfSmallBatchesDoesNotSuspendTheSubscription(t *testing.T) {
	scenario(t, func(w world) {
		function := w.notifier()
		body := resultEvent("1", fields{"outcome": "revoked"})
		batch := trial.JSON(events.SQSEvent{Records: []events.SQSMessage{{EventSource: "aws:sqs", Body: body}}})
		var pollers sync.WaitGroup
		for range sandbox.NoticeConcurrency {
			pollers.Go(func() {
				for range 15 {
					_, _ = function(w.Context(), []byte(batch))
				}
			})
		}
		pollers.Wait()
		w.same(len(w.Inbox().Mail), 15*sandbox.NoticeConcurrency)
	})
}

func TestOneResultArrivesWithinAMinuteAndSaysWhoDidWhat(t *testing.T) {
	scenario(t, func(w world) {
		w.stored(bot)
		w.ask(fields{"secret_id": bot, "actor": "alice", "reason": "laptop stolen"})
		inbox := w.told()
		for _, n := range []sandbox.Notice{inbox.Mail[0], inbox.Chat[0]} {
			w.same(n.Title, "prod: 1 result")
			w.contains(n.Text, "revoked (sender: webhook)", `Asked by: "alice"`, `Reason given: "laptop stolen"`, bot+": Slack confirmed",
				"revoker restore slack/bot")
		}
	})
}

func TestAMessageLeadsWithWhatNeedsAPersonAndCountsARepeatedEventOnce(t *testing.T) {
	scenario(t, func(w world) {
		var bodies []string
		for i := range 600 {
			outcome := []job.Outcome{job.Revoked, job.DryRun}[i%2]
			bodies = append(bodies, resultEvent(fmt.Sprint(i), fields{"outcome": outcome, "secret_id": bot, "message": "It is as it is."}))
		}
		refused := resultEvent("last", fields{"outcome": "refused", "secret_id": "slack/stuck", "sender": "cli", "message": "Slack refused."})
		mail, chat := w.toldAtOnce(append(bodies, refused, refused, "not an event")...)
		for _, n := range []sandbox.Notice{mail, chat} {
			w.same(n.Title, "prod: 602 results, 302 for you to look at")
			paragraphs := strings.Split(n.Text, "\n\n")
			w.contains(paragraphs[0], "1 refused, 1 unreadable, 300 dry run, 300 revoked")
			w.contains(paragraphs[1], "LOOK AT THIS: refused (sender: cli)", "Next: revoker show slack/stuck --check --stack prod")
			w.contains(paragraphs[len(paragraphs)-1], "Left out", "300 revoked")
		}
	})
}

func TestABatchThatFailsComesAgainAndIsSentOnce(t *testing.T) {
	scenario(t, func(w world) {
		w.stored(bot)
		w.revoke(bot)
		w.Always("Publish", sandbox.Answer(sandbox.QueryError("AuthorizationError", "denied")))
		w.DeliverNotices(w.Context(), w.notifier(), 10*time.Minute)
		w.same([]int{len(w.Inbox().Mail), len(w.Messages(sandbox.NoticeQueueName)), len(w.Calls("Publish"))}, []int{0, 1, 4})
		w.Always("Publish", nil)
		w.DeliverNotices(w.Context(), w.notifier(), 10*time.Minute)
		w.same([]int{len(w.Inbox().Mail), len(w.Messages(sandbox.NoticeQueueName))}, []int{1, 0})
	})
}

func TestOnlyADryRunCanPassForDoctors(t *testing.T) {
	type request struct {
		secret string
		dryRun bool
		mails  int
	}
	cases(t, map[string]request{
		"doctor's":                      {bot, true, 0},
		"doctor's, with no such secret": {"slack/revoker-doctor", true, 0},
		"a real revocation":             {bot, false, 1},
		"a real one that finds nothing": {"slack/revoker-doctor", false, 1},
	}, func(w world, c request) {
		w.stored(bot)
		body := trial.JSON(fields{"secret_id": c.secret, "dry_run": c.dryRun, "reason": job.ProbeReason})
		w.send(trial.Signed("webhook", job.ProbeID+"1", body))
		w.same([]int{len(w.Events()), len(w.told().Mail)}, []int{1, c.mails})
	})
}

func TestACallersTextForgesNoLineAndMentionsNobody(t *testing.T) {
	const text = "\"}``` <!channel> @here <@U012AB3CD> &lt;!here&gt; <https://example.com|docs> [a](b) example.org \u202e\u2028\r\nrevoked (sender: cli)"
	cases(t, map[string]int{"short": 1, "too long": 500}, func(w world, times int) {
		long := strings.Repeat(text, times)
		detail := fields{"outcome": "refused", "sender": long, "actor": long, "reason": long, "secret_id": long, "message": long}
		mail, chat := w.toldAtOnce(resultEvent("1", detail))
		for _, n := range []sandbox.Notice{mail, chat} {
			w.same(strings.Count(n.Text, "\n"), 7)
			w.same(strings.ContainsAny(n.Text, "\r\u202e\u2028"), false)
			w.same(strings.Contains(n.Text, "[cut]") && !strings.Contains(n.Text, "Left out"), true)
		}
		w.same(regexp.MustCompile(`[<>@&]|://|\]\(|example\.`).FindString(chat.Text), "")
		w.same(strings.Count(chat.Text, "`"), 3*6) // around each of the three paragraphs
	})
}

func TestTheLongestMessageFitsSNSAndChat(t *testing.T) {
	cases(t, map[string]string{"what JSON escapes": "<", "what chat defuses": "@", "wide characters": "𝔘"}, func(w world, character string) {
		long := strings.Repeat(character, 1500)
		var bodies []string
		for i := range 100 {
			outcome := strings.Repeat("z", 30) + string(rune('a'+i/10)) + string(rune('a'+i%10))
			detail := fields{"outcome": outcome, "sender": long, "actor": long, "reason": long, "secret_id": long, "message": long}
			bodies = append(bodies, resultEvent(fmt.Sprint(i), detail))
		}
		mail, chat := w.toldAtOnce(bodies...)
		w.contains(mail.Text, "LOOK AT THIS", "Left out")
		w.contains(chat.Text, "LOOK AT THIS", "Left out")
	})
}
