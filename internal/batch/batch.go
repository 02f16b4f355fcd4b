// Package batch runs jobs side by side, and lets them share one request to a provider that allows few.
package batch

import (
	"context"
	"slices"
	"sync"
	"time"

	"revoker/internal/flow"
	"revoker/internal/provider"
	"revoker/internal/token"
)

// A run is the jobs of one call to Run.
type run struct {
	slots    chan struct{}
	patience time.Duration

	mutex   sync.Mutex
	working int // jobs that have not finished, and do not wait for a request
	open    map[string]*request
}

// A request is one to a provider, which collects tokens until it is sent.
type request struct {
	send   func([]token.Token) provider.Answer
	tokens []token.Token
	done   chan struct{}
	answer provider.Answer
	caught error // the panic of send
}

type runKey struct{}

// Run calls do for each number below n, with at most limit at work at once. A job that waits in Join
// is not at work, and waits for the others no longer than patience. If a job panics, so does Run, once the others have ended.
func Run(ctx context.Context, n, limit int, patience time.Duration, do func(ctx context.Context, i int)) {
	r := &run{slots: make(chan struct{}, limit), patience: patience, working: n, open: map[string]*request{}}
	ctx = context.WithValue(ctx, runKey{}, r)
	var group sync.WaitGroup
	panics := make([]error, n)
	for i := range n {
		r.slots <- struct{}{}
		group.Go(func() {
			defer r.pause()
			panics[i] = flow.Catch(func() { do(ctx, i) })
		})
	}
	group.Wait()
	flow.Repanic(panics...)
}

// Join has the tokens sent together with those of the run's other jobs, in a request of at most limit tokens.
// That is sent once no other job is at work. Outside a run, it is sent at once. A job makes one such call at a time.
// If send panics, so does every job that waits for it.
func Join(ctx context.Context, name string, limit int, tokens []token.Token, send func(context.Context, []token.Token) provider.Answer) provider.Answer {
	r, _ := ctx.Value(runKey{}).(*run)
	if r == nil {
		return send(ctx, tokens)
	}
	r.mutex.Lock()
	if q := r.open[name]; q != nil && len(q.tokens)+len(tokens) > limit {
		r.flush(name)
	}
	q := r.open[name]
	if q == nil {
		q = &request{done: make(chan struct{}), send: func(all []token.Token) provider.Answer { return send(ctx, all) }}
		r.open[name] = q
	}
	q.tokens = append(q.tokens, slices.DeleteFunc(slices.Clone(tokens), func(t token.Token) bool { return slices.Contains(q.tokens, t) })...)
	r.mutex.Unlock()

	r.pause()
	defer r.resume()
	wait := r.patience
	if deadline, ok := ctx.Deadline(); ok {
		wait = min(wait, time.Until(deadline)/2) // the other half is for the request and the proof
	}
	select {
	case <-q.done:
	case <-time.After(wait):
		r.mutex.Lock()
		if r.open[name] == q {
			r.flush(name)
		}
		r.mutex.Unlock()
	}
	<-q.done
	flow.Repanic(q.caught)
	return q.answer
}

// pause gives a job's place to the next, and sends the open requests if no job is left at work.
func (r *run) pause() {
	<-r.slots
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.working--; r.working == 0 {
		for name := range r.open {
			r.flush(name)
		}
	}
}

func (r *run) resume() {
	r.mutex.Lock()
	r.working++
	r.mutex.Unlock()
	r.slots <- struct{}{}
}

// flush needs the lock.
func (r *run) flush(name string) {
	q := r.open[name]
	delete(r.open, name)
	go func() {
		defer close(q.done)
		q.caught = flow.Catch(func() { q.answer = q.send(q.tokens) })
	}()
}
