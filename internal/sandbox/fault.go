package sandbox

import (
	"context"
	"net/http"
	"strconv"
	"time"
)

// Any stands for every call in Always.
const Any = "*"

// A Fault stands between a call and the service. It may call serve, which lets the call take effect, or not.
type Fault func(ctx context.Context, call Call, serve func() Reply) Reply

// Script has the next calls of that name meet the faults, one each.
func (s *Sandbox) Script(name string, faults ...Fault) {
	defer s.lock()()
	s.scripts[name] = append(s.scripts[name], faults...)
}

// Always has every call of that name meet the fault, until it is given nil.
func (s *Sandbox) Always(name string, fault Fault) {
	defer s.lock()()
	s.always[name] = fault
}

func (s *Sandbox) intercept(ctx context.Context, call Call, serve func() Reply) Reply {
	unlock := s.lock()
	s.calls = append(s.calls, call)
	fault := s.always[call.Name]
	if script := s.scripts[call.Name]; len(script) > 0 {
		fault = script[0]
		s.scripts[call.Name] = script[1:]
	} else if fault == nil {
		fault = s.always[Any]
	}
	unlock()
	if fault == nil {
		return serve()
	}
	return fault(ctx, call, serve)
}

// Answer gives the reply in the service's place.
func Answer(reply Reply) Fault {
	return func(context.Context, Call, func() Reply) Reply { return reply }
}

// Before runs do, and then lets the call through.
func Before(do func()) Fault {
	return func(_ context.Context, _ Call, serve func() Reply) Reply {
		do()
		return serve()
	}
}

// After lets the call take effect, and runs do before the reply is sent.
func After(do func()) Fault {
	return func(_ context.Context, _ Call, serve func() Reply) Reply {
		defer do()
		return serve()
	}
}

// Lose lets the call take effect, and drops the reply.
func Lose(_ context.Context, _ Call, serve func() Reply) Reply {
	serve()
	return Reply{}
}

// Hang gives no answer until the caller gives up.
func Hang(ctx context.Context, _ Call, _ func() Reply) Reply {
	<-ctx.Done()
	return Reply{}
}

// SlackError is how Slack sends an error code.
func SlackError(code string) Reply { return ok(object{"ok": false, "error": code}) }

// RateLimited is Slack's HTTP 429.
func RateLimited(wait time.Duration) Reply {
	seconds := strconv.Itoa(int((wait + time.Second - 1) / time.Second))
	return Reply{http.StatusTooManyRequests, map[string]string{"Retry-After": seconds}, object{"ok": false, "error": "ratelimited"}}
}

// AWSError is how AWS sends an error code.
func AWSError(code, message string) Reply {
	status := http.StatusBadRequest
	if code == "InternalServiceError" {
		status = http.StatusInternalServerError
	}
	return Reply{status, map[string]string{"X-Amzn-ErrorType": code}, object{"__type": code, "message": message}}
}

// A window counts the calls in one period of a rate limit.
type window struct {
	ends  time.Time
	calls int
}

// overLimit counts a call, and returns how long its bucket stays full, or zero.
func (s *Sandbox) overLimit(bucket string, limit int, period time.Duration) time.Duration {
	w := s.windows[bucket]
	if w == nil || !time.Now().Before(w.ends) {
		w = &window{ends: time.Now().Add(period)}
		s.windows[bucket] = w
	}
	w.calls++
	if w.calls <= limit || s.Unlimited {
		return 0
	}
	return time.Until(w.ends)
}
