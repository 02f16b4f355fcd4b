package rules

import (
	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/token"
)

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

// NoSuchSecret is the result for a secret that does not exist.
func NoSuchSecret() job.Result {
	return job.Ended(job.NotFound, "There is no such secret in this account and region.")
}

func superseded(s Snapshot, t Task) job.Result {
	return job.Ended(job.Superseded, "The secret has changed since this request first arrived, and its value may not be the one "+
		"that was meant, so %s. A token may still be live. Run `revoker show %s --check`, and send a new request: "+
		"for the secret, or with version_stage AWSPREVIOUS (--previous) for the value that was replaced.",
		t.nothingRevoked(), NameInCommand(s.Description))
}

// nothingRevoked is the clause for a try that sends no token.
func (t Task) nothingRevoked() string {
	if len(t.Progress.Sent) > 0 {
		return "nothing more was revoked"
	}
	return "nothing was revoked"
}

// HowToRestore says how to undo a secret's deletion.
func HowToRestore(d secret.Description) job.Reason {
	return job.Because("The secret is scheduled for deletion. To undo that, run `revoker restore %s` or `aws "+
		"secretsmanager restore-secret --secret-id %s`.", d.Address(), d.ForAWSCommand())
}

func howToRotate(d secret.Description) job.Reason {
	if d.Away {
		return "Turn that on again in its own account and region."
	}
	return job.Because("To turn that on again, run `revoker rotate %s`.", d.Name)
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
