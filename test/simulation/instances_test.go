package simulation

import (
	"context"

	"revoker/handler"
)

// A deployment has the function's instances. As in Lambda, each takes one invocation at a time, and keeps its caches for the next.
// If two invocations shared one, they would wake at the same instant from a read that they share, and race for the next.
type deployment struct{ idle []*handler.Handler }

// takeInstance returns the instance that was used last, or else a cold one. It needs the lock.
func (w *world) takeInstance() (*handler.Handler, error) {
	d := w.deployment
	if len(d.idle) == 0 {
		return w.NewHandler()
	}
	last := len(d.idle) - 1
	instance := d.idle[last]
	d.idle = d.idle[:last]
	return instance, nil
}

// runInstance makes the process's invocation. An instance that has crashed is not used again.
func (w *world) runInstance(ctx context.Context, p *process, event []byte) ([]byte, error) {
	unlock := w.lock()
	d := w.deployment
	instance, err := w.takeInstance()
	unlock()
	if err != nil {
		panic(err)
	}
	answer, err := w.InvokeOn(ctx, instance, event)
	defer w.lock()()
	if !p.crashed {
		d.idle = append(d.idle, instance)
	}
	return answer, err
}
