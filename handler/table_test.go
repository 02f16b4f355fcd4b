package handler_test

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

var protected = []string{"revoker:protected", "true"}

func unprotect(s *sandbox.Secret) { delete(s.Tags, "revoker:protected") }

func TestATokenThatOnePlaceProtectsIsRevokedFromNoOther(t *testing.T) {
	organization(t, func(w world) {
		token, holder := w.storedIn(w.In(payments, ireland), protected...)
		w.Store(bot, token)
		w.In(data, ireland).Store(bot, token, due...)
		w.run("sweep")
		w.BreakAccount(payments, sandbox.NoRole)
		w.restart()
		w.run("sweep")

		for _, request := range []fields{{"token": token}, {"secret_id": bot}, {"secret_id": w.In(data, ireland).Secret(bot).ARN}} {
			w.contains(w.answers(w.ask(request), "409 protected").Message, "revoker protect "+holder+" --off")
		}
		w.post("gitguardian", trial.Incident("incident_triggered", hmsl(token)))
		w.wait(time.Minute)
		w.live(token)
		w.same(len(w.answers(w.leak(w.Token("xoxb-")), "200 revoked").PlacesWithoutList), 0)
		w.same(strings.Contains(fmt.Sprintf("%s", w.Items()), token[len(token)-16:]), false)
	})
}

func TestARevocationAtHomeMakesOneMoreCallForAnyNumberOfPlaces(t *testing.T) {
	type row struct{ byARN, keysByARN bool }
	cases(t, map[string]row{"by name": {}, "by ARN": {byARN: true}, "as the template has it": {true, true}}, func(w world, c row) {
		w.organize(sandbox.Accounts(40)...)
		w.stored(bot)
		w.run("sweep")
		id := bot
		if c.byARN {
			id = w.Secret(bot).ARN
		}
		if c.keysByARN {
			w.same(w.Set("REVOKER_KEYS_SECRET", w.Secret(trial.KeysSecret).ARN), nil)
		}
		w.restart()
		before := len(w.Calls())
		w.answers(w.revoke(id), "200 revoked")
		added := map[string]int{}
		for _, call := range w.Calls()[before:] {
			added[call.Name]++
		}
		w.same([]int{added["Query"], added["ListSecrets"], added["AssumeRole"], added["ListAccounts"], added["GetCallerIdentity"]}, []int{1, 1, 0, 0, 0})
	}, inOrganization...)
}

func TestATagCountsAtOnceAtHomeAndInTheTargetsOwnPlace(t *testing.T) {
	organization(t, func(w world) {
		w.run("sweep")
		there := w.In(payments, ireland)
		neighbours, arn := w.storedIn(there)
		there.Store("slack/payroll", neighbours, protected...)
		w.answers(w.revoke(arn), "409 protected")

		time.Sleep(time.Minute)
		there.Store(bot, w.stored("slack/payroll", protected...))
		w.contains(w.answers(w.revoke(arn), "409 protected").Message, "is also in slack/payroll,")
	})
}

func TestWorkWaitsForTheTableAndStartsOneSweep(t *testing.T) {
	organization(t, func(w world) {
		kept, _ := w.storedIn(w.In(payments, ireland), protected...)
		free := w.Token("xoxb-")
		w.contains(w.ask(fields{"token": free, "dry_run": true}).Message, "To fill the table, run `revoker sweep")
		w.same(len(w.Messages(sandbox.QueueName)), 0)

		w.contains(w.answers(w.leak(kept), "202 pending").Message, "no sweep has yet", "A sweep has been started")
		w.answers(w.leak(free), "202 pending")
		w.same(w.sent(), []string{})
		w.drain()
		w.same([]any{w.sent(), len(w.withOutcome(job.Swept))}, []any{[]string{free}, 1})
		w.same(w.withOutcome(job.Swept)[0].RequestID, "sweep-for-"+w.withOutcome(job.Pending)[0].RequestID)
	})
}

