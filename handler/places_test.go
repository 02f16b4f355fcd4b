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

const (
	payments = sandbox.OtherAccount
	data     = "333333333333"
	ireland  = sandbox.OtherRegion
	sweep    = `{"action":"sweep"}`
)

var due = []string{"revoker:revoke-after", "2027-01-01"}

var inOrganization = []string{"REVOKER_ACCOUNTS=organization", "REVOKER_REGIONS=" + ireland, "REVOKER_TABLE=" + sandbox.Table}

// organization is a scenario in three accounts and two regions.
func organization(t *testing.T, play func(w world)) {
	t.Helper()
	scenario(t, func(w world) { w.organize(payments, data); play(w) }, inOrganization...)
}

func (w world) organize(accounts ...string) {
	w.Organize(sandbox.Organization{Accounts: accounts, Suspended: []string{"999999999999"}, Regions: []string{ireland}})
}

// storedIn stores a new token as slack/bot in a place, and returns it with the secret's ARN.
func (w world) storedIn(place *sandbox.Place, tags ...string) (token, arn string) {
	token = w.Token("xoxb-")
	place.Store(bot, token, tags...)
	return token, place.Secret(bot).ARN
}

func (w world) leak(token string) trial.Answer { return w.ask(fields{"token": token}) }

// wait works the queue for that long.
func (w world) wait(length time.Duration) {
	for end := time.Now().Add(length); time.Now().Before(end); time.Sleep(time.Second) {
		w.DeliverDue(w.Context(), w.Invoke)
	}
}

func (w world) restart() { w.same(w.Restart(), nil) }

// placesOf returns where the calls went, sorted.
func placesOf(calls []sandbox.Call) []string {
	places := []string{}
	for _, call := range calls {
		places = append(places, call.Account+"/"+call.Region)
	}
	slices.Sort(places)
	return places
}

func (w world) withOutcome(outcome job.Outcome) []job.Report {
	return slices.DeleteFunc(w.Reports(0), func(report job.Report) bool { return report.Outcome != outcome })
}

func TestANameMeansHomeAndAnARNItsOwnPlace(t *testing.T) {
	organization(t, func(w world) {
		atHome := w.stored(bot)
		away, arn := w.storedIn(w.In(data, ireland))
		w.run("sweep")

		answer := w.answers(w.revoke(arn), "200 revoked")
		w.same([]string{answer.SecretID, answer.Account, answer.Region}, []string{arn, data, ireland})
		w.contains(answer.Message, "revoker restore "+arn, "--secret-id "+arn+" --region "+ireland)
		w.dead(away)
		w.live(atHome)
		w.same(w.Calls("DeleteSecret")[0].Session, "revoker")

		answer = w.answers(w.revoke(w.Secret(bot).ARN), "200 revoked")
		w.same([]string{answer.SecretID, answer.Account, answer.Region}, []string{bot, sandbox.Account, sandbox.Region})
	})
}

func TestNothingIsCalledInAPlaceThatIsNotListed(t *testing.T) {
	cases(t, map[string]string{
		"another organisation's account": "us-east-1:444444444444", "a suspended account": "us-east-1:999999999999",
		"another region": "ap-south-1:" + payments, "another region of home": "ap-south-1:" + sandbox.Account,
		"no account": "us-east-1:", "a role's name for an account": "us-east-1:" + payments + "/admin", "a host for a region": "example.test/:" + payments,
	}, func(w world, place string) {
		w.organize(payments)
		answer := w.revoke("arn:aws:secretsmanager:" + place + ":secret:slack/bot-AbCdEf")
		if answer.Status != 400 {
			w.answers(answer, "403 out_of_scope")
		}
		w.same(placesOf(w.Calls("AssumeRole", "DescribeSecret")), []string{})
		w.same(slices.Compact(placesOf(append(w.Calls("GetSecretValue"), w.Calls("ListSecrets")...))), []string{sandbox.Account + "/us-east-1"})
	}, inOrganization...)
}

