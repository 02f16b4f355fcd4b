package session

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"

	"revoker/internal/app"
	"revoker/internal/cli/catalog"
	"revoker/internal/cli/stack"
	"revoker/internal/cli/terminal"
	"revoker/internal/engine"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/protection"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/slice"
	"revoker/internal/store"
)

// searchTime is how long the search for stacks may take.
const searchTime = 10 * time.Second

// Local carries out requests with the user's own credentials.
type Local struct {
	*app.App
	Env    Environment
	Policy engine.Policy
	// Found are the stacks of this account and region, if none was named. Only their protection counts.
	Found     []FoundStack
	FollowUps *FollowUps

	session *Session
	aws     aws.Config
	names   func() []string // of all secrets at home, listed on first use
}

// A FoundStack is a stack that was not named, with what it protects.
type FoundStack struct {
	*stack.Stack
	Protection *protection.Protection
}

// Connect wires the rules to the user's AWS account. For a command that changes something, it says where that is.
func (s *Session) Connect(ctx context.Context) (*Local, error) {
	l, err := s.open(ctx)
	onlyLooks := !s.running.Protects && !s.running.HasNoDryRun
	if err != nil || onlyLooks {
		return l, err
	}
	caller := flow.Start(s.caller)
	var found []FoundStack
	if l.Env.Stack == nil && s.running.Protects && !s.noStack {
		found, err = s.findStacks(ctx, l.aws)
	}
	caller.Wait()
	if err != nil {
		return nil, err
	}
	l = s.NewLocal(ctx, l.Env, l.Settings, l.aws, found...)
	fmt.Fprintln(s.Stderr, terminal.Escape(l.whereabouts()))
	return l, nil
}

// open is Connect with no search for stacks, and says nothing.
func (s *Session) open(ctx context.Context) (*Local, error) {
	env, err := s.Environment()
	if err != nil {
		return nil, err
	}
	set, err := env.Settings()
	if err != nil {
		return nil, UsageError{err}
	}
	c, err := s.AWSConfig()
	if err != nil {
		return nil, err
	}
	return s.NewLocal(ctx, env, set, c), nil
}

// findStacks fails only if it has read a stack, and cannot tell what that protects.
func (s *Session) findStacks(ctx context.Context, c aws.Config) (found []FoundStack, _ error) {
	ctx, cancel := context.WithTimeout(ctx, searchTime)
	defer cancel()
	stacks, err := stack.Find(ctx, c, s.Table())
	if err != nil {
		s.Say("Warning: a stack may have been missed, with what it protects: %v.", err)
	}
	for _, deployed := range stacks {
		theirs, err := Environment{Stack: deployed, providers: s.Providers}.StackPolicy()
		if err != nil {
			return nil, fmt.Errorf("what the stack %s protects cannot be told (--no-stack goes on without it): %w", deployed.Name, err)
		}
		a := app.New(theirs, app.Options{AWS: c, Transport: s.Transport, Log: io.Discard, CommandLine: &app.CommandLine{}})
		found = append(found, FoundStack{Stack: deployed, Protection: a.Revoker.Protection})
	}
	return found, nil
}

// NewLocal makes no call.
func (s *Session) NewLocal(ctx context.Context, env Environment, set settings.Settings, c aws.Config, found ...FoundStack) *Local {
	l := &Local{Env: env, Policy: engine.AtTerminal, Found: found, FollowUps: &FollowUps{}, session: s, aws: c}
	flags := job.Flags{For: l.flagsFor, Profile: s.ProfileFlag()}
	commandLine := &app.CommandLine{FollowUps: l.FollowUps, Warn: s.WarnNotRecorded, Flags: flags, Home: l.Home}
	workerAgrees := env.workerAgrees(set)
	for _, other := range found {
		commandLine.AlsoProtected = append(commandLine.AlsoProtected, protection.Other{Protection: other.Protection, Stack: other.Name})
		workerAgrees = workerAgrees && other.Variables[settings.QueueURL.Variable] == set.QueueURL // or it overlooks what this one protects
	}
	if !workerAgrees {
		l.Policy = l.Policy.KeepingAll()
	}
	if l.Recorder() != nil {
		commandLine.WriteLog = l.Recorder().Log().Write
	}
	if env.Stack != nil && set.QueueURL == env.OfStack(settings.QueueURL) {
		commandLine.DeadLetterURL = env.Stack.DeadLetterURL()
	}
	l.App = app.New(set, app.Options{AWS: c, Transport: s.Transport, Log: io.Discard, CommandLine: commandLine})
	l.names = sync.OnceValue(func() []string {
		listed, _ := catalog.Under(ctx, l.Store, store.Filter{}, "") // then nothing is suggested
		return catalog.Names(listed)
	})
	return l
}

// Recorder returns the stack whose log records this run: the one that was named, or the only one that was found. It may be nil.
func (l *Local) Recorder() *stack.Stack {
	if len(l.Found) == 1 {
		return l.Found[0].Stack
	}
	return l.Env.Stack
}

// Home returns the user's own account and region. It has no account if STS does not answer.
func (l *Local) Home() secret.Place {
	return secret.Place{Account: l.session.caller().Account, Region: l.aws.Region}
}

func (l *Local) whereabouts() string {
	where := fmt.Sprintf("Account %s, region %s", cmp.Or(l.Home().Account, "not known"), l.aws.Region)
	names := slice.Map(l.Found, func(found FoundStack) string { return found.Name })
	switch {
	case l.Env.Stack != nil:
		return where + ", stack " + l.Env.Stack.Name + "."
	case len(names) > 0:
		return where + ", stack " + strings.Join(names, " and ") + " (for its protection)."
	case l.session.running.Protects && !l.Settings.Places.Several():
		return where + ", no stack: only protection here counts."
	}
	return where + ", no stack."
}

// WarnNotRecorded says once for each kind of record that it has failed.
func (s *Session) WarnNotRecorded(what string, err error) {
	s.SayOnce(what, "Warning: results are not being %s: %v.", what, err)
}

// Command returns a command that can be pasted as it stands, in backquotes.
func (l *Local) Command(command job.Command) string {
	return "`" + l.Engine.Flags.OnCommand(command).String() + "`"
}

func (l *Local) flagsFor(command job.Command) []string {
	s := l.session
	if found := l.foundFor(command); found != "" {
		return append(s.SettingFlags(command, settings.List{settings.AWSEndpoint}), "--stack", found, "--region", l.aws.Region)
	}
	flags := s.SettingFlags(command, s.Table())
	if s.region != "" || l.Recorder() != nil {
		flags = append(flags, "--region", l.aws.Region)
	}
	return flags
}

// foundFor returns the name of the stack that was found, if the command is about what that protects, rotates or has recorded.
func (l *Local) foundFor(command job.Command) string {
	for _, found := range l.Found {
		needsStack := command[0] == "protect" || command[0] == "rotate"
		isItsSecret := needsStack && found.Protection.Settings.Covers(secret.Address(command[1]))
		if isItsSecret || command[0] == "doctor" || command[0] == "history" {
			return found.Name
		}
	}
	return ""
}
