package rules

import (
	"regexp"
	"slices"
	"sync"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/slice"
)

// Preview is the dry run. It calls Decide with the verdicts that the tests predict, and so cannot disagree with a real run.
func Preview(s Snapshot, t Task, tested Verdicts) job.Attempt {
	predicted := tested
	predicted.Tokens = slice.Map(tested.Tokens, s.predict)
	result := previewOf(s, t, tested, Decide(s, t, predicted))
	result.Versions = s.Pin
	result.Arguments = commandFor(s, t, result)
	progress := t.Progress
	progress.Pin = s.Pin
	return job.Attempt{Result: result, Progress: progress}
}

func previewOf(s Snapshot, t Task, tested Verdicts, plan Plan) job.Result {
	would := plan.Marked
	doubt := withUnread(s, t, job.Result{})
	result := withSkipped(Tested(tested.Tokens), tested.Skipped)
	switch {
	case would.Outcome == job.NoToken:
		return would
	case doubt.Unfinished:
		result.Outcome = job.Pending
		result.OnlyTested = false
		result.Unfinished = true
		result.Denied = doubt.Denied
		result.Reasons = doubt.Reasons
		result.Advice = nil
		return result
	case would.Outcome == job.Pending, would.Outcome == job.Refused:
		return result.Because("Without that answer, revoker cannot tell what would happen to the secret.")
	case plan.Delete:
		result.Would = job.Deleted
		return result
	}
	why := plan.Keep.Reason
	if why == "" { // no token that it holds now can be revoked
		why = "AWSCURRENT holds other tokens, which were not revoked"
	}
	result.Would = would.Written().Secret
	keepsStatus := tags.CurrentStatus(plan.Changes.Applied()).Status == tags.CurrentStatus(s.Description).Status
	if would.Outcome == job.AlreadyRevoked && keepsStatus {
		result.Would = job.Untouched
	}
	return result.Because("The secret would be kept, because %s.", why)
}

// predict returns a tested token with the answers that its revocation would get.
func (s Snapshot) predict(t TokenState) TokenState {
	hear := func(t TokenState, says provider.Evidence) TokenState {
		return Judge(t, provider.Answer{Says: says}, s.Settings, s.Now)
	}
	mayWork := t.Status == job.StatusLive || t.Status == job.StatusUnchecked
	switch {
	case !t.Value.Revocable():
		return hear(t, provider.NoRevocation)
	case !t.Issuer.NeedsProof && mayWork:
		return hear(t, provider.Revoked)
	case t.Status == job.StatusUnchecked:
		return hear(t, provider.Accepted)
	case t.Issuer.NeedsProof && (mayWork || t.Status == job.StatusUnconfirmed):
		return hear(hear(t, provider.Accepted), provider.Unknown)
	}
	return t
}

var (
	// plainKey matches a key that stays as it is in a shell, a mail and a terminal. Any other is kept out of a command.
	plainKey = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\w[\w./-]{0,99}$`) })
	// plainStart matches a name that cannot be taken for a flag.
	plainStart = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[\w/]`) })
)

// commandFor returns the command that revokes what the dry run of a task has shown, or nil if there is none.
func commandFor(s Snapshot, t Task, shown job.Result) job.Command {
	if !s.pinnedIsCurrent() { // a command would be about the newer value
		return nil
	}
	command := job.Command{"revoke", NameInCommand(s.Description)}
	if t.Which.IsReplaced() {
		command = command.With("--previous")
	}
	isWholeValue := t.Which.Mode == job.All || t.Which.Mode == job.Replaced && len(t.Which.Fingerprints) == 0
	isAtKey := func(token job.TokenResult) bool { return token.Key == t.Which.Key } // a result's keys are fit to print
	switch {
	case isWholeValue && t.Which.Key == "":
		return command
	case plainKey().MatchString(t.Which.Key) && slices.ContainsFunc(shown.Tokens, isAtKey):
		return command.With("--key", t.Which.Key)
	case len(shown.Tokens) == 0:
		return nil
	}
	for _, token := range shown.Tokens {
		command = command.With("--token", token.Fingerprint)
	}
	return command
}

// NameInCommand returns the secret's address, or its ARN if its name would not do as an argument.
func NameInCommand(d secret.Description) string {
	if plainStart().MatchString(d.Name) {
		return string(d.Address())
	}
	return string(d.ARN)
}

// AWSCommand returns a command of the AWS CLI about the secret. That needs the region, which it does not take from an ARN.
func AWSCommand(action string, d secret.Description, arguments ...string) job.AWSCommand {
	command := job.AWSCommand{"secretsmanager", action, "--secret-id", NameInCommand(d)}
	return command.With(arguments...).With("--region", d.ARN.Place().Region)
}
