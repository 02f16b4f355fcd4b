package engine_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"revoker/internal/engine"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/settings"
	"revoker/internal/token"
	"revoker/internal/work/revoke"
)

// A turn holds one token back, and keeps the answer that it is then given.
type turn struct {
	token token.Token
	slow  time.Duration
	says  provider.Evidence
	ended int
}

func (*turn) Request() job.Request { return job.Request{} }

func (t *turn) Try(_ context.Context, req job.Request) job.Attempt {
	if req.Bulk.Collect {
		time.Sleep(t.slow)
		return job.Attempt{Held: job.Held{Unsent: []token.Token{t.token}}}
	}
	t.says = req.Bulk.Answers[t.token].Says
	return job.Attempt{}
}

func (t *turn) End(context.Context, job.Attempt) { t.ended++ }

// A bulkClient notes the size of each request.
type bulkClient struct {
	provider.Client
	sizes []int
}

func (c *bulkClient) Revoke(_ context.Context, tokens []token.Token) provider.Answer {
	c.sizes = append(c.sizes, len(tokens))
	return provider.Answer{Says: provider.Accepted}
}

func TestJobsShareAsFewRequestsAsTheLimitAndTheirPatienceAllow(t *testing.T) {
	for name, c := range map[string]struct {
		jobs, limit int
		slow        time.Duration // how long the last job takes before it joins
		want        []int
	}{
		"more jobs than places": {50, 1000, time.Second, []int{50}},
		"more than one takes":   {50, 20, 0, []int{20, 20, 10}},
		"one job is too slow":   {5, 1000, time.Hour, []int{4, 1}},
	} {
		synctest.Test(t, func(t *testing.T) {
			formats := []*token.Format{{Provider: "few", Prefix: "few_"}}
			set := provider.NewSet(&provider.Provider{Name: "few", Formats: formats, PerRequest: c.limit, FewRequests: true})
			client := &bulkClient{}
			providers := revoke.NewProviders(settings.Settings{Providers: set}, map[string]provider.Client{"few": client})

			var turns []engine.Turn
			for i := range c.jobs {
				turns = append(turns, &turn{token: set.Finder.Token(fmt.Sprint("few_", i))})
			}
			turns[c.jobs-1].(*turn).slow = c.slow
			batch := engine.Batch{Engine: &engine.Engine{RevokeInBulk: providers.RevokeInBulk}, AtOnce: 4, Patience: time.Minute}
			batch.Run(t.Context(), turns)

			for i, one := range turns {
				if got := one.(*turn); got.says != provider.Accepted || got.ended != 1 {
					t.Errorf("%s: job %d got %q, and ended %d times", name, i, got.says, got.ended)
				}
			}
			if !slices.Equal(client.sizes, c.want) {
				t.Errorf("%s: got requests of %v, want %v", name, client.sizes, c.want)
			}
		})
	}
}
