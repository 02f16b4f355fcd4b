package rules

import (
	"cmp"
	"errors"
	"strings"

	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/slice"
	"revoker/internal/token"
)

// ranks are in the order of docs/internals/evidence.md: the first that any token has is the outcome.
var ranks = []struct {
	status  job.TokenStatus
	outcome job.Outcome
}{
	{job.StatusPending, job.Pending},
	{job.StatusRefused, job.Refused},
	{job.StatusUnconfirmed, job.Unconfirmed},
	{job.StatusUnsupported, job.Unsupported},
	{job.StatusRevoked, job.Revoked},
	{job.StatusDead, job.AlreadyRevoked},
}

// outcomeOf returns the outcome, and the tokens that have its status. With no real token it is job.NoToken.
func outcomeOf(ts TokenStates) (job.Outcome, TokenStates) {
	ts = ts.Without(TokenState.Ignored)
	deciding := ts.Without(TokenState.refusalDecidesNothing)
	if len(deciding) > 0 {
		ts = deciding // with none, a refusal is all that the provider has said
	}
	for _, rank := range ranks {
		causes := ts.withStatus(rank.status)
		if len(causes) > 0 {
			return rank.outcome, causes
		}
	}
	return job.NoToken, nil
}

// Conclude returns the result of having asked the providers to revoke the tokens.
func Conclude(ts TokenStates) job.Result {
	outcome, causes := outcomeOf(ts)
	result := ts.Result(outcome)
	switch outcome {
	case job.NoToken: // the caller knows where there was none
		return withIgnored(result, ts)
	case job.Revoked:
		result = result.Because("%s confirmed the revocation.", titles(causes))
	case job.AlreadyRevoked:
		result = result.With(deadAlready)
	default:
		result = result.With(whyNotDead(causes[0]))
	}
	return withIgnored(result, ts)
}

// Result returns a result that lists the tokens, and is unfinished while a provider has not answered for one.
func (ts TokenStates) Result(outcome job.Outcome) job.Result {
	result := job.Result{Outcome: outcome}
	for _, t := range ts {
		result.Tokens = append(result.Tokens, t.TokenResult)
		if t.Status == job.StatusPending && !t.Settled {
			result.Unfinished = true
			result.Wait = max(result.Wait, t.Wait)
		}
	}
	return result
}

// Tested returns the result of a dry run, before anything is said of a secret.
// It is never unfinished: a token for which the provider did not answer is unchecked.
func Tested(ts TokenStates) job.Result {
	result := ts.Result(job.DryRun)
	result.OnlyTested = true
	result.Unfinished = false
	for i, t := range ts {
		result.Tokens[i].ByHand = !t.Value.Revocable() && !t.Ignored()
		if t.isUnanswered() {
			result.Tokens[i].Status = job.StatusUnchecked
		}
	}
	unanswered := ts.Where(TokenState.isUnanswered)
	if len(unanswered) > 0 {
		result = result.With(notTested(unanswered[0]))
	}
	doubtful := ts.withStatus(job.StatusUnconfirmed).Without(TokenState.refusalDecidesNothing).Without(TokenState.canBeProved)
	if len(doubtful) > 0 {
		result = result.With(whyNotDead(doubtful[0]))
	}
	return withIgnored(result, ts)
}

func (t TokenState) isUnanswered() bool {
	return t.Status == job.StatusPending || t.Status == job.StatusRefused
}

func notTested(t TokenState) job.Reason {
	return job.Because("%s did not say whether a token is live (%s).", t.Issuer.Title, t.problem())
}

// canBeProved reports whether the 401 that the token gets would be proof, once its revocation is accepted.
func (t TokenState) canBeProved() bool {
	return t.Issuer.NeedsProof && t.Memory.From(t.Heard.Answer().Host).Has(provider.Live)
}

// whyNotDead gives the cause and the next step for a token that may be live.
func whyNotDead(t TokenState) job.Reason {
	issuer := t.Issuer
	switch {
	case t.AwaitsProof():
		return job.Because("%s accepted the revocation, but the token is not yet shown to be dead.", issuer.Title)
	case t.Status == job.StatusPending:
		return job.Because("%s has not confirmed the revocation (%s), so a token may still be live.", issuer.Title, t.problem())
	case t.Status == job.StatusRefused:
		advice := cmp.Or(issuer.Refusals[t.Error], issuer.ByHand)
		return job.Because("%s refused (%s), so a token may still be live. %s", issuer.Title, t.problem(), advice)
	case t.Status == job.StatusUnsupported, t.Error == job.NoProof:
		return job.Reason(t.Value.Format().Advice)
	case t.Shape != "":
		return job.Because("%s does not know the value %s (%s), and it does not have a token's usual shape. "+
			"It may be cut off, or pasted with other text, so the real token may be live. "+
			"Find the whole token, and revoke that.", issuer.Title, t.Fingerprint, t.Error)
	}
	return job.Because("%s does not know the token (%s). %s", issuer.Title, t.Error, issuer.WhyUnknown)
}

// problem is the provider's code, with the host and what happened if the provider did not answer.
func (t TokenState) problem() string {
	if t.Cause != "" {
		return t.Error + ": " + t.Cause
	}
	return cmp.Or(t.Error, string(t.Status))
}

// mostNamed bounds the tokens that a message names one by one. The result's lists have them all.
const mostNamed = 5

