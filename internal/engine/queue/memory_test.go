package queue

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"revoker/internal/engine"
	"revoker/internal/job"
	"revoker/internal/secret"
)

type unwatched struct{}

func (unwatched) Waiting(job.Request, job.Attempt, engine.Decision) {}
func (unwatched) Searched(int, int)                                 {}
func (unwatched) Ended()                                            {}

func TestRequestsThatAreDueTogetherTakeTheirTurnsInTheOrderGiven(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			requests     []job.Request
			given, tried []secret.Address
			mutex        sync.Mutex
		)
		for n := range 5 * atOnce {
			given = append(given, secret.Address(fmt.Sprint("slack/", n)))
			requests = append(requests, job.Request{Job: job.Verify{SecretID: given[n]}})
		}
		run := func(_ context.Context, req job.Request) job.Attempt {
			mutex.Lock()
			tried = append(tried, req.Job.Secret())
			mutex.Unlock()
			time.Sleep(time.Until(time.Now().Truncate(time.Second).Add(time.Second))) // many end at one moment
			return job.Attempt{Result: job.Result{Outcome: job.Done, Retry: job.Retry{Unfinished: !req.Waited}}}
		}
		Memory{Engine: &engine.Engine{Run: run}, Policy: engine.AtTerminal, Watcher: unwatched{}}.Work(t.Context(), requests)
		if !slices.Equal(tried, slices.Concat(given, given)) {
			t.Errorf("the turns were %v", tried)
		}
	})
}
