// Package app is the one place that wires things together. The function and the command line both start here.
package app

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/eventbridge"
	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/sns"
	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"revoker/internal/app/keys"
	"revoker/internal/engine"
	"revoker/internal/engine/notice"
	"revoker/internal/engine/queue"
	"revoker/internal/engine/report"
	"revoker/internal/job"
	"revoker/internal/protection"
	"revoker/internal/provider"
	"revoker/internal/provider/github"
	"revoker/internal/provider/slack"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/slice"
	"revoker/internal/store"
	"revoker/internal/token"
	"revoker/internal/work/inspect"
	"revoker/internal/work/leak"
	"revoker/internal/work/revoke"
	"revoker/internal/work/rotate"
	"revoker/internal/work/sweep"
	"revoker/internal/work/verify"
)

// Options are what an App takes from its surroundings, beside the settings.
type Options struct {
	AWS aws.Config
	// Transport carries the calls to the providers. If it is nil, they are reached as net/http does by default.
	Transport http.RoundTripper
	// Log gets the function's log lines.
	Log io.Writer
	// CommandLine is nil for the function.
	CommandLine *CommandLine
}

// CommandLine is what the command line does in the place of the function's queue and log.
type CommandLine struct {
	// FollowUps takes the jobs that other jobs hand on.
	FollowUps engine.Queue
	// WriteLog writes to the stack's log. It is nil if there is no stack.
	WriteLog func(ctx context.Context, lines []string) error
	// Warn is told if results cannot be recorded.
	Warn func(what string, err error)
	// DeadLetterURL is empty if it is not known.
	DeadLetterURL string
	// Flags give its settings to a command that a result names.
	Flags job.Flags
	// Home returns the user's account and region.
	Home func() secret.Place
	// AlsoProtected is what the stacks protect that were not named.
	AlsoProtected []protection.Other
}

// An App is everything that a trigger needs. Nothing in it is changed once New has returned.
type App struct {
	Settings settings.Settings
	Store    *store.Store
	Engine   *engine.Engine
	Revoker  *revoke.Revoker
	Verify   verify.Runner
	Inspect  inspect.Runner
	Sweep    *sweep.Runner
	Rotator  *rotate.Rotator
	Keys     *keys.Cache
	Queue    *queue.Queue // nil if there is none
	Reporter *report.Reporter
	Notices  *notice.Publisher // nil, except in the function that gathers results for people
	// Warm starts to open the connections that a revocation needs. Only its first call does anything.
	Warm func()

	leaks *leak.Runner
}

// New makes no call.
func New(s settings.Settings, o Options) *App {
	c := connect(s, o.AWS, o.Transport)
	manager := sm.NewFromConfig(c.aws)
	places := newPlaces(s, c.aws, o.CommandLine)
	table := newTable(s, c.aws)
	a := &App{Settings: s}
	a.Warm = sync.OnceFunc(func() { c.warm(s, table) })
	a.Store = &store.Store{Client: manager, Providers: s.Providers, Places: places}
	atHome := &store.Store{Client: manager, Providers: s.Providers, Places: store.OnlyHome()}
	a.Keys = &keys.Cache{Store: storeOfKeys(s, a.Store, atHome), Secret: s.KeysSecret, Patience: time.Second}
	if o.CommandLine != nil { // it may be far from the region
		a.Keys.Patience = 2 * time.Second
	}
	a.Reporter = newReporter(s, c.aws, o.Log)
	a.Notices = newNotices(s, c.aws)
	a.Queue = newQueue(s, c.aws, places, o.CommandLine)
	protected := &protection.Protection{
		Settings: s, Store: a.Store, Table: table, ForPerson: o.CommandLine != nil,
		Own: protection.OwnTokens{Provider: github.Name, Read: a.ownTokens},
	}
	if o.CommandLine != nil {
		protected.Others = o.CommandLine.AlsoProtected
	}
	a.Revoker = a.newRevoker(c.providers, protected)
	a.Engine = a.newEngine(o.AWS.Region, o.CommandLine)

	queued := a.Queue != nil && o.CommandLine == nil // the jobs that are handed on can wait
	alerts := &github.Alerts{API: provider.API{URL: s.URLs[github.Name], HTTP: c.providers}, Token: a.gitHubToken}
	a.leaks = &leak.Runner{
		Revoker: a.Revoker, Alerts: alerts, Enqueue: a.Engine.Enqueue, Queued: queued, PreviewsHolders: o.CommandLine != nil,
	}
	a.Verify = verify.Runner{Revoker: a.Revoker}
	a.Inspect = inspect.Runner{Revoker: a.Revoker}
	a.Sweep = &sweep.Runner{Revoker: a.Revoker, Engine: a.Engine, Queued: queued}
	slackClient := slack.Client{URL: s.URLs[slack.Name], HTTP: c.providers}
	a.Rotator = &rotate.Rotator{Settings: s, Store: atHome, Places: places, Slack: slackClient, Engine: a.Engine, Manager: manager}
	return a
}

