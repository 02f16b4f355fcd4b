package simulation

import (
	"context"
	"errors"
	"regexp"
	"time"
)

// A process is one invocation of the function, or one run of the command.
type process struct {
	name     string
	settings settings
	began    time.Time
	since    time.Time // when the oldest request that it works on arrived
	kill     context.CancelFunc
	calls    map[string]*tie

	request        *request // that it was started for, if any
	crashed        bool
	tagFailed      bool
	describeFailed bool
	hasNoTable     bool
	reachedTarget  bool // its place answered
	roleFailed     bool // it could not assume the member role
}

type processKey struct{}

func (w *world) start(name string, set settings) (context.Context, *process) {
	ctx, kill := context.WithCancel(context.Background())
	p := &process{name: name, settings: set, began: time.Now(), since: time.Now(), kill: kill, calls: map[string]*tie{}}
	return context.WithValue(ctx, processKey{}, p), p
}

func (w *world) deployed() settings {
	defer w.lock()()
	return w.settings
}

// arrivals finds the time of each queue message's request in a worker's event.
var arrivals = regexp.MustCompile(`\\"arrived\\":\\"([^\\]+)`)

// invoke runs the handler as one process, which may crash at any call.
func (w *world) invoke(name string, event []byte) ([]byte, error) {
	ctx, p := w.start(name, w.deployed())
	for _, match := range arrivals.FindAllSubmatch(event, -1) {
		if arrived, err := time.Parse(time.RFC3339Nano, string(match[1])); err == nil && arrived.Before(p.since) {
			p.since = arrived
		}
	}
	return w.handle(ctx, p, event)
}

func (w *world) handle(ctx context.Context, p *process, event []byte) ([]byte, error) {
	defer p.kill()
	answer, err := w.Invoke(ctx, event)
	defer w.lock()()
	if p.crashed {
		return nil, errors.New("crashed")
	}
	return answer, err
}
