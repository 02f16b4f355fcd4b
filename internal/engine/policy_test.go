package engine

import (
	"testing"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider"
)

func TestWhetherAndWhenAJobIsTriedAgain(t *testing.T) {
	pending := func(code string) job.Attempt {
		tokens := []job.TokenResult{{Provider: "slack", Verdict: job.Verdict{Status: job.StatusPending, Error: code}}}
		return job.Attempt{Result: job.Result{Retry: job.Retry{Unfinished: true}, Tokens: tokens}}
	}
	failed, limited, unproved := pending("internal_error"), pending(provider.RateLimited), pending(job.StillLive)
	denied := job.Attempt{Result: job.Result{Retry: job.Retry{Unfinished: true, Denied: true}}}
	revoke, search := job.Request{Job: job.Revoke{}}, job.Request{Job: job.Search{}}
	dryRun := job.Request{Job: job.Revoke{}, Origin: job.Origin{DryRun: true}}
	alone := AtTerminal.KeepingAll()
	for name, c := range map[string]struct {
		policy  Policy
		req     job.Request
		attempt job.Attempt
		before  Count
		want    Step
	}{
		"finished":                         {ForCaller, revoke, job.Attempt{}, Count{}, End},
		"a failure goes to the queue":      {ForCaller, revoke, failed, Count{}, HandOver},
		"with no queue it is an error":     {ForCaller.KeepingAll(), revoke, failed, Count{}, GiveUp},
		"a caller is told of a denial":     {ForCaller, revoke, denied, Count{}, GiveUp},
		"with no listener it is queued":    {Unattended, revoke, denied, Count{}, HandOver},
		"a caller's dry run is not queued": {ForCaller, dryRun, failed, Count{}, GiveUp},
		"the worker goes on":               {InQueue, revoke, denied, Count{Tries: 79}, Again},
		"a person hands over":              {AtTerminal, revoke, limited, Count{}, HandOver},
		"but not a search":                 {AtTerminal, search, failed, Count{}, Again},
		"and waits for a proof":            {AtTerminal, revoke, unproved, Count{Tries: 5}, AwaitProof},
		"seven times":                      {alone, revoke, unproved, Count{Tries: 6}, GiveUp},
		"four tries with no queue":         {alone, revoke, failed, Count{Tries: 3}, GiveUp},
		"a rate limit is no try":           {alone, revoke, limited, Count{Tries: 3, Pauses: 50}, Pause},
		"a dry run waits out ten":          {alone, dryRun, limited, Count{Pauses: 10}, GiveUp},
		"a preview takes the first answer": {FirstAnswer, dryRun, limited, Count{}, GiveUp},
	} {
		if got := c.policy.decide(c.req, c.attempt, c.before).Step; got != c.want {
			t.Errorf("%s: got step %d, want %d", name, got, c.want)
		}
	}
	for tries, longest := range map[int]time.Duration{0: 4 * time.Second, 1: 8 * time.Second, 79: 15 * time.Minute} {
		wait := InQueue.decide(revoke, failed, Count{Tries: tries}).Wait
		if wait > longest || wait < longest*4/5 {
			t.Errorf("after %d tries the wait is %s, want a little under %s", tries, wait, longest)
		}
	}
}
