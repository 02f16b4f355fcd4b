package rules

import (
	"slices"
	"time"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/token"
)

// RenewablePairs says which of a value's pairs a rotation may renew, and why it must leave each of the others.
func RenewablePairs(d secret.Description, value secret.Value) (pairs []secret.StoredToken, problems []job.Reason) {
	for _, pair := range value.Pairs() {
		why := whyNotRenew(d, value, pair)
		if why == "" {
			pairs = append(pairs, pair)
		} else {
			problems = append(problems, job.Because("the %s token at %q %s", pair.Token.Kind(), pair.Key, why))
		}
	}
	var keys []string
	for _, found := range value.Unpaired() {
		keys = append(keys, found.Key)
	}
	if len(keys) > 0 {
		problems = append(problems, job.Because("the tokens at %q were skipped, because revoker cannot tell which belong together; "+
			"name them alike, as in bot_token and bot_refresh_token", slices.Compact(keys)))
	}
	return pairs, problems
}

func whyNotRenew(d secret.Description, value secret.Value, pair secret.StoredToken) job.Reason {
	access, refresh := pair.Token.Fingerprint(), pair.Refresh.Fingerprint()
	wanted, status := tags.WantedTokens(d), tags.Current(d).Status
	mayBeWanted := wanted[access] || wanted[refresh] || status == tags.Pending && len(wanted) == 0
	needsConfigToken := tags.ReadOwnerTags(d).Client == tags.ConfigClient
	isConfigToken := pair.Token.Rotating() && pair.Token.Kind() != token.Bot
	switch {
	case tags.DeadTokens(d)[refresh], status == tags.Revoked:
		return "is revoked"
	case mayBeWanted: // it must not escape
		return "was skipped, because it is waiting to be revoked"
	case !value.CanRenew(pair.Refresh):
		return "was skipped, because it is encoded (as in base64) and could not be written back"
	case !pair.Token.Beginning().IsZero():
		return "was skipped, because it is longer than usual, and other text may have run into it"
	case needsConfigToken && !isConfigToken:
		return "was skipped, because revoker:client is config and it is no configuration token"
	}
	return ""
}

// HasOtherFunction reports whether the secret names a rotation function that is not this one.
func HasOtherFunction(d secret.Description, function string) bool {
	return d.Rotation.Function != "" && function != "" && d.Rotation.Function != function
}

// RevokerRotatedLast reports whether revoker has rotated the secret, and no other function has since.
func RevokerRotatedLast(d secret.Description) bool {
	lineage := tags.ReadLineage(d)
	isOurs := len(lineage.Ancestry(d.Version(secret.Current))) > 1
	return len(lineage.Steps) > 0 && (isOurs || d.Rotation.Last.Before(lineage.Started.Add(time.Hour)))
}