func TestAnAccountCountsOnceItJoinsAndNoMoreAMinuteAfterItLeaves(t *testing.T) {
	organization(t, func(w world) {
		w.run("sweep")
		time.Sleep(time.Second)
		const newcomer = "555555555555"
		w.organize(payments, newcomer)
		_, joined := w.storedIn(w.In(newcomer, ireland))
		_, left := w.storedIn(w.In(data, ireland))
		w.answers(w.revoke(joined), "200 revoked")
		time.Sleep(61 * time.Second)
		w.answers(w.revoke(left), "403 out_of_scope")
	})
}

func TestWithNeitherSettingNoCallAndNoFieldIsAdded(t *testing.T) {
	scenario(t, func(w world) {
		w.organize(payments)
		answer := w.answers(w.leak(w.stored(bot)), "200 revoked")
		w.same(decode[fields](w, w.Messages(sandbox.QueueName)[0].Body)["format"], 1.0)
		w.run("sweep")
		w.run("verify")
		w.same(len(w.Calls("GetCallerIdentity", "AssumeRole", "DescribeAccount", "ListAccounts", "Query", "PutItem")), 0)
		w.same(strings.Contains(answer.Body+fmt.Sprint(w.Events()), `"account"`), false)
	}, "REVOKER_TABLE="+sandbox.Table)
}

func TestALeakedTokenIsFollowedToEveryHolderAndAFailedPlaceIsSearchedAgainAlone(t *testing.T) {
	cases(t, map[string]sandbox.Trouble{"refuses": sandbox.NoRole, "hangs": sandbox.Hangs}, func(w world, trouble sandbox.Trouble) {
		w.organize(payments, data)
		token := w.stored(bot)
		w.In(data, ireland).Store(bot, token)
		w.In(payments, ireland).Store(bot, token)
		w.run("sweep")
		w.BreakAccount(payments, trouble)
		w.restart()

		w.answers(w.leak(token), "200 revoked")
		w.wait(30 * time.Second)
		w.same([]string{w.State(bot), w.In(data, ireland).State(bot)}, []string{"deleted, revoked", "deleted, revoked"})
		pending := w.withOutcome(job.Pending)[0]
		w.contains(pending.Message, "The search is not finished: in "+payments+"/us-east-1, "+payments+"/"+ireland+": sts:AssumeRole")
		w.same(len(pending.FailedPlaces), 2)

		listed := len(w.Calls("ListSecrets"))
		w.MendAccount(payments)
		w.drain()
		w.same(w.In(payments, ireland).State(bot), "deleted, revoked")
		searches := slices.DeleteFunc(w.Calls("ListSecrets")[listed:], func(call sandbox.Call) bool { return len(call.Input.Filters) > 1 })
		w.same(placesOf(searches), []string{payments + "/" + ireland, payments + "/us-east-1"})
		w.same(len(w.withOutcome(job.NotFound)), 0)
	}, inOrganization...)
}

func TestASearchSaysNotFoundOnceAndOnlyWhenEveryPlaceHasAnswered(t *testing.T) {
	cases(t, map[string]time.Duration{"no outage": 0, "a short one": time.Minute, "a long one": time.Hour}, func(w world, outage time.Duration) {
		w.organize(payments, data)
		w.run("sweep")
		w.In(data, ireland).Break(sandbox.Policy)
		w.answers(w.leak(w.Token("xoxb-")), "200 revoked")
		w.wait(outage)
		w.same(len(w.withOutcome(job.NotFound)), 0)
		w.In(data, ireland).Mend()
		w.drain()
		w.same(slices.DeleteFunc(w.published(job.TopicResult), func(line string) bool { return line != "not_found" }), []string{"not_found"})
	}, inOrganization...)
}

func TestAPlaceThatStaysBrokenDoesNotHoldUpTheSearchForASecretThatListingsLagBehind(t *testing.T) {
	organization(t, func(w world) {
		w.run("sweep")
		w.ListLag = 4 * time.Minute
		w.BreakAccount(payments, sandbox.NoRole)
		token, _ := w.storedIn(w.In(data, ireland))
		w.answers(w.leak(token), "200 revoked")
		w.wait(20 * time.Minute)
		w.same(w.In(data, ireland).State(bot), "deleted, revoked")
	})
}

