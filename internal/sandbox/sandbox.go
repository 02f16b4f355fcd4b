// Package sandbox is a local Slack, GitHub, GitLab, Hugging Face and AWS, with a deployed stack, behind one http.Handler.
// The real clients speak to it. It is as strict as the services are documented to be, checks no signature,
// and keeps all in memory.
package sandbox

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"revoker/internal/slice"
)

// Where the sandbox's resources are.
const (
	Region  = "us-east-1"
	Account = "123456789012"
)

// A Sandbox is safe for concurrent use. Set its fields before the first call.
type Sandbox struct {
	*Place // home, where the stack is

	ListLag   time.Duration // how far ListSecrets is behind
	Unlimited bool          // no rate limits, and no lock-out
	// RefreshGrace is how long Slack takes a spent refresh token again, each time for a new pair. Slack does not say how long that is.
	RefreshGrace time.Duration
	// GitHubDelay is how long a token outlives its revocation at GitHub, which does not publish it. New sets it to 3 seconds.
	GitHubDelay time.Duration
	// TablePage is the most items in a page of a query. With zero, only DynamoDB's 1 MB ends a page.
	TablePage int

	mutex   sync.Mutex
	serial  int
	calls   []Call
	scripts map[string][]Fault
	always  map[string]Fault
	windows map[string]*window
	hosts   map[string]*Sandbox

	lockedUntil time.Time // by GitHub, for too many bad tokens

	tokens  map[string]*IssuedToken
	queues  map[string][]*Message
	events  []Event
	alerts  map[string]*alert
	stack   Stack
	inbox   Inbox
	log     []LogEvent
	streams []string

	organization           *Organization // nil while there is only home
	listings, descriptions *rate.Limiter // of accounts
	places                 map[[2]string]*Place
	troubles               map[string]Trouble // of whole accounts
	sessions               map[string]session // by access key
	table                  map[[2]string]Item // by kind and id
}

// New returns an empty sandbox.
func New() *Sandbox {
	s := &Sandbox{
		RefreshGrace: time.Minute,
		GitHubDelay:  3 * time.Second,

		listings: rate.NewLimiter(listingsASecond, listingsAtOnce), descriptions: rate.NewLimiter(descriptionsASecond, descriptionsASecond),

		scripts: map[string][]Fault{}, always: map[string]Fault{}, windows: map[string]*window{},
		tokens: map[string]*IssuedToken{}, alerts: map[string]*alert{},
		queues: map[string][]*Message{QueueName: nil, DeadLetterName: nil}, hosts: map[string]*Sandbox{},
		places: map[[2]string]*Place{}, troubles: map[string]Trouble{}, sessions: map[string]session{}, table: map[[2]string]Item{},
	}
	s.Place = s.place(Account, Region)
	return s
}

// A Call is one request to one of the services.
type Call struct {
	Name   string   // "auth.revoke", "github.test", "DeleteSecret", "GET alert" and so on
	Token  string   // that a call to a provider is about, if there is exactly one
	Tokens []string // of a revocation at GitHub, GitLab or Hugging Face
	Input  Input    // of a call to AWS
	Host   string   // that RoundTrip was asked for
	At     time.Time

	// Account and Region are where a call to AWS went. AssumeRole has the account of its role.
	Account, Region string
	Session         string // the name of the assumed session that signed it
}

// A Reply is an HTTP response. The zero Reply drops the connection.
type Reply struct {
	Status int
	Header map[string]string
	Body   any // a string is sent as it is, and anything else as JSON
}

type object = map[string]any

func ok(body any) Reply { return Reply{Status: http.StatusOK, Body: body} }