func withIgnored(result job.Result, ts TokenStates) job.Result {
	ignored := ts.Where(TokenState.Ignored)
	for _, t := range slice.First(ignored, mostNamed) {
		switch t.Looks {
		case token.Piece:
			result = result.Because("The value %s is only the beginning of another token.", t.Fingerprint)
		case token.Overlong:
			result = result.Because("The value %s is the token %s with other text after it.", t.Fingerprint, t.Value.Beginning())
		default:
			result = result.Because("The value %s is a placeholder, not a token.", t.Fingerprint)
		}
	}
	return result
}

func withSkipped(result job.Result, skipped []job.Skipped) job.Result {
	result.Skipped = skipped
	for _, t := range slice.First(skipped, mostNamed) {
		result = result.Because("The %s token %s was not revoked: %s.", t.Kind, t.Fingerprint, t.Reason)
	}
	return result
}

// titles names the tokens' providers.
func titles(ts TokenStates) string {
	names := slice.Map(ts.ByProvider(), func(theirs TokenStates) string { return theirs[0].Issuer.Title })
	return strings.Join(names, " and ")
}

// What could not be done, for job.Postponed, where more than one job says it.
const (
	CannotRead           = "The secret could not be read"
	CannotReadVersions   = "The secret's older versions could not be read, and may hold a live token"
	CannotCheckProtected = "The protected secrets could not be read, and no token is sent until they can"
	CannotMark           = "The secret's status could not be written"
)

// Sentences that more than one rule or job says.
const (
	deadAlready        job.Reason = "Every token was dead already."
	storedSinceRequest job.Reason = "someone changed its value after the request arrived"
	isReplica          job.Reason = "it is a replica, which takes no tags"
)

// WhyNotOpen says why no work can be done on a secret, given its description or the failure to get that. It has no Outcome if it can.
func WhyNotOpen(d secret.Description, err error, set settings.Settings) job.Result {
	switch {
	case errors.Is(err, fault.ErrNotFound):
		return job.Result{Outcome: job.NotFound, Wording: job.Wording{IsMissing: true}}
	case errors.Is(err, fault.ErrUnlisted):
		return job.Result{Outcome: job.OutOfScope, Outside: job.UnlistedPlace}.Because("The secret was left alone, since %v.", err)
	case err != nil:
		return job.Postponed(CannotRead, err)
	case !set.Covers(d.Addresses()...):
		return OutOfScope(set, d.Addresses()...)
	}
	return job.Result{}
}

func superseded(s Snapshot, t Task) job.Result {
	result := job.Ended(job.Superseded, "The secret has changed since this request first arrived, and its value may not be the one "+
		"that was meant, so %s. A token may still be live.", t.nothingRevoked())
	return result.Advise("Run", job.Command{"show", NameInCommand(s.Description), "--check"},
		", and send a new request: for the secret, or with version_stage AWSPREVIOUS (--previous) for the value that was replaced.")
}

// protectedBy returns a refusal with the command that lifts the protection of this secret.
func protectedBy(holder string, refusal job.Result) Selection {
	command := job.Command{"protect", holder, "--off"}
	if strings.HasPrefix(holder, "-") { // it would be taken for a flag
		return Selection{Refusal: refusal.Because("To go ahead, first take the tag off.")}
	}
	return Selection{Refusal: refusal.Advise("To go ahead, first run", command, ".")}
}

// nothingRevoked is the clause for a try that sends no token.
func (t Task) nothingRevoked() string {
	if len(t.Progress.Sent) > 0 {
		return "nothing more was revoked"
	}
	return "nothing was revoked"
}

// HowToRestore says how to undo a secret's deletion.
func HowToRestore(d secret.Description) job.Advice {
	return job.Advice{
		Before: "The secret is scheduled for deletion. To undo that, run", Command: job.Command{"restore", NameInCommand(d)}, After: ".",
		AWS: AWSCommand("restore-secret", d),
	}
}

func howToRotate(d secret.Description) job.Advice {
	if d.Away {
		return job.Advice{Before: "Turn that on again in its own account and region."}
	}
	return job.Advice{Before: "To have revoker rotate it, run", Command: job.Command{"rotate", NameInCommand(d)}, After: "."}
}

// ProtectedUnreadable says what follows from a protected secret that cannot be read.
func ProtectedUnreadable(err error) job.Reason {
	return job.Because("No token can be revoked while this protected secret cannot be read: %v. "+
		"Let the functions read it (for its own KMS key, add the key to the stack), or take the protection "+
		"off.", err)
}

// ServiceOwns says why a secret that an AWS service manages is left alone.
func ServiceOwns(d secret.Description) job.Reason {
	return job.Because("the service %s owns it", d.Owner)
}

// ProviderIsOff says why a token was left, whose provider was turned off while its request waited.
func ProviderIsOff(t token.Token) job.Reason {
	return job.Because("The token %s may still be live, because %s is not in REVOKER_PROVIDERS.", t, t.Provider())
}

// ProtectedUnreadableAway is ProtectedUnreadable for a secret in another place than home.
func ProtectedUnreadableAway(err error) job.Reason {
	return job.Because("No secret in its place can be revoked while this protected secret cannot be read, and other places "+
		"know only what it held when it was last read: %v. Let revoker read it (for its own KMS key, add the key to "+
		"the member role), or take the protection off.", err)
}
