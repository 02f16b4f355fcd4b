package rules

import (
	"fmt"
	"slices"
	"time"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/mark"
	"revoker/internal/token"
)

// RenewablePairs says which of a value's pairs a rotation may renew, and why it must leave each of the others.
func RenewablePairs(d secret.Description, value secret.Value) (pairs []secret.StoredToken, problems []job.Reason) {
	wanted, dead, status := mark.WantedTokens(d), mark.DeadTokens(d), mark.Current(d).Status
	config := mark.ReadOwnerTags(d).Client == mark.ConfigClient
	for _, pair := range value.Pairs() {
		var why job.Code
		switch access, refresh := pair.Token.Fingerprint(), pair.Refresh.Fingerprint(); {
		case dead[refresh], status == mark.Revoked:
			why = job.PairIsRevoked
		case wanted[access], wanted[refresh], status == mark.Pending && len(wanted) == 0: // it must not escape
			why = job.PairIsWanted
		case !value.CanRenew(pair.Refresh):
			why = job.PairIsEncoded
		case config && (!pair.Token.Rotating() || pair.Token.Kind() == token.Bot):
			why = job.PairIsNoConfig
		default:
			pairs = append(pairs, pair)
			continue
		}
		problems = append(problems, job.Because(why, pair.Token.Kind(), pair.Key))
	}
	var keys []string
	for _, found := range value.Unpaired() {
		keys = append(keys, found.Key)
	}
	if len(keys) > 0 {
		problems = append(problems, job.Because(job.PairsUnclear, fmt.Sprintf("%q", slices.Compact(keys))))
	}
	return pairs, problems
}

// HasOtherFunction reports whether the secret names a rotation function that is not this one.
func HasOtherFunction(d secret.Description, function string) bool {
	return d.Rotation.Function != "" && function != "" && d.Rotation.Function != function
}

// RevokerRotatedLast reports whether revoker has rotated the secret, and no other function has since.
func RevokerRotatedLast(d secret.Description) bool {
	lineage := mark.ReadLineage(d)
	isOurs := len(lineage.Ancestry(d.Version(secret.Current))) > 1
	return len(lineage.Steps) > 0 && (isOurs || d.Rotation.Last.Before(lineage.Started.Add(time.Hour)))
}
