package main

import (
	"context"
	"strings"
	"sync"

	"revoker/internal/app"
	"revoker/internal/revoke"
)

// local carries out requests with the rules themselves. It stands in for their queue,
// so that every leaked token is revoked before the first search for its secrets begins.
type local struct {
	*app.App
	sink func(context.Context, ...revoke.Report)

	mutex   sync.Mutex
	waiting []*revoke.Request
}

func newLocal(a *app.App) *local {
	l := &local{App: a, sink: a.Engine.Sink}
	a.Engine.Queue = l
	return l
}

// Send implements revoke.Queue.
func (l *local) Send(_ context.Context, jobs ...revoke.Job) error {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for _, job := range jobs {
		l.waiting = append(l.waiting, &job.Request)
	}
	return nil
}

// followUps returns the requests that have been handed on since it was last called.
func (l *local) followUps() []*revoke.Request {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	waiting := l.waiting
	l.waiting = nil
	return waiting
}

// publish turns the publishing of results on or off. What is only shown before a question is no result.
func (l *local) publish(on bool) {
	if l.Engine.Sink = l.sink; !on {
		l.Engine.Sink = func(context.Context, ...revoke.Report) {}
	}
}

func (l *local) try(ctx context.Context, req *revoke.Request) revoke.Result {
	*req = l.Engine.Admit(*req)
	result := l.Engine.Resume(ctx, req)
	if !result.Unfinished {
		return result
	}
	if l.Queue != nil && !req.DryRun && !result.Denied && l.Queue.Send(ctx, revoke.Job{Request: *req, Delay: result.Wait}) == nil {
		result.Unfinished, result.Wait = false, 0
		result.Message += " The queue has taken it over."
		return result
	}
	result.Message = strings.TrimSuffix(result.Message, revoke.WillRetry) + "Run the command again to finish."
	if result.Error = revoke.ErrorNotQueued; result.Denied {
		result.Error = revoke.ErrorDenied
	}
	return result
}