func TestASweepAssumesEachRoleOnceAndListsEachPlaceOnce(t *testing.T) {
	organization(t, func(w world) {
		w.BreakAccount(payments, sandbox.NoRole)
		w.invoke(sweep)
		w.same(len(w.Calls("AssumeRole")), 2)
		home := sandbox.Account
		w.same(placesOf(w.Calls("ListSecrets")), []string{home + "/" + ireland, home + "/us-east-1", data + "/" + ireland, data + "/us-east-1"})
	})
}

func TestAFailedPlaceIsNamedWithItsCauseAndTriedAgainAlone(t *testing.T) {
	type row struct {
		trouble sandbox.Trouble
		cause   string
	}
	cases(t, map[string]row{
		"no role": {sandbox.NoRole, "the role revoker-member is missing"}, "not opted in": {sandbox.NotOptedIn, "has not opted in to the region"},
		"policy": {sandbox.Policy, "denied by a service control policy"}, "hangs": {sandbox.Hangs, "did not answer in time"},
	}, func(w world, c row) {
		w.organize(payments, data)
		w.run("sweep")
		w.restart()
		behind, _ := w.storedIn(w.In(payments, ireland), due...)
		beside, _ := w.storedIn(w.In(data, ireland), due...)
		w.BreakAccount(payments, c.trouble)

		w.contains(w.invoke(sweep), `"failed_places":2`)
		w.wait(time.Second)
		w.dead(beside)
		finding := w.withOutcome(job.UnreachablePlace)[1]
		w.same([]any{finding.Topic, finding.Account, finding.Region}, []any{job.TopicFinding, payments, ireland})
		w.contains(finding.Message, payments+"/"+ireland, c.cause)
		w.contains(fmt.Sprint(w.Events()), "revoker: "+payments+"/"+ireland+": unreachable place")
		w.contains(w.withOutcome(job.Swept)[1].Message, "Not listed: "+payments)

		w.wait(5 * time.Minute)
		w.live(behind)
		w.MendAccount(payments)
		w.drain()
		w.dead(behind)
		inHealthyPlace := func(call sandbox.Call) bool { return call.Account == data && call.Region == sandbox.Region }
		w.same(len(slices.DeleteFunc(w.Calls("ListSecrets"), func(call sandbox.Call) bool { return !inHealthyPlace(call) })), 2)
	}, inOrganization...)
}

func TestTheRetriesOfAPlaceEndBeforeTheyPileUp(t *testing.T) {
	organization(t, func(w world) {
		w.BreakAccount(payments, sandbox.NoRole)
		w.invoke(sweep)
		w.invoke(`{"action":"verify"}`)
		w.wait(59 * time.Minute)
		w.same(len(w.Messages(sandbox.QueueName)), 0)
		w.same(strings.Contains(w.Printed(), "Overdue"), false)
	})
}

func TestTheRetriesOfManyAccountsFitOneBatchAndLeaveNoneOut(t *testing.T) {
	organization(t, func(w world) {
		accounts := sandbox.Accounts(43)
		w.organize(accounts...)
		var tokens []string
		for _, account := range accounts {
			token, _ := w.storedIn(w.In(account, ireland), due...)
			tokens = append(tokens, token)
			w.BreakAccount(account, sandbox.NoRole)
		}
		w.invoke(sweep)
		w.same(len(w.Messages(sandbox.QueueName)), 8)
		for _, account := range accounts[1:] {
			w.MendAccount(account)
		}
		w.drain()
		w.live(tokens[0])
		w.dead(tokens[1:]...)
	})
}

func TestARegionThatComesBackIsDoneWithWhileItsNeighbourStillFails(t *testing.T) {
	organization(t, func(w world) {
		first, _ := w.storedIn(w.In(payments, sandbox.Region), due...)
		second, _ := w.storedIn(w.In(payments, ireland), due...)
		w.BreakAccount(payments, sandbox.NoRole)
		w.In(payments, ireland).Break(sandbox.NotOptedIn)
		w.invoke(sweep)
		w.MendAccount(payments)
		w.wait(time.Minute)
		w.dead(first)
		w.live(second)
		w.In(payments, ireland).Mend()
		w.drain()
		w.dead(second)
	})
}

