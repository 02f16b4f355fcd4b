// Package trial runs the real handler against the sandbox. The demo, revoker sandbox and the tests all stand on it.
package trial

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-lambda-go/lambdacontext"
	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"

	"revoker/handler"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/sandbox"
	"revoker/internal/sender"
	"revoker/internal/settings"
)

// Address is where revoker sandbox listens, and what events/env.json points at.
const Address = "127.0.0.1:4599"

const (
	// KeysSecret is the name of the sandbox's keys secret.
	KeysSecret = "revoker/keys"
	// Timeout is the longest of the functions' time-outs.
	Timeout = 150 * time.Second
)

// Keys are the sandbox's keys, which sign the sample events. They guard nothing.
var Keys = map[string]string{
	"webhook":      base64.StdEncoding.EncodeToString([]byte("the sandbox's key, not a secret")),
	"github":       "sandbox-github-key",
	"gitguardian":  "sandbox-gitguardian-key",
	"slack":        "sandbox-slack-key",
	"github_token": sandbox.GitHubToken,
}

// Env returns the settings that point revoker, and the AWS CLI, at a sandbox.
func Env(url string) map[string]string {
	return map[string]string{
		"AWS_ENDPOINT_URL": url, "AWS_REGION": sandbox.Region, "AWS_DEFAULT_REGION": sandbox.Region,
		"AWS_ACCESS_KEY_ID": "sandbox", "AWS_SECRET_ACCESS_KEY": "sandbox", "AWS_EC2_METADATA_DISABLED": "true",
		"REVOKER_SLACK_URL": url + "/api/", "REVOKER_GITHUB_URL": url, "REVOKER_GITLAB_URL": url, "REVOKER_HUGGINGFACE_URL": url,
		"REVOKER_KEYS_SECRET": KeysSecret, "REVOKER_EVENT_BUS": "default",
		"REVOKER_QUEUE_URL": sandbox.QueueURL(url, sandbox.QueueName), "REVOKER_ROTATION_FUNCTION": sandbox.RotationFunction,
	}
}

// Parameters returns the settings that the sandbox's stack has a parameter for.
func Parameters() settings.List {
	list := settings.All(provider.Set{}).With(settings.ForSandbox | settings.ForPlaces)
	return slices.DeleteFunc(list, func(s settings.Setting) bool { return s.Parameter == "" })
}

// A Trial is a sandbox with a keys secret, and a handler whose calls all go to it without a socket.
type Trial struct {
	*sandbox.Sandbox
	env     map[string]string
	handler atomic.Pointer[handler.Handler]
	serial  atomic.Int64

	mutex   sync.Mutex
	printed bytes.Buffer
}

// New starts a trial. variables are laid over those of Env.
func New(box *sandbox.Sandbox, variables map[string]string) (*Trial, error) {
	t := &Trial{Sandbox: box, env: Env("http://" + Address)}
	maps.Copy(t.env, variables)
	box.Store(KeysSecret, JSON(Keys))
	box.Edit(KeysSecret, func(s *sandbox.Secret) { // as CloudFormation does
		s.Tags["aws:cloudformation:logical-id"] = "KeysSecret"
		s.Tags["aws:cloudformation:stack-id"] = sandbox.StackID
	})
	box.EditStack(func(s *sandbox.Stack) {
		s.KeysSecret = KeysSecret
		s.Parameters = map[string]string{}
	})
	for name, value := range t.env {
		t.setParameter(name, value)
	}
	return t, t.Restart()
}

// setParameter gives the stack's parameter the value of its variable, if it has one.
func (t *Trial) setParameter(variable, value string) {
	for _, setting := range Parameters() {
		if setting.Variable == variable {
			t.EditStack(func(s *sandbox.Stack) { s.Parameters[setting.Parameter] = value })
		}
	}
}

// NewHandler returns a handler with the trial's settings that remembers nothing, as after a cold start.
func (t *Trial) NewHandler() (*handler.Handler, error) {
	return handler.New(handler.Config{
		AWS:       AWS(t.env["AWS_ENDPOINT_URL"], t.Sandbox),
		Transport: t.Sandbox,
		Log:       t,
		Getenv:    func(name string) string { return t.env[name] },
	})
}

// Restart replaces the trial's own handler with a new one.
func (t *Trial) Restart() error {
	h, err := t.NewHandler()
	t.handler.Store(h)
	return err
}

// Set changes a setting, as a deployment does.
func (t *Trial) Set(name, value string) error {
	t.env[name] = value
	t.setParameter(name, value)
	return t.Restart()
}

// AWS returns a configuration with dummy credentials for the endpoint.
func AWS(endpoint string, transport http.RoundTripper) aws.Config {
	return aws.Config{
		Region: sandbox.Region, BaseEndpoint: &endpoint, HTTPClient: &http.Client{Transport: transport},
		Credentials: credentials.NewStaticCredentialsProvider("sandbox", "sandbox", ""),
	}
}