func newReporter(s settings.Settings, config aws.Config, logs io.Writer) *report.Reporter {
	return &report.Reporter{
		Log: log.New(logs, "", 0), Namespace: s.MetricsNamespace, Bus: s.EventBus,
		Client: sync.OnceValue(func() *eventbridge.Client { return eventbridge.NewFromConfig(config) }),
	}
}

func newNotices(s settings.Settings, config aws.Config) *notice.Publisher {
	if s.NoticeTopic == "" {
		return nil
	}
	p := &notice.Publisher{Client: sns.NewFromConfig(config), Topic: s.NoticeTopic, Stack: notice.Stack{Region: config.Region}}
	if name, ok := strings.CutPrefix(s.MetricsNamespace, report.StackNamespace); ok {
		p.Stack.Name = name
	}
	return p
}

func newQueue(s settings.Settings, config aws.Config, places *store.Places, commandLine *CommandLine) *queue.Queue {
	if s.QueueURL == "" {
		return nil
	}
	q := &queue.Queue{URL: s.QueueURL, Client: sync.OnceValue(func() *sqs.Client { return sqs.NewFromConfig(config) })}
	if places.Several() {
		q.IsAtHome = places.IsKnownHome
	}
	if commandLine != nil {
		q.DeadLetterURL = commandLine.DeadLetterURL
	}
	return q
}

func (a *App) newRevoker(client *http.Client, protected *protection.Protection) *revoke.Revoker {
	s := a.Settings
	clients := map[string]provider.Client{}
	for _, name := range s.Providers.On() {
		clients[name] = s.Providers.Named(name).Connect(s.URLs[name], client)
	}
	providers := revoke.NewProviders(s, clients)
	return &revoke.Revoker{Settings: s, Store: a.Store, Providers: providers, Protection: protected, HasQueue: a.Queue != nil}
}

func (a *App) newEngine(region string, commandLine *CommandLine) *engine.Engine {
	e := &engine.Engine{
		Run: a.run, RevokeInBulk: a.Revoker.Providers.RevokeInBulk,
		Sink: a.Reporter.Report, Keys: a.Keys, Locate: a.Store.Places.Locate,
		DryRunSenders: a.Settings.DryRunSenders, Providers: a.Settings.Providers.On(),
		Flags: job.Flags{For: func(job.Command) []string { return commandFlags(a.Settings, region) }},
		Home: func() secret.Place {
			return secret.Place{Account: a.Settings.KeysSecret.Place().Account, Region: region}
		},
	}
	if a.Queue != nil {
		e.Queue = a.Queue
		e.FollowUps = a.Queue
	}
	if commandLine != nil {
		e.FollowUps = commandLine.FollowUps
		e.Flags = commandLine.Flags
		e.Home = commandLine.Home
		e.Sink = report.Recorder{Reporter: a.Reporter, WriteLog: commandLine.WriteLog, Warn: commandLine.Warn}.Report
	}
	return e
}

// newPlaces gives the members' CloudTrail a name that says who calls.
// A function whose keys secret and queue are in one account is there itself, so it need not ask STS during a request.
func newPlaces(s settings.Settings, config aws.Config, commandLine *CommandLine) *store.Places {
	if commandLine != nil {
		return store.NewPlaces(s.Places, config, "revoker-cli")
	}
	places := store.NewPlaces(s.Places, config, "revoker")
	account := s.KeysSecret.Place().Account
	if account != "" && strings.Contains(s.QueueURL, "/"+account+"/") {
		places.SeenAtHome(string(s.KeysSecret))
	}
	return places
}

// storeOfKeys reads a keys secret that is given by its ARN with the caller's own credentials, whether its place is listed or not.
func storeOfKeys(s settings.Settings, everywhere, atHome *store.Store) *store.Store {
	if !s.KeysSecret.Place().IsNamed() {
		return everywhere // which learns home's account from it
	}
	return atHome
}