func TestWhileTheTableCannotBeReadWorkIsQueuedAndNoSweepIsStarted(t *testing.T) {
	cases(t, map[string]sandbox.Fault{
		"fails": broken, "hangs": sandbox.Hang, "is denied": awsSays("AccessDeniedException"), "is gone": awsSays("ResourceNotFoundException"),
		"is from a later release": sandbox.Answer(sandbox.Reply{Status: 200, Body: fields{"Items": []fields{{"format": fields{"S": "2"}}}}}),
	}, func(w world, fault sandbox.Fault) {
		w.organize(payments)
		token := w.stored(bot)
		w.run("sweep")
		w.Always("Query", fault)
		w.contains(w.answers(w.revoke(bot), "202 pending").Message, "the table "+sandbox.Table)
		w.same(len(w.Messages(sandbox.QueueName)), 1)
		w.contains(w.invoke(sweep), "error: what is protected could not be recorded")
		w.live(token)
		w.Always("Query", nil)
		w.drain()
		w.dead(token)
	}, inOrganization...)
}

func TestARequestWhoseReadsHangStillHasTheTimeToRecordItsID(t *testing.T) {
	cases(t, map[string]string{"the table": "Query", "the protected secrets": "ListSecrets"}, func(w world, call string) {
		w.organize(payments)
		old := w.stored(bot)
		w.run("sweep")
		w.Always(call, sandbox.Hang)
		w.Always("TagResource", func(ctx context.Context, _ sandbox.Call, serve func() sandbox.Reply) sandbox.Reply {
			if !flow.Sleep(ctx, 400*time.Millisecond) {
				return sandbox.Reply{}
			}
			return serve()
		})
		body := trial.JSON(fields{"secret_id": bot})
		w.answers(w.send(trial.Signed("webhook", "once", body)), "202 pending")
		w.Always(call, nil)
		newer := w.stored(bot)
		w.send(trial.Signed("webhook", "once", body))
		w.drain()
		w.dead(old)
		w.live(newer)
	}, inOrganization...)
}

func TestATableThatWasFilledForOtherPrefixesCountsAsEmpty(t *testing.T) {
	organization(t, func(w world) {
		token := w.Token("xoxb-")
		w.In(payments, ireland).Store("prod/payroll", token, protected...)
		w.run("sweep")
		w.same(w.Set("REVOKER_PREFIXES", "slack/,prod/"), nil)
		w.answers(w.leak(token), "202 pending")
		w.drain()
		w.live(token)
	})
}

func TestAnswersSayWhichPlacesHaveNoList(t *testing.T) {
	cases(t, map[string]func(world){
		"never reached": func(w world) { w.In(payments, ireland).Break(sandbox.Policy); w.run("sweep") },
		"a protected secret was never read": func(w world) {
			w.run("sweep")
			w.storedIn(w.In(payments, ireland), protected...)
			w.In(payments, ireland).Edit(bot, func(s *sandbox.Secret) { s.Undecryptable = true })
			w.run("sweep")
			w.contains(w.withOutcome(job.UnreadableProtected)[0].Message, "No secret in its place")
		},
		"added since the sweep": func(w world) {
			w.same(w.Set("REVOKER_REGIONS", ""), nil)
			w.run("sweep")
			w.same(w.Set("REVOKER_REGIONS", ireland), nil)
		},
	}, func(w world, prepare func(world)) {
		w.organize(payments)
		prepare(w)
		w.stored(bot)
		for _, request := range []fields{{"secret_id": bot, "dry_run": true}, {"secret_id": bot}, {"token": w.Token("xoxb-")}} {
			answer := w.ask(request)
			w.same(answer.Status, 200)
			w.contains(answer.Message, payments+"/"+ireland+" is not known")
			w.contains(answer.Body, `"places_without_list":[`)
		}
	}, inOrganization...)
}

