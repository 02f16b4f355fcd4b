package engine

import (
	"context"
	"maps"
	"time"

	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/token"
)

// A Turn is one job's part in a batch.
type Turn interface {
	Request() job.Request
	// Try makes one try of the request. It is called a second time if the first has held tokens back.
	Try(ctx context.Context, req job.Request) job.Attempt
	// End takes the last attempt.
	End(ctx context.Context, attempt job.Attempt)
}

// A Batch runs jobs side by side, and revokes in bulk for them at a provider that allows few requests.
type Batch struct {
	Engine *Engine
	AtOnce int
	// Patience is how long a job that has held tokens back waits for the others.
	Patience time.Duration
}

// A heldTurn has had its first try, and waits for the shared request.
type heldTurn struct {
	Turn
	first job.Attempt
}

// Run returns when every turn has ended.
func (b Batch) Run(ctx context.Context, turns []Turn) {
	waiting := make(chan heldTurn, len(turns))
	firstTries := flow.Start(func() bool {
		defer close(waiting)
		flow.Each(b.AtOnce, turns, func(turn Turn) { b.tryFirst(ctx, turn, waiting) })
		return true
	})
	for first := range waiting {
		b.finish(ctx, b.gather(ctx, first, waiting))
	}
	firstTries.Wait()
}

func (b Batch) tryFirst(ctx context.Context, turn Turn, waiting chan<- heldTurn) {
	req := turn.Request()
	req.Bulk.Collect = cap(waiting) > 1 // a job that is alone has nobody to share with
	attempt := turn.Try(ctx, req)
	if len(attempt.Held.Unsent) > 0 {
		waiting <- heldTurn{turn, attempt}
		return
	}
	turn.End(ctx, attempt)
}

// gather returns the turns that are waiting once every first try is over, or the first one's patience is.
func (b Batch) gather(ctx context.Context, first heldTurn, waiting <-chan heldTurn) []heldTurn {
	patience := b.Patience
	if deadline, ok := ctx.Deadline(); ok {
		patience = min(patience, time.Until(deadline)/2) // the other half is for the request and the proof
	}
	timeUp := time.After(patience)
	group := []heldTurn{first}
	for {
		select {
		case <-timeUp:
			return group
		case turn, more := <-waiting:
			if !more {
				return group
			}
			group = append(group, turn)
		}
	}
}

// finish makes the shared request, and gives each turn its second try.
func (b Batch) finish(ctx context.Context, group []heldTurn) {
	var unsent []token.Token
	for _, turn := range group {
		unsent = append(unsent, turn.first.Held.Unsent...)
	}
	shared := b.Engine.RevokeInBulk(ctx, unsent)
	flow.Each(b.AtOnce, group, func(turn heldTurn) {
		req := turn.Request().After(turn.first)
		req.Bulk.Answers = map[token.Token]provider.Answer{}
		maps.Copy(req.Bulk.Answers, turn.first.Held.Answers)
		for _, t := range turn.first.Held.Unsent {
			req.Bulk.Answers[t] = shared[t]
		}
		turn.End(ctx, turn.Try(ctx, req))
	})
}