func TestWhileTheAccountsCannotBeListedHomeIsSweptAndNoRoleIsAssumed(t *testing.T) {
	organization(t, func(w world) {
		near, _ := w.storedIn(w.In(sandbox.Account, ireland), due...)
		far, arn := w.storedIn(w.In(data, ireland), due...)
		w.Always("ListAccounts", awsSays("AccessDeniedException"))
		w.Always("DescribeAccount", awsSays("AccessDeniedException"))
		w.contains(w.invoke(sweep), `"failed_places":1`)
		w.wait(time.Second)
		w.dead(near)
		w.contains(w.withOutcome(job.UnreachablePlace)[0].Message, "the organisation's other accounts", "delegated administrator")
		w.contains(w.answers(w.revoke(arn), "202 pending").Message, "delegated administrator")
		w.contains(w.answers(w.leak(w.Token("xoxb-")), "200 revoked").Message, "What is protected in the organisation's other accounts is not known")
		w.same(len(w.Calls("AssumeRole")), 0)

		w.Always("ListAccounts", nil)
		w.drain()
		w.dead(far)
		w.same(len(w.leak(w.Token("xoxb-")).PlacesWithoutList), 0)
	})
}

func TestARequestAboutAPlaceThatRefusesIsQueuedWithTheCause(t *testing.T) {
	organization(t, func(w world) {
		token, arn := w.storedIn(w.In(payments, ireland))
		w.run("sweep")
		w.BreakAccount(payments, sandbox.NoRole)
		w.restart()
		answer := w.answers(w.revoke(arn), "202 pending")
		w.contains(answer.Message, "deploy member-role.yaml")
		w.same([]string{answer.Account, answer.FailedPlaces[0].Region}, []string{payments, ireland})
		w.MendAccount(payments)
		w.drain()
		w.dead(token)
	})
}

func TestASessionIsKeptForMostOfItsHour(t *testing.T) {
	organization(t, func(w world) {
		w.organize(payments)
		for range 5 {
			w.run("sweep")
			time.Sleep(15 * time.Minute)
		}
		w.same([]int{len(w.Calls("AssumeRole")), len(w.withOutcome(job.UnreachablePlace))}, []int{2, 0})
	})
}

func TestTheSchedulesSkipAReplicaOnlyIfItsPrimaryIsListed(t *testing.T) {
	cases(t, map[string]int{sandbox.Region: 1, "ap-south-1": 1}, func(w world, jobs int) {
		w.organize(payments)
		primary := w.In(payments, w.row)
		token, _ := w.storedIn(primary, due...)
		primary.Replicate(bot, ireland)
		w.same(decode[map[string]int](w, w.invoke(`{"action":"verify"}`))["jobs"], jobs)
		w.same(decode[map[string]int](w, w.invoke(sweep))["jobs"], jobs)
		w.drain()
		w.same(w.sent(), []string{token})
	}, inOrganization...)
}

func TestAllPlacesShareOnePaceForAWorkspace(t *testing.T) {
	organization(t, func(w world) {
		accounts := sandbox.Accounts(30)
		w.organize(accounts...)
		for _, account := range accounts {
			w.storedIn(w.In(account, ireland))
		}
		w.run("verify")
		tests := w.Calls("auth.test")
		w.same([]any{len(tests), tests[29].At.Sub(tests[0].At) >= 34*time.Second}, []any{30, true})
	})
}

func TestRotationStaysAtHome(t *testing.T) {
	organization(t, func(w world) {
		_, arn := w.storedIn(w.In(payments, sandbox.Region))
		w.contains(w.invoke(trial.JSON(fields{"action": "rotate", "secret_id": arn})), "error: ", "rotates only in its own")
		w.same(len(w.Calls("AssumeRole", "RotateSecret")), 0)
	})
}