// Invoke calls the trial's own handler. It is a sandbox.Function.
func (t *Trial) Invoke(ctx context.Context, event []byte) ([]byte, error) {
	return t.InvokeOn(ctx, t.handler.Load(), event)
}

// InvokeOn calls a handler as Lambda does.
func (t *Trial) InvokeOn(ctx context.Context, h *handler.Handler, event []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	ctx = lambdacontext.NewContext(ctx, &lambdacontext.LambdaContext{AwsRequestID: t.NewID()})
	answer, err := h.Invoke(ctx, event)
	if err != nil {
		_, _ = fmt.Fprintln(t, "error:", err)
	} else {
		_, _ = fmt.Fprintln(t, "answer:", string(answer))
	}
	return answer, err
}

// Routes serves the handler's routes, and the sandbox at every other path.
func (t *Trial) Routes() http.Handler {
	routes := http.NewServeMux()
	routes.Handle("/", t.Sandbox)
	routes.HandleFunc("POST "+IssuePath, t.issue)
	routes.Handle("/v1/", sandbox.Gateway(t.Invoke))
	return routes
}

// NewID returns an id that the trial has not used.
func (t *Trial) NewID() string { return fmt.Sprint("request-", t.serial.Add(1)) }

// Write takes the handler's log.
func (t *Trial) Write(line []byte) (int, error) {
	t.Log(string(line))
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.printed.Write(line)
}

// Printed returns the handler's log, answers and errors so far.
func (t *Trial) Printed() string {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.printed.String()
}

// Reports returns the details of the events from the nth on.
func (t *Trial) Reports(n int) []job.Report {
	var reports []job.Report
	for _, event := range t.Events()[n:] {
		report := job.Report{Result: job.Result{Topic: job.Topic(event.DetailType)}}
		_ = json.Unmarshal([]byte(event.Detail), &report) // the handler wrote it from this type
		reports = append(reports, report)
	}
	return reports
}

// An Answer is an HTTP answer.
type Answer struct {
	Status int               `json:"-"`
	Header map[string]string `json:"-"`
	Body   string            `json:"-"`
	job.Result
}

// Signed returns the event of a body that the sender has signed now with the sandbox's key.
func Signed(from, id, body string) []byte {
	route, _ := sender.Named(from)
	header, _ := route.Sign(Keys[from], id, time.Now(), []byte(body)) // the key is well formed
	header.Set("Content-Type", "application/json")
	return sandbox.HTTPEvent(http.MethodPost, route.Path, header, []byte(body))
}

// ReadAnswer takes what a sandbox.Function returned for an HTTP event.
func ReadAnswer(text []byte, err error) (Answer, error) {
	var response events.APIGatewayV2HTTPResponse
	if err != nil {
		return Answer{}, err
	}
	if err := json.Unmarshal(text, &response); err != nil {
		return Answer{}, err
	}
	answer := Answer{Status: response.StatusCode, Header: response.Headers, Body: response.Body}
	return answer, json.Unmarshal([]byte(response.Body), &answer)
}

// Post sends the handler a body that the sender has signed.
func (t *Trial) Post(ctx context.Context, from, body string) (Answer, error) {
	return ReadAnswer(t.Invoke(ctx, Signed(from, t.NewID(), body)))
}

// JSON is json.Marshal for values that cannot fail it.
func JSON(value any) string {
	text, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return string(text)
}

// Organize adds a second account and a second region with their sample secrets, and returns the settings that cover them.
func Organize(box *sandbox.Sandbox) map[string]string {
	env := box.Organize(sandbox.Organization{Accounts: []string{sandbox.OtherAccount}, Regions: []string{sandbox.OtherRegion}})
	env["REVOKER_ACCOUNTS"] = "organization"

	far := box.In(sandbox.OtherAccount, sandbox.OtherRegion)
	far.Store("slack/shop", box.Add(sandbox.IssuedToken{Value: "xoxb-sandbox-kept-in-another-account"}))
	far.Store("slack/analyst", box.Add(sandbox.IssuedToken{Value: "xoxp-", User: "U0003"}))
	box.In(sandbox.Account, sandbox.OtherRegion).Store("slack/reports", box.Add(sandbox.IssuedToken{Value: "xoxp-", User: "U0003"}))

	shared := box.Token("xoxb-")
	box.In(sandbox.OtherAccount, sandbox.Region).Store("slack/billing", shared, "revoker:protected", "true")
	box.Store("slack/billing-copy", shared)
	return env
}

// SweepNow runs a sweep, and the jobs that are due after it. With more than one place, revocations wait for the first sweep.
func (t *Trial) SweepNow(ctx context.Context) error {
	_, err := t.Invoke(ctx, []byte(`{"action":"sweep"}`))
	t.DeliverDue(ctx, t.Invoke)
	return err
}
