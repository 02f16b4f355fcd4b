package load

import (
	"context"
	"flag"
	"fmt"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"revoker/internal/flow"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

var accounts = flag.Int("accounts", 20, "how many accounts the organisation has, each in three regions")

const (
	// webhookTimeout is WebhookFunction's. trial.Timeout is WorkerFunction's.
	webhookTimeout = 15 * time.Second
	// retriesAreDue is the worst time for a leak: when most accounts hang, the schedules' retries have just filled the queue.
	retriesAreDue = 55 * time.Second
)

// The clock is virtual, so these times are the same on any machine.
func TestNoJobOutlivesItsFunctionOrIsLostWhenAccountsHang(t *testing.T) {
	for _, hanging := range []int{0, *accounts / 20, *accounts - 2} {
		synctest.Test(t, func(t *testing.T) {
			o := newOrganization(t)
			well, ill := o.members[len(o.members)-1], o.members[:hanging]
			token := o.Token("xoxb-")
			for _, account := range append(slices.Clone(ill), well) {
				o.In(account, sandbox.OtherRegion).Store("slack/holder", token)
			}
			for _, account := range ill {
				o.BreakAccount(account, sandbox.Hangs)
			}

			var background sync.WaitGroup
			background.Go(func() { o.schedule(t, "sweep") })
			background.Go(func() { o.schedule(t, "verify") })
			background.Go(func() { o.work(t, 10*time.Minute) })
			time.Sleep(retriesAreDue)
			start := time.Now()
			answer, err := o.Post(t.Context(), "webhook", `{"token":"`+token+`"}`)
			answered := time.Since(start)
			background.Wait()
			if err != nil || o.Live(token) || answered >= webhookTimeout {
				t.Fatalf("after %s: %s %v", answered, answer.Body, err)
			}
			deleted := o.In(well, sandbox.OtherRegion).Secret("slack/holder").Deleted
			if deleted.IsZero() {
				t.Fatalf("%d accounts that hang held up another", hanging)
			}

			for _, account := range ill {
				o.MendAccount(account)
			}
			o.work(t, time.Hour)
			for _, account := range ill {
				if state := o.In(account, sandbox.OtherRegion).State("slack/holder"); state == "kept" {
					t.Fatalf("%s came back, and its holder is %s", account, state)
				}
			}
			if o.longest >= trial.Timeout {
				t.Errorf("a job took %s", o.longest)
			}
			t.Logf("| %d | %.1f | %.1f | %.1f |", hanging, o.longest.Seconds(), answered.Seconds(), deleted.Sub(start).Seconds())
		})
	}
}

type organization struct {
	*trial.Trial
	members []string
	env     map[string]string

	mutex   sync.Mutex
	longest time.Duration // of the worker's invocations
}

// newOrganization has been swept once, and holds no session.
func newOrganization(t *testing.T) *organization {
	box := sandbox.New()
	members := sandbox.Accounts(*accounts - 1)
	env := box.Organize(sandbox.Organization{Accounts: members, Regions: []string{sandbox.OtherRegion, "ap-southeast-2"}})
	env["REVOKER_ACCOUNTS"] = "organization"
	w, err := trial.New(box, env)
	if err != nil {
		t.Fatal(err)
	}
	o := &organization{Trial: w, members: members, env: env}
	o.Always(sandbox.Any, sandbox.Before(func() { time.Sleep(roundTrip) }))
	o.schedule(t, "sweep")
	o.work(t, time.Minute)
	if err := o.Restart(); err != nil {
		t.Fatal(err)
	}
	return o
}

func (o *organization) invoke(ctx context.Context, event []byte) ([]byte, error) {
	start := time.Now()
	answer, err := o.Invoke(ctx, event)
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.longest = max(o.longest, time.Since(start))
	return answer, err
}

func (o *organization) schedule(t *testing.T, action string) {
	if _, err := o.invoke(t.Context(), []byte(`{"action":"`+action+`"}`)); err != nil {
		t.Error(err)
	}
}

// work runs the workers for the period, and lets each finish its last batch.
func (o *organization) work(t *testing.T, period time.Duration) {
	end := time.Now().Add(period)
	var group sync.WaitGroup
	for range workers {
		group.Go(func() {
			for time.Now().Before(end) {
				if o.Deliver(t.Context(), o.invoke) == 0 {
					time.Sleep(250 * time.Millisecond)
				}
			}
		})
	}
	group.Wait()
}

// Each function is asked about a secret in another account, all at one moment. They share Organizations' rate limits.
func TestTwentyColdFunctionsAreAllAnsweredWithinTheRateOfOrganizations(t *testing.T) {
	const functions = 20
	for _, mayDescribe := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			o := newOrganization(t)
			if !mayDescribe {
				o.Always("DescribeAccount", sandbox.Answer(sandbox.AWSError("AccessDeniedException", "")))
			}
			var requests []func() trial.Answer
			var tokens []string
			for n := range functions {
				place, name := o.In(o.members[n%len(o.members)], sandbox.OtherRegion), fmt.Sprint("slack/", n)
				tokens = append(tokens, o.Token("xoxb-"))
				place.Store(name, tokens[n])
				send := o.coldRequest(t, place.Secret(name).ARN)
				requests = append(requests, func() trial.Answer {
					time.Sleep(time.Duration(n) * time.Microsecond) // the clock seeds the jitter, and no two real ones agree
					return send()
				})
			}
			start := time.Now()
			statuses := map[int]int{}
			flow.Each(functions, requests, func(send func() trial.Answer) {
				answer := send()
				o.mutex.Lock()
				defer o.mutex.Unlock()
				statuses[answer.Status]++
			})
			answered := time.Since(start)
			for slices.ContainsFunc(tokens, o.Live) && time.Since(start) < time.Hour {
				o.work(t, time.Second)
			}
			isAnswered := statuses[200] == functions || !mayDescribe && statuses[200]+statuses[202] == functions
			if !isAnswered || slices.ContainsFunc(tokens, o.Live) {
				t.Errorf("the answers were %v, and a token's being live is %t", statuses, slices.ContainsFunc(tokens, o.Live))
			}
			allowed := map[bool]string{true: "allowed", false: "denied"}[mayDescribe]
			t.Logf("| %s | %d | %d | %.1f | %.1f |", allowed, statuses[200], statuses[202], answered.Seconds(), time.Since(start).Seconds())
		})
	}
}

// coldRequest returns a function that asks a new handler to revoke the secret.
func (o *organization) coldRequest(t *testing.T, arn string) func() trial.Answer {
	function, err := trial.New(o.Sandbox, o.env)
	if err != nil {
		t.Fatal(err)
	}
	return func() trial.Answer {
		answer, _ := function.Post(t.Context(), "webhook", `{"secret_id":"`+arn+`"}`) // an error has no status
		return answer
	}
}
