package cli

import (
	"context"
	"crypto/rand"
	"io"
	"strings"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"

	"revoker/internal/app"
	"revoker/internal/cli/catalog"
	"revoker/internal/cli/display"
	"revoker/internal/cli/terminal"
	"revoker/internal/engine"
	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/settings"
)

// local carries out requests with the user's own credentials.
type local struct {
	*app.App
	session   *session
	followUps *followUps
	policy    engine.Policy
	env       environment
	names     func() []string     // of all secrets at home, listed on first use
	home      func() secret.Place // asked for on first use
}

func newID() string { return "cli-" + rand.Text() }

func (s *session) newLocal(ctx context.Context, env environment, set settings.Settings, config aws.Config) *local {
	policy := engine.AtTerminal
	if !env.workerAgrees(set) {
		policy = policy.KeepingAll()
	}
	handedOn := &followUps{}
	commandLine := &app.CommandLine{FollowUps: handedOn, Warn: s.warnNotRecorded, Flags: s.commandFlags(env, config.Region)}
	if env.stack != nil {
		commandLine.WriteLog = env.stack.Log().Write
	}
	if env.stack != nil && set.QueueURL == env.ofStack(settings.QueueURL) {
		commandLine.DeadLetterURL = env.stack.DeadLetterURL()
	}
	a := app.New(set, app.Options{AWS: config, Transport: s.transport, Log: io.Discard, CommandLine: commandLine})
	names := sync.OnceValue(func() []string {
		listed, _ := catalog.All(ctx, a.Store) // then nothing is suggested
		return catalog.Names(listed)
	})
	home := sync.OnceValue(func() secret.Place {
		at, _ := a.Store.Places.Home(ctx) // then advice names more than it needs to
		return at
	})
	return &local{App: a, session: s, followUps: handedOn, policy: policy, env: env, names: names, home: home}
}

func (s *session) warnNotRecorded(what string, err error) {
	s.SayOnce(what, "Warning: results are not being %s: %v.", what, err)
}

// sayWhereRecorded tells a user with no stack what is left of this run afterwards.
func (l *local) sayWhereRecorded() {
	if l.env.stack == nil {
		l.session.Say("Recorded only in the secrets' tags%s. With --stack, `revoker history` has every result.",
			terminal.Labelled(" and on the event bus ", l.Settings.EventBus, ""))
	}
}

func (l *local) runner(policy engine.Policy) runner {
	return runner{screen: l.session.Screen, providers: l.session.providers, engine: l.Engine, policy: policy}
}

// printResult prints the one result of a command that lists no tokens.
func (l *local) printResult(result job.Result) {
	display.Result(l.session.Screen, l.withAdvice(result))
}

// withAdvice adds what only the command line can know to a result about a wrong name: the near name, or the flag to add.
func (l *local) withAdvice(result job.Result) job.Result {
	missing := result.Outcome == job.NotFound && result.SecretID != ""
	outside := result.Outcome == job.OutOfScope && result.Outside != job.KeysSecret
	if result.Reasons == nil || !missing && !outside {
		return result
	}
	id := secret.Address(result.SecretID)
	if result.Outside == job.UnlistedPlace {
		return l.aboutUnlisted(result, l.Store.Places.Locate(id))
	}
	name := id.Name()
	near := name // the names at home say nothing of another place
	if !l.isAway(id) {
		near = catalog.Nearest(name, l.names())
	}
	if near != name && fingerprintShape.MatchString(name) {
		return aboutFingerprint(result, name)
	}
	if near != "" && near != name {
		result = result.Because("Did you mean %s?", near)
	}
	if outside && settings.IsName(name) {
		list := strings.Join(append([]string{settings.TopFolder(name)}, l.Settings.Prefixes...), ",")
		if strings.Contains(list, "*") { // the shell would expand it
			list = "'" + list + "'"
		}
		result = result.Because("To allow it, add `--prefixes %s`.", list)
	}
	return result.Written()
}
