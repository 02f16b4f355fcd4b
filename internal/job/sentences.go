package job

import (
	"fmt"
	"strings"
)

// sentences is the one place where a reason becomes words.
var sentences = map[Code]string{
	Confirmed:          "%s confirmed the revocation.",
	DeadAlready:        "Every token was dead already.",
	NotConfirmed:       "%s has not confirmed the revocation (%s), so a token may still be live.",
	StillLive:          "%s accepted the revocation, but the token is not yet shown to be dead.",
	ProviderRefused:    "%s refused (%s), so a token may still be live. %s",
	UnknownToProvider:  "%s does not know the token (%s). %s",
	UnusualShape:       "%s does not know the value %s (%s), and it does not have a token's usual shape. It may be cut off, or pasted with other text, so the real token may be live. Find the whole token, and revoke that.",
	Advice:             "%s",
	IgnoredPlaceholder: "The value %s is a placeholder, not a token.",
	IgnoredPiece:       "The value %s is only the beginning of another token.",
	PassedOver:         "The %s token %s was not revoked: %s.",
	PairMayBeRenewed:   "The installation may still have a live token: %v.",
	NotTested:          "%s did not say whether a token is live (%s).",
	OwnerNotLearned:    "The owner of the %s token %s could not be learned (%s), so it was not revoked.",
	Verbatim:           "%s",

	OutsidePrefixes: "The secret is outside the prefixes (%s), which REVOKER_PREFIXES sets.",
	IsKeysSecret:    "This is revoker's keys secret, which it never changes.",
	NoSuchSecret:    "There is no such secret in this account and region.",
	SecretProtected: "The secret has the tag revoker:protected, so nothing was revoked. To go ahead, first run `revoker protect %s --off`.",
	TokenProtected:  "The token %s is also in %s, which has the tag revoker:protected, so nothing was revoked. To go ahead, first run `revoker protect %[2]s --off`.",
	OwnToken:        "The token %s is the github_token in revoker's keys secret, so nothing was revoked. Store a new github_token, and send the request again.",
	NewerValue:      "Someone stored a new value after this request first arrived, so nothing was revoked. To revoke the token that it replaced, send a new request with version_stage AWSPREVIOUS (--previous).",
	HoldsNoToken:    "The secret holds no token.",
	NoTokenAtKey:    "The secret holds no token at that key. A dry run with no key lists the keys that have one.",
	NothingReplaced: "AWSPREVIOUS holds no replaced token to revoke.",
	ProviderOff:     "The token %s was not revoked, because %s is not in REVOKER_PROVIDERS.",
	DeletedUnproven: "Nothing shows that the tokens are dead, and a deleted secret cannot be read. Restore it, and send the request again.",
	TagProblem:      "%s",

	Exchanged:          "it was exchanged for a rotating token, and revoking it would force a reinstall",
	StillInUse:         "the current value holds it too",
	OwnerUnclear:       "revoker cannot tell whether it renews the token at that key",
	NoRevokeCall:       "no API call revokes a webhook URL",
	ProtectedElsewhere: "the protected secret %s holds it too",
	ProtectedExample:   "it looks like a placeholder, and the protected secret %s holds it too",

	CurrentInUse:       "its current value is in use",
	StoredSince:        "someone stored a new value after the request arrived",
	OtherTokens:        "%s holds other tokens%s, which were not revoked",
	OwnerSaysMark:      "its tag revoker:on-revoked says so",
	SettingSaysMark:    "REVOKER_ON_REVOKED is mark",
	HoldsMore:          "%s holds more than %s tokens%s",
	HoldsOffToken:      "%s holds a %s token%s, and that provider is off",
	HasReplicas:        "it has replicas",
	IsReplica:          "it is a replica, which takes no tags",
	ServiceOwns:        "the service %s owns it",
	StackOwns:          "a CloudFormation stack owns it",
	OlderToken:         "%s holds a %s token%s, %s, that is not known to be dead (%s)",
	EarlierRequest:     "an older version holds a token that an earlier request has not yet revoked",
	VersionUnread:      "its older versions could not all be read (%v)",
	NotAllDead:         "a token may still be live",
	NoRoomForTags:      "it has no room for revoker's tags",
	DeletionRejected:   "%v",
	ProtectedMeanwhile: "someone protected it meanwhile",

	Kept:                "The secret is kept, because %s.",
	AlsoKept:            "It is also kept because %s.",
	KeptAs:              "The secret is kept, with the status %s.",
	LeftAsItIs:          "The secret is left as it is, because %s.",
	HowToRevokePrevious: "To revoke that token, run `revoker revoke %s --previous`.",
	HowToRevokeVersion:  "To revoke that version's tokens, run `aws secretsmanager get-secret-value --secret-id %s --version-id %s --query %s --output text | revoker leak`.",
	HowToDelete:         "Once nothing in it is live or needed, delete it with `aws secretsmanager delete-secret --secret-id %s --recovery-window-in-days %d`.",
	HowToRestore:        "The secret is scheduled for deletion. To undo that, run `revoker restore %[1]s` or `aws secretsmanager restore-secret --secret-id %[1]s`.",
	DeletionUndone:      "revoker deleted the secret and restored it, because %s.",
	RestoredNewerValue:  "Someone stored a new value while revoker was deleting the secret, so revoker restored it.",
	RotationTurnedOff:   "Deleting it turned its rotation off. To turn that on again, run `revoker rotate %s`.",
	NothingChanged:      "This was a dry run: nothing was changed.",
	WouldDelete:         "The secret would be deleted.",
	WouldKeep:           "The secret would be kept, because %s.",
	WouldCheckDeletion:  "Someone stored a new value while revoker was deleting the secret. If it is still deleted, it would be restored.",
	CannotPredict:       "Without that answer, revoker cannot tell what would happen to the secret.",

	CannotRead:           "The secret could not be read: %v.",
	CannotReadVersions:   "The secret's older versions could not be read, and may hold a live token: %v.",
	CannotCheckProtected: "The protected secrets could not be read, so nothing was revoked: %v.",
	CannotMark:           "The secret's status could not be written: %v.",
	CannotDelete:         "The secret's deletion is not finished: %v.",
	CannotRestore:        "Someone stored a new value while revoker was deleting the secret, and revoker could not restore it: %v.",
	CannotList:           "The secrets could not be listed: %v.",
	CannotFinishSearch:   "The search is not finished: %v.",
	CannotStartSearch:    "The secrets that hold the token have not been cleaned up: %v.",
	CannotReadAlert:      "The alert could not be read: %v.",
	CannotResolveAlert:   "The alert could not be resolved: %v.",
	CannotReadMessage:    "A queue message cannot be read: %v. It will end in the dead-letter queue.",
	MessagePanicked:      "A bug in revoker stopped the work on a queue message (panic: %v). It will be tried again.",
	CannotReplay:         "An event that was sent back from the dead-letter queue has failed again: %v.",
	CannotQueue:          "It could not be queued: %v.",
	CannotChange:         "The secret was not changed: %v.",

	InQueue:            "It is in the queue, which will finish it.",
	WillRetry:          "It will be tried again.",
	SendAgain:          "Nothing is retrying it: send the request again.",
	RunAgain:           "Nothing is retrying it: run the command again.",
	HoldersFollow:      "Each secret that holds it gets a result of its own.",
	AlertResolved:      "The alert is resolved.",
	AlertHasNoToken:    "The alert's value is not a token of a provider that is on.",
	SearchRepeats:      "No secret under the prefixes (%s) was found to hold the token. Listing lags, so the search is repeated in five minutes.",
	NoHolder:           "No secret under the prefixes (%s) has the token in its current value. No other secret was searched.",
	SomeUnread:         "Some secrets could not be read, and get a search of their own.",
	NoMatchForIncident: "No secret under the prefixes (%s) holds the incident's token, so nothing was revoked. Paste the token into `revoker leak`.",
	NoSecretForTeam:    "No secret under the prefixes (%s) was found for %s.",

	HintFoundNothing:    "Slack sent an event about this workspace, but calls none of the secret's tokens dead.",
	StatusCleared:       "The secret's tokens are live, so its status was cleared.",
	FoundDeadToken:      "The secret holds a dead token, and its status is now %s. Store a new token, or clear the secret away with `revoker revoke %s`.",
	RunSummary:          "Secrets listed: %d. Jobs: %d. Findings: %d.",
	ProtectedUnreadable: "No token can be revoked while this protected secret cannot be read: %v. Let the functions read it (for its own KMS key, add the key to the stack), or take the protection off.",
	PendingTooLong:      "A revocation has been pending for over an hour, so a token may still be live. Run `revoker revoke %s`.",
	RotationLate:        "The rotation is overdue, and a rotating token lasts 12 hours. Read RotationFunction's log, then run `revoker rotate %s`.",
	RotationOrphaned:    "revoker rotated this secret before, but it names another rotation function (%s), perhaps of a deleted stack. To take it back, run `revoker rotate %s`.",
	Rotating:            "Secrets Manager is rotating the secret.",
	RotatingFromNow:     "It will be rotated every 4 hours.",
	RotationTakenBack:   "The secret now uses this stack's rotation function.",
	RotatedRecently:     "The secret was rotated in the last ten minutes, so nothing was done. If its rotation is off, ask again after that.",
	RotationNotStarted:  "The rotation was not started: %v.",
	StepFailed:          "The step %s failed: %v.",
	PairsRenewed:        "Tokens renewed and stored: %d.",
	RenewalProblem:      "But %v.",

	PairIsRevoked:       "the %s token at %q is revoked",
	PairIsWanted:        "the %s token at %q was skipped, because it is waiting to be revoked",
	PairIsEncoded:       "the %s token at %q was skipped, because it is encoded (as in base64) and could not be written back",
	PairIsNoConfig:      "the %s token at %q was skipped, because revoker:client is config and it is no configuration token",
	PairsUnclear:        "the tokens at %s were skipped, because revoker cannot tell which belong together; name them alike, as in bot_token and bot_refresh_token",
	PairNotRenewed:      "the %s token at %q was not renewed (%s)",
	PairOfOtherKind:     "the %s token at %q was not replaced, because the refresh token beside it gave a %s token; the new refresh token is stored",
	OtherValueIsCurrent: "another value was stored meanwhile and stays current; the new tokens are in the version %s",

	Interrupted:      "Interrupted before it was tried.",
	DidYouMean:       "Did you mean %s?",
	AddPrefix:        "To allow it, add `--prefixes %s`.",
	NowProtected:     "The secret is protected. Copies of its tokens elsewhere are protected within six minutes.",
	NowUnprotected:   "The secret is not protected. Copies of its tokens elsewhere may stay protected for six minutes.",
	EndDateIs:        "The first sweep after %s revokes the secret's tokens.",
	EndDateRemoved:   "The secret has no end date.",
	EndDateHasPassed: "Its end date has passed, so the next sweep revokes it.",
	EndDateUsed:      "But that date has been acted on already, and is not again. Give another.",
	ProtectionWins:   "But the secret is protected, so nothing is revoked until that is taken off.",
	NotDeleted:       "The secret is not scheduled for deletion, so nothing was done.",
	RestoredByHand:   "The secret is restored. Tokens that were revoked stay dead, so store new ones.",
}

// String returns the reason's sentence or clause.
func (r Reason) String() string {
	if r.IsZero() {
		return ""
	}
	return fmt.Sprintf(sentences[r.Code], r.Details...)
}

// MarshalText returns the reason's sentence or clause.
func (r Reason) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText takes a sentence that another process has made.
func (r *Reason) UnmarshalText(text []byte) error {
	*r = Because(Verbatim, string(text))
	return nil
}

// Join returns the reasons' sentences or clauses, with sep between them.
func Join(reasons []Reason, sep string) string {
	var parts []string
	for _, reason := range reasons {
		parts = append(parts, strings.TrimSpace(reason.String()))
	}
	return strings.Join(parts, sep)
}