// newTable returns nil if there is no table, or no other place for it to be about.
func newTable(s settings.Settings, config aws.Config) *protection.Table {
	if !s.Places.Several() || s.Places.Table == "" {
		return nil
	}
	config.AccountIDEndpointMode = aws.AccountIDEndpointModeDisabled // so that its host is known before the first call
	client := sync.OnceValue(func() *dynamodb.Client { return dynamodb.NewFromConfig(config) })
	return &protection.Table{Name: s.Places.Table, Client: client}
}

// tableURL returns where the table's calls go. It is empty if the SDK cannot tell, which the first call then reports.
func tableURL(table *protection.Table) *url.URL {
	o := table.Client().Options()
	endpoint, _ := o.EndpointResolverV2.ResolveEndpoint(context.Background(), dynamodb.EndpointParameters{
		Region: &o.Region, Endpoint: o.BaseEndpoint,
	})
	return &endpoint.URI
}

// run makes one try of a job, and starts the sweep that it must wait for, if there is one.
func (a *App) run(ctx context.Context, req job.Request) job.Attempt {
	attempt := rules.WithSent(a.runByKind(ctx, req), req.Progress)
	if attempt.NeedsSweep {
		attempt.Result = a.Sweep.StartFor(ctx, req.Origin, attempt.Result)
	}
	return attempt
}

// runByKind gives each kind of job to its package.
func (a *App) runByKind(ctx context.Context, req job.Request) job.Attempt {
	switch j := req.Job.(type) {
	case job.Revoke:
		return a.Revoker.Run(ctx, req, j)
	case job.Leak:
		return a.leaks.Leak(ctx, req, j)
	case job.Search:
		return a.leaks.Search(ctx, req, j)
	case job.CheckAfterEvent:
		return a.Verify.CheckAfterEvent(ctx, req)
	case job.Verify:
		return a.Verify.Verify(ctx, req)
	case job.Inspect:
		return a.Inspect.Run(ctx, j)
	case job.EndDate:
		return a.Sweep.EndDate(ctx, req, j)
	case job.EndGrace:
		return a.Sweep.EndGrace(ctx, req)
	case job.Schedule:
		return job.Attempt{Result: a.Sweep.RunQueued(ctx, req.Origin, j)}
	case job.CheckDeletion:
		return job.Attempt{Result: a.Sweep.CheckDeletion(ctx, req), Progress: req.Progress}
	}
	panic(fmt.Sprintf("no package runs a %T", req.Job))
}

// Worker returns the queue's worker. replay carries out an event whose invocation had failed.
func (a *App) Worker(replay func(context.Context, queue.Invocation) error) *queue.Worker {
	return &queue.Worker{
		Queue: a.Queue, Engine: a.Engine, Finder: a.Settings.Providers.Finder, HasPlaces: a.Store.Places.Several(),
		Replay: replay, Overdue: a.noteOverdue, Waiting: a.Sweep.Waiting,
	}
}

func (a *App) noteOverdue(from job.Origin) {
	a.Reporter.Note("Request Overdue", "Overdue", map[string]string{"request_id": from.ID, "sender": from.Sender, "actor": from.Actor})
}

// ownTokens returns the github_token, without which revoker could read no alert.
func (a *App) ownTokens(ctx context.Context) ([]token.Token, error) {
	if a.Keys.Secret == "" {
		return nil, nil
	}
	entries, err := a.Keys.Get(ctx)
	return slice.Map(entries[keys.GitHubToken], a.Settings.Providers.Finder.Token), err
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

// commandFlags returns the flags with which the command line does as this App would.
func commandFlags(s settings.Settings, region string) (flags []string) {
	if stack, ok := strings.CutPrefix(s.MetricsNamespace, report.StackNamespace); ok {
		return []string{"--stack", stack, "--region", region}
	}
	add := func(setting settings.Setting, items ...string) {
		if value := strings.Join(items, ","); value != setting.Default {
			flags = append(flags, "--"+setting.Flag, value)
		}
	}
	if !s.Delete {
		add(settings.OnRevoked, "mark")
	}
	add(settings.Prefixes, s.Prefixes...)
	add(settings.Providers, s.Providers.On()...)
	add(settings.Accounts, s.Places.AccountItems()...)
	add(settings.Regions, s.Places.Regions...)
	if len(s.Places.AccountItems()) > 0 {
		add(settings.MemberRole, s.Places.MemberRole)
	}
	if s.Places.Several() {
		add(settings.Table, s.Places.Table)
	}
	return flags
}
