package cli

import (
	"crypto/rand"
	"io"
	"slices"

	"github.com/aws/aws-sdk-go-v2/aws"

	"revoker/internal/app"
	"revoker/internal/engine"
	"revoker/internal/settings"
)

// local carries out requests with the user's own credentials.
type local struct {
	*app.App
	screen    *screen
	followUps *followUps
	policy    engine.Policy
	hasLog    bool // there is a stack, whose log gets the results
}

func newID() string { return "cli-" + rand.Text() }

func (s *session) newLocal(set settings.Settings, config aws.Config) *local {
	l := &local{screen: &s.screen, followUps: &followUps{}, policy: engine.AtTerminal, hasLog: s.stack != nil}
	if !s.workerAgrees(set) {
		l.policy = l.policy.KeepingAll()
	}
	commandLine := &app.CommandLine{FollowUps: l.followUps, Warn: s.warnNotRecorded}
	if s.stack != nil {
		commandLine.WriteLog = s.stack.Log().Write
	}
	if s.stack != nil && set.QueueURL == s.stackVariable("REVOKER_QUEUE_URL") {
		commandLine.DeadLetterURL = s.stack.DeadLetterURL()
	}
	l.App = app.New(set, app.Options{AWS: config, Transport: s.transport, Log: io.Discard, CommandLine: commandLine})
	return l
}

func (s *screen) warnNotRecorded(what string, err error) {
	s.sayOnce(what, "Warning: results are not being %s: %v.", what, err)
}

// workerAgrees reports whether the queue's worker, which has settings of its own, would finish a job as it was asked for here.
func (s *session) workerAgrees(set settings.Settings) bool {
	if s.stack == nil {
		return set.Delete // it is not known, but must not delete what was to be kept
	}
	theirs, err := policyOf(s.stackVariable)
	return err == nil && theirs.Delete == set.Delete && theirs.RecoveryDays == set.RecoveryDays && theirs.TrustInvalidAuth == set.TrustInvalidAuth &&
		slices.Equal(theirs.Prefixes, set.Prefixes) && slices.Equal(theirs.Providers.On(), set.Providers.On())
}

// sayWhereRecorded tells a user with no stack what is left of this run afterwards.
func (l *local) sayWhereRecorded() {
	if !l.hasLog {
		l.screen.say("Recorded only in the secrets' tags%s. With --stack, `revoker history` has every result.",
			when(l.Settings.EventBus != "", " and on the event bus "+l.Settings.EventBus))
	}
}

func (l *local) runner() runner { return runner{screen: l.screen, engine: l.Engine, policy: l.policy} }
