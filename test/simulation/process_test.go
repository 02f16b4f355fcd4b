package simulation

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"revoker/internal/sandbox"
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
	crashed, ended bool
	mustWarn       bool // it has revoked a token that only the stack knows to be protected
	forgotStack    bool // a person who has none of its settings for other places
	hasNoTable     bool
	printed        string // by a command

	describeCalls     int       // about the target
	sawTarget         bool      // a description of the target was made, which may not have reached the process
	passedOverPrimary bool      // it got the description of the replica, and has made no call since that leads to the primary
	describedAt       time.Time // when it got the description of the secret that records its webhook-id
	recordedAt        time.Time // when it began to record that id
	recordFailed      bool

	sent    []string         // the tokens that it has asked a provider to revoke
	unknown []*sandbox.Place // whose protected token it has revoked
}

func (p *process) namesTarget() bool { return p.request != nil && p.request.namesSecret() }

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
	logged := len(w.Printed())
	answer, err := w.runInstance(ctx, p, event)
	defer w.lock()()
	w.end(p, w.Printed()[logged:])
	if p.crashed {
		return nil, errors.New("crashed")
	}
	return answer, err
}

// end checks that what a process has printed does not leave out what it did. It needs the lock.
func (w *world) end(p *process, printed string) {
	p.ended = true
	if p.crashed || strings.HasPrefix(p.name, "rotation") {
		return
	}
	for _, token := range p.sent {
		if !strings.Contains(printed, fingerprint(token)) {
			w.fail("truth: %s was sent, and is in no result (%s)", token, p.name)
		}
	}
	named := strings.Join(placesWithoutList.FindAllString(printed, -1), " ")
	for _, place := range p.unknown {
		account, region, _ := strings.Cut(place.String(), "/")
		isNamed := strings.Contains(named, fmt.Sprintf(`{"account":%q,"region":%q}`, account, region))
		if !isNamed && !strings.Contains(named, "organization") {
			w.fail("doubt: a token that %s protects was revoked, and no result names that place (%s)", place, p.name)
		}
	}
}

var placesWithoutList = regexp.MustCompile(`"places_without_list":\[[^\]]*`)