func TestOnlyAJobAboutASecretAtHomeSuitsAWorkerThatKnowsNoOtherPlace(t *testing.T) {
	organization(t, func(w world) {
		atHome := w.stored(bot)
		away, arn := w.storedIn(w.In(payments, ireland))
		leaked := w.Token("xoxb-")
		w.run("sweep")
		w.Always("auth.revoke", slackSays("fatal_error"))
		w.revoke(bot)
		w.revoke(arn)
		w.leak(leaked)
		w.Always("auth.revoke", nil)
		var formats []any
		for _, message := range w.Messages(sandbox.QueueName) {
			formats = append(formats, decode[fields](w, message.Body)["format"])
		}
		w.same(formats, []any{1.0, 2.0, 2.0, 2.0})

		w.same([]error{w.Set("REVOKER_ACCOUNTS", ""), w.Set("REVOKER_REGIONS", "")}, []error{nil, nil})
		w.wait(time.Minute)
		w.dead(atHome)
		w.live(away, leaked)
		w.contains(w.Printed(), "it is from a stack with other accounts or regions")
	})
}

// These are messages of format 2, as it is written. Every later release must pass this test unchanged.
func TestMessagesOfFormatTwoAreCarriedOut(t *testing.T) {
	const origin = `{"format":2,"sender":"schedule","id":"m","arrived":"2027-01-15T12:00:01Z",`
	const place = `{"account":"` + payments + `","region":"` + ireland + `"`
	cases(t, map[string]string{
		"a secret": `"task":"secret","secret_id":"ARN"}`,
		"a search": `"task":"search","hash":"HASH","searched":true,"left":[` + place + `,"after":"arn:"}]}`,
		"a sweep":  `"task":"sweep"}`,
		"a place":  `"task":"sweep","places":[` + place + `}]}`,
	}, func(w world, rest string) {
		w.organize(payments)
		token, arn := w.storedIn(w.In(payments, ireland), due...)
		if w.row != "a sweep" {
			w.invoke(sweep)
			w.Deliver(w.Context(), func(context.Context, []byte) ([]byte, error) { return []byte(`{}`), nil }) // its job is lost
		}
		w.live(token)
		w.Enqueue(sandbox.QueueName, origin+strings.NewReplacer("ARN", arn, "HASH", hmsl(token)).Replace(rest))
		w.drain()
		w.dead(token)
	}, inOrganization...)
}

func TestOneAccountIsCheckedWithoutAListingUnlessThatIsDenied(t *testing.T) {
	type row struct {
		faults       []sandbox.Fault
		descriptions int
		lists        bool
	}
	cases(t, map[string]row{
		"allowed":   {nil, 1, false},
		"throttled": {slices.Repeat([]sandbox.Fault{awsSays("TooManyRequestsException")}, 6), 7, false},
		"denied":    {[]sandbox.Fault{awsSays("AccessDeniedException")}, 1, true},
	}, func(w world, c row) {
		w.organize(payments, data)
		_, arn := w.storedIn(w.In(payments, ireland))
		w.run("sweep")
		w.restart()
		listings := len(w.Calls("ListAccounts"))
		w.Script("DescribeAccount", c.faults...)
		w.answers(w.revoke(arn), "200 revoked")
		w.same(len(w.Calls("DescribeAccount")), c.descriptions)
		w.same(len(w.Calls("ListAccounts")) > listings, c.lists)
	}, inOrganization...)
}

func TestARoleThatIsRefusedForAnotherCauseIsNotCalledMissing(t *testing.T) {
	cases(t, map[string]sandbox.Reply{
		"turned STS off in us-east-1": sandbox.QueryError("RegionDisabledException", ""),
		"has a source identity":       sandbox.QueryError("AccessDenied", "not authorized to perform: sts:SetSourceIdentity"),
		"or transitive tags":          sandbox.QueryError("AccessDenied", "not authorized to perform: sts:TagSession"),
	}, func(w world, reply sandbox.Reply) {
		w.organize(payments)
		_, arn := w.storedIn(w.In(payments, ireland))
		w.Always("AssumeRole", sandbox.Answer(reply))
		w.contains(w.revoke(arn).Message, w.row)
	}, inOrganization...)
}