// routes are the providers' calls that have a fixed path. A route reads the request, and returns what then serves it under the lock.
var routes = map[string]func(*Sandbox, *http.Request, []byte) (Call, func() Reply){
	"GET /user":                (*Sandbox).gitHubUser,
	"GET /rate_limit":          (*Sandbox).gitHubRateLimit,
	"POST /credentials/revoke": (*Sandbox).gitHubRevoke,

	"GET /api/v4/personal_access_tokens/self":    (*Sandbox).gitLabSelf,
	"DELETE /api/v4/personal_access_tokens/self": (*Sandbox).gitLabSelf,

	"GET /api/whoami-v2":           (*Sandbox).huggingFaceWhoAmI,
	"POST /api/credentials/revoke": (*Sandbox).huggingFaceRevoke,
}

// ServeHTTP tells the services apart by the request. Slack has all under /api/ that is no other provider's.
func (s *Sandbox) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	reply := s.reply(r)
	if reply.Status == 0 {
		panic(http.ErrAbortHandler)
	}
	reply.write(w)
}

// RoundTrip serves a request with no socket, which lets a test run in testing/synctest's virtual time.
func (s *Sandbox) RoundTrip(r *http.Request) (*http.Response, error) {
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	reply := s.serverOf(r).reply(r)
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	if reply.Status == 0 {
		return nil, io.ErrUnexpectedEOF
	}
	recorder := httptest.NewRecorder()
	reply.write(recorder)
	return recorder.Result(), nil
}

func (s *Sandbox) reply(r *http.Request) Reply {
	var body []byte
	if r.Body != nil {
		body, _ = io.ReadAll(io.LimitReader(r.Body, 2<<20)) // a cut-off body is a malformed one
		_ = r.Body.Close()
	}
	var (
		call  Call
		serve func() Reply
	)
	route := routes[r.Method+" "+r.URL.Path]
	switch {
	case r.Header.Get("X-Amz-Target") != "":
		call, serve = s.aws(r, body)
	case strings.HasPrefix(string(body), "Action="):
		call, serve = s.query(r, body)
	case strings.HasPrefix(r.URL.Path, "/schedules/"):
		call, serve = s.getSchedule(r, body)
	case route != nil:
		call, serve = route(s, r, body)
	case strings.HasPrefix(r.URL.Path, "/api/"):
		call, serve = s.slack(r, body)
	case strings.HasPrefix(r.URL.Path, "/repos/"):
		call, serve = s.gitHubAlert(r, body)
	default:
		return Reply{Status: http.StatusNotFound, Body: object{"message": "The sandbox has no such service."}}
	}
	call.Host = r.URL.Host
	call.At = time.Now()
	return s.intercept(r.Context(), call, func() Reply {
		if s.hangs(call) {
			return Hang(r.Context(), call, nil)
		}
		defer s.lock()()
		return serve()
	})
}

func (r Reply) write(w http.ResponseWriter) {
	w.Header().Set("Content-Type", "application/json")
	for name, value := range r.Header {
		w.Header().Set(name, value)
	}
	w.WriteHeader(r.Status)
	if text, isText := r.Body.(string); isText {
		_, _ = io.WriteString(w, text)
	} else {
		_ = json.NewEncoder(w).Encode(r.Body)
	}
}

func (s *Sandbox) lock() (unlock func()) {
	s.mutex.Lock()
	return s.mutex.Unlock
}

func (s *Sandbox) next() int {
	s.serial++
	return s.serial
}

// Calls returns the calls so far that have one of the names, or all of them.
func (s *Sandbox) Calls(names ...string) []Call {
	defer s.lock()()
	return slice.Without(s.calls, func(c Call) bool { return len(names) > 0 && !slices.Contains(names, c.Name) })
}

// A Function is a Lambda function: an event in, an answer out.
type Function func(ctx context.Context, event []byte) ([]byte, error)

// AddHost returns a second sandbox, which knows no token. It gets the requests to host that RoundTrip is given.
func (s *Sandbox) AddHost(host string) *Sandbox {
	defer s.lock()()
	s.hosts[host] = New()
	return s.hosts[host]
}

// serverOf returns the sandbox at the request's host.
func (s *Sandbox) serverOf(r *http.Request) *Sandbox {
	defer s.lock()()
	if other, ok := s.hosts[r.URL.Host]; ok {
		return other
	}
	return s
}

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
