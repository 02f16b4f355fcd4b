// Package app wires the rules to the outside services. The function and the command line both start here.
package app

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/eventbridge"
	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"revoker/internal/app/keys"
	"revoker/internal/engine"
	"revoker/internal/engine/queue"
	"revoker/internal/engine/report"
	"revoker/internal/job"
	"revoker/internal/job/leak"
	"revoker/internal/job/revoke"
	"revoker/internal/job/rotate"
	"revoker/internal/job/sweep"
	"revoker/internal/job/verify"
	"revoker/internal/provider"
	"revoker/internal/provider/github"
	"revoker/internal/provider/slack"
	"revoker/internal/rules"
	"revoker/internal/secret/store"
	"revoker/internal/settings"
	"revoker/internal/token"
)

// An App is everything that a trigger needs.
type App struct {
	Settings settings.Settings
	Store    *store.Store
	Engine   *engine.Engine
	Revoker  *revoke.Revoker
	Leaks    *leak.Runner
	Verify   verify.Runner
	Sweep    sweep.Runner
	Rotator  *rotate.Rotator
	Keys     *keys.Cache
	Queue    *queue.Queue // nil if there is none
	Reporter *report.Reporter
	// Warm starts to open the connections that a revocation needs. Only its first call does anything.
	Warm func()
}

// New makes no call. If transport is nil, the providers are reached as net/http does by default.
func New(s settings.Settings, config aws.Config, transport http.RoundTripper, logs io.Writer) *App {
	config, client, warm := connect(s, config, transport)
	manager := sm.NewFromConfig(config)
	a := &App{Settings: s, Store: &store.Store{Client: manager, Providers: s.Providers}, Warm: warm}
	a.Keys = &keys.Cache{Store: a.Store, Secret: s.KeysSecret}
	a.Reporter = &report.Reporter{
		Log: log.New(logs, "", 0), Namespace: s.MetricsNamespace, Bus: s.EventBus,
		Client: sync.OnceValue(func() *eventbridge.Client { return eventbridge.NewFromConfig(config) }),
	}
	a.Engine = &engine.Engine{Run: a.run, Sink: a.Reporter.Report, Hide: a.Keys.Hide, DryRunSenders: s.DryRunSenders}
	if s.QueueURL != "" {
		a.Queue = &queue.Queue{URL: s.QueueURL, Client: sync.OnceValue(func() *sqs.Client { return sqs.NewFromConfig(config) })}
		a.Engine.Queue, a.Engine.FollowUps = a.Queue, a.Queue
	}

	clients := map[string]provider.Client{}
	for _, name := range s.Providers.On() {
		clients[name] = s.Providers.Named(name).Connect(s.URLs[name], client)
	}
	a.Revoker = &revoke.Revoker{
		Settings: s, Store: a.Store, Providers: revoke.NewProviders(s, clients),
		Protection: revoke.NewProtection(s, a.Store, revoke.OwnTokens{Provider: github.Name, Read: a.ownTokens}),
	}
	alerts := &github.Alerts{API: provider.API{URL: s.URLs[github.Name], HTTP: client}, Token: a.gitHubToken}
	a.Leaks = &leak.Runner{Revoker: a.Revoker, Alerts: alerts, Enqueue: a.Engine.Enqueue, Queued: a.Queue != nil}
	a.Verify, a.Sweep = verify.Runner{Revoker: a.Revoker}, sweep.Runner{Revoker: a.Revoker, Engine: a.Engine}
	a.Rotator = &rotate.Rotator{Settings: s, Store: a.Store, Slack: slack.Client{URL: s.URLs[slack.Name], HTTP: client}, Engine: a.Engine, Manager: manager}
	return a
}

// run gives each kind of job to its package.
func (a *App) run(ctx context.Context, req job.Request) job.Attempt {
	from, p := req.Origin, req.Progress
	switch j := req.Job.(type) {
	case job.Revoke:
		return a.Revoker.Run(ctx, rules.Task{Origin: from, SecretID: j.SecretID, Which: j.Which, Progress: p})
	case job.Leak:
		return a.Leaks.Leak(ctx, from, j, p)
	case job.Search:
		return a.Leaks.Search(ctx, from, j, p)
	case job.Hint:
		return a.Verify.Hint(ctx, from, j, p)
	case job.Verify:
		return a.Verify.Verify(ctx, from, j, p)
	case job.EndDate:
		return a.Sweep.EndDate(ctx, from, j, p)
	case job.EndGrace:
		return a.Sweep.EndGrace(ctx, from, j, p)
	case job.CheckDeletion:
		return job.Attempt{Result: a.Sweep.CheckDeletion(ctx, from, j), Progress: p}
	}
	panic(fmt.Sprintf("no package runs a %T", req.Job))
}

// Worker returns the queue's worker. replay carries out an event whose invocation had failed.
func (a *App) Worker(replay func(context.Context, queue.Invocation) error) *queue.Worker {
	return &queue.Worker{
		Queue: a.Queue, Engine: a.Engine, Finder: a.Settings.Providers.Finder, Replay: replay,
		Overdue: func(from job.Origin) {
			a.Reporter.Note("Request Overdue", "Overdue", map[string]string{"request_id": from.ID, "sender": from.Sender, "actor": from.Actor})
		},
		Waiting: func(ctx context.Context, j job.Job, until time.Time) {
			if due, ok := j.(job.EndDate); ok {
				a.Sweep.Waiting(ctx, due, until)
			}
		},
	}
}

// ownTokens returns the github_token, without which revoker could read no alert.
func (a *App) ownTokens(ctx context.Context) (tokens []token.Token, err error) {
	if a.Keys.Secret == "" {
		return nil, nil
	}
	entries, err := a.Keys.Get(ctx)
	for _, value := range entries[keys.GitHubToken] {
		tokens = append(tokens, a.Settings.Providers.Finder.Token(value))
	}
	return tokens, err
}

func (a *App) gitHubToken(ctx context.Context) (string, error) {
	entries, err := a.Keys.Get(ctx)
	if err == nil && len(entries[keys.GitHubToken]) == 0 { // it may just have been added
		entries, err = a.Keys.Newer(ctx, time.Now())
	}
	if len(entries[keys.GitHubToken]) == 0 {
		return "", err
	}
	return entries[keys.GitHubToken][0], nil
}
