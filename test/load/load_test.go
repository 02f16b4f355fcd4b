// Package load revokes many secrets at once, in virtual time, with the sandbox enforcing AWS's and Slack's rate limits.
package load

import (
	"context"
	"flag"
	"fmt"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"revoker/internal/flow"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

var count = flag.Int("secrets", 400, "how many secrets are due at once")

const (
	workers   = 5 // the template's MaximumConcurrency
	roundTrip = 20 * time.Millisecond
)

func TestNoneOfManySecretsIsLostOrDeadLettered(t *testing.T) {
	for _, teams := range []int{1, *count / 200, *count / 20} {
		synctest.Test(t, func(t *testing.T) {
			w, err := trial.New(sandbox.New(), nil)
			if err != nil {
				t.Fatal(err)
			}
			for n := range *count {
				team := fmt.Sprint("T", n%teams)
				w.Store(fmt.Sprint("slack/", n), w.Add(sandbox.IssuedToken{Value: "xoxb-", Team: team}), "revoker:revoke-after", "2000-01-01", "revoker:team", team)
			}
			w.Always(sandbox.Any, sandbox.Before(func() { time.Sleep(roundTrip) }))
			start := time.Now()
			run(t, w)

			for n := range *count {
				if name := fmt.Sprint("slack/", n); w.State(name) != "deleted, revoked" || w.Live(w.Value(name, "AWSCURRENT")) {
					t.Fatalf("%s is %s", name, w.State(name))
				}
			}
			if n := len(w.Messages(sandbox.DeadLetterName)); n > 0 {
				t.Errorf("%d were dead-lettered", n)
			}
			if calls := len(w.Calls("auth.revoke")); calls > *count*12/10 {
				t.Errorf("%d tokens took %d calls", *count, calls)
			}
			// Secrets Manager deletes 50 a second, and Slack revokes 50 a minute in each workspace.
			allowed := max(time.Duration(*count)*time.Second/50, time.Duration(*count/teams)*time.Minute/50)
			deletions := w.Calls("DeleteSecret")
			took := deletions[len(deletions)-1].At.Sub(start)
			t.Logf("| %d | %s | %s | %.2f | %d |", teams, took.Round(time.Second), allowed, took.Seconds()/allowed.Seconds(), len(w.Calls("auth.revoke")))
		})
	}
}

// run sweeps every 15 minutes, and works the queue until it is empty.
func run(t *testing.T, w *trial.Trial) {
	ctx, stop := context.WithCancel(t.Context())
	sweep := func() {
		if _, err := w.Invoke(t.Context(), []byte(`{"action":"sweep"}`)); err != nil {
			t.Error(err)
		}
	}
	var group sync.WaitGroup
	for range workers {
		group.Go(func() {
			for ctx.Err() == nil {
				if w.Deliver(t.Context(), w.Invoke) == 0 {
					time.Sleep(250 * time.Millisecond)
				}
			}
		})
	}
	sweep()
	group.Go(func() {
		for flow.Sleep(ctx, 15*time.Minute) {
			sweep()
		}
	})
	for len(w.Messages(sandbox.QueueName)) > 0 {
		time.Sleep(time.Minute)
	}
	stop()
	group.Wait()
}