func TestTheSweepDropsATokenOnlyAfterItHasReadTheSecretItself(t *testing.T) {
	type row struct {
		change func(world, *sandbox.Place)
		answer string
	}
	emptyListing := sandbox.Answer(sandbox.Reply{Status: 200, Body: fields{"SecretList": []fields{}}})
	cases(t, map[string]row{
		"a listing lacks it":               {func(w world, _ *sandbox.Place) { w.Always("ListSecrets", emptyListing) }, "409 protected"},
		"it cannot be read":                {func(_ world, p *sandbox.Place) { p.Edit(bot, func(s *sandbox.Secret) { s.Undecryptable = true }) }, "409 protected"},
		"the accounts cannot be listed":    {func(w world, _ *sandbox.Place) { w.Always("ListAccounts", broken) }, "409 protected"},
		"its tag is off, and listings lag": {func(w world, p *sandbox.Place) { w.ListLag = time.Hour; p.Edit(bot, unprotect) }, "200 revoked"},
		"it has a new value":               {func(w world, p *sandbox.Place) { w.storedIn(p) }, "200 revoked"},
		"it is deleted":                    {func(_ world, p *sandbox.Place) { p.Delete(bot) }, "200 revoked"},
		"its account has left":             {func(w world, _ *sandbox.Place) { w.organize(data) }, "200 revoked"},
	}, func(w world, c row) {
		w.organize(payments, data)
		token, _ := w.storedIn(w.In(payments, ireland), protected...)
		w.run("sweep")
		time.Sleep(time.Second)
		c.change(w, w.In(payments, ireland))
		w.answers(w.leak(token), "409 protected")
		w.run("sweep")
		w.answers(w.leak(token), c.answer)
	}, inOrganization...)
}

func TestASlowSweepDoesNotDropWhatANewerOneHasWritten(t *testing.T) {
	organization(t, func(w world) {
		there := w.In(payments, ireland)
		w.storedIn(there, protected...)
		w.run("sweep")
		there.Edit(bot, unprotect)
		var token string
		w.Script("DeleteItem", sandbox.Before(func() {
			token, _ = w.storedIn(there, protected...)
			w.invoke(sweep)
		}))
		w.run("sweep")
		w.answers(w.leak(token), "409 protected")
	})
}

func TestASweepThatCannotWriteAnEntryDoesNotCallTheTableFilled(t *testing.T) {
	organization(t, func(w world) {
		token, _ := w.storedIn(w.In(payments, ireland), protected...)
		w.Script("PutItem", awsSays("AccessDeniedException"))
		w.contains(w.invoke(sweep), "error: ", "dynamodb:PutItem")
		w.answers(w.leak(token), "202 pending")
		w.drain()
		w.live(token)
	})
}

func TestASweepThatChangesNothingWritesNothing(t *testing.T) {
	organization(t, func(w world) {
		w.storedIn(w.In(payments, ireland), protected...)
		w.run("sweep")
		w.run("sweep")
		w.same(len(w.Calls("PutItem", "DeleteItem")), 2)
	})
}

func TestWithNoTableEveryPlaceIsReadAndOneThatFailsStopsTheRevocation(t *testing.T) {
	scenario(t, func(w world) {
		w.organize(payments, data)
		kept, _ := w.storedIn(w.In(payments, ireland), protected...)
		w.answers(w.leak(kept), "409 protected")
		w.BreakAccount(data, sandbox.NoRole)
		w.restart()
		w.contains(w.answers(w.leak(w.Token("xoxb-")), "202 pending").Message, data)
		w.same(w.sent(), []string{})
	}, "REVOKER_ACCOUNTS="+payments+","+data, "REVOKER_REGIONS="+ireland)
}

// This is the table of format 1, as it is written. Every later release must pass this test unchanged.
func TestATableOfFormatOneIsRead(t *testing.T) {
	organization(t, func(w world) {
		token := w.Token("xoxb-")
		const arn = "arn:aws:secretsmanager:eu-west-1:222222222222:secret:slack/payroll-AbCdEf"
		item := func(attributes ...string) fields {
			it := fields{"kind": fields{"S": "protection"}, "format": fields{"S": "1"}, "revision": fields{"S": "R"}}
			for pair := range slices.Chunk(attributes, 2) {
				it[pair[0]] = fields{"S": pair[1]}
			}
			return it
		}
		w.Always("Query", sandbox.Answer(sandbox.Reply{Status: 200, Body: fields{"Items": []fields{
			item("id", arn, "hashes", fmt.Sprintf("%064d %x", 0, sha256.Sum256([]byte(token)))),
			item("id", "places", "home", sandbox.Account+"/us-east-1", "scope", "slack/ slack", "without_list", "222222222222/us-east-1",
				"with_list", sandbox.Account+"/eu-west-1 "+sandbox.Account+"/us-east-1 222222222222/eu-west-1 organization/"),
		}}}))
		w.same(w.answers(w.leak(token), "409 protected").SecretID, arn)
		w.contains(w.leak(w.Token("xoxb-")).Body, `"places_without_list":[{"account":"222222222222","region":"us-east-1"}]`)
	})
}
