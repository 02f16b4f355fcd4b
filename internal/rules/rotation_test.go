package rules_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

func TestWhatTheLaterVersionsShowOfARefreshToken(t *testing.T) {
	for name, c := range map[string]struct {
		secret rules.Snapshot
		usedUp bool // after invalid_auth
	}{
		"a rotation left this pair alone":               {tagged(stored(pair(1), pair(1)), "rotation", rotatedFrom("v1", "v2")), false},
		"another pair took its place":                   {stored(pair(1), pair(1), pair(2)), true},
		"but it was made current again":                 {pinned(labelled(stored(pair(1), pair(2)), "v1", secret.Current, "v2", secret.Previous), "v2"), false},
		"but the request is about it":                   {pinned(stored(pair(1), pair(2)), "v1"), false},
		"another function's rotation has staged a pair": {labelled(stored(pair(1), pair(2)), "v1", secret.Current, "v2", secret.Pending), true},
	} {
		for range 50 { // the versions are looked at in any order
			ts := rules.EveryToken(c.secret, "slack").Where(func(t rules.TokenState) bool { return nameOf(t.Fingerprint) == "refresh1" })
			same(t, name, heard(ts[0], provider.Unknown).Spent, c.usedUp)
		}
	}
}

func TestARefreshTokenIsUsedUpIfRevokerRenewedItInAnyVersion(t *testing.T) {
	s := tagged(stored(pair(1), pair(1), pair(2)), "rotation", rotatedFrom("v2", "v3"))
	for range 200 { // the versions are looked at in any order
		same(t, "tokens", names(rules.Select(s, task(previous)).Tokens), "access1 refresh1*")
	}
}

func TestWhichVersionsAreReadToFollowAPair(t *testing.T) {
	twice := func() rules.Snapshot {
		return tagged(stored(pair(1), pair(2), pair(3)), "rotation", rotatedFrom("v1", "v2")+" "+rotatedFrom("v2", "v3"))
	}
	for name, c := range map[string]struct {
		secret rules.Snapshot
		which  job.Which
		want   string
	}{
		"none for the rotations that led to the request's value": {twice(), whole, ""},
		"for a key, the one that the last of them replaced":      {twice(), key("token"), "v2"},
		"both of a rotation that came after it":                  {pinned(twice(), "v2"), whole, "v2 v3"},
		"none of a rotation that has stored nothing":             {tagged(stored(pair(1)), "rotation", rotatedFrom("v1", "v2")), whole, ""},
	} {
		same(t, name, strings.Join(rules.RotatedVersions(c.secret, task(c.which)), " "), c.want)
	}
}

func TestOnlyARefreshTokenThatIsInUseMayBeRenewed(t *testing.T) {
	same(t, "in AWSPREVIOUS", rules.MayBeRenewed(task(previous), rules.TokenStates{tokenNamed("refresh1")}), false)
	same(t, "an access token", rules.MayBeRenewed(task(whole), rules.TokenStates{tokenNamed("access1")}), false)
	same(t, "GitHub's refresh token", rules.MayBeRenewed(task(whole), rules.TokenStates{tokenNamed("ghr")}), false)
}

// startedAgo returns the tag of one rotation that began so long ago.
func startedAgo(ago time.Duration, parent, child string) string {
	return fmt.Sprint(now.Add(-ago).Unix(), " ", tags.Short(parent), "/", tags.Short(child))
}

func TestARotationThatHasJustBegunMayStillStoreAPair(t *testing.T) {
	for name, c := range map[string]struct {
		rotation string
		want     bool
	}{
		"its value has not been read": {startedAgo(time.Second, "v2", "v3"), true},
		"its value has been read":     {startedAgo(time.Second, "v1", "v2"), false},
		"it has run out of time":      {startedAgo(time.Hour, "v2", "v3"), false},
	} {
		s := tagged(stored(pair(1), pair(2)), "rotation", c.rotation)
		for range 50 { // the versions are looked at in any order
			same(t, name, rules.RotationUnderWay(s, s.Description, now), c.want)
		}
	}
}

func TestAFunctionIsAnotherOnlyIfBothAreKnown(t *testing.T) {
	same(t, "the secret names none", rules.HasOtherFunction(rotating("", time.Hour).Description, "ours"), false)
	same(t, "revoker has none", rules.HasOtherFunction(rotating("theirs", time.Hour).Description, ""), false)
}

func TestRevokerRotatedLastIfNoRotationHasComeSinceItsOwn(t *testing.T) {
	same(t, "it was never rotated", rules.RevokerRotatedLast(stored(pair(1)).Description), false)
	same(t, "only a time is on record", rules.RevokerRotatedLast(rotating("ours", time.Hour, "rotation", fmt.Sprint(now.Unix())).Description), false)
	same(t, "a person has stored a value since", rules.RevokerRotatedLast(rotating("ours", time.Hour, "rotation", startedAgo(time.Hour, "v0", "v1")).Description), true)
}

func TestARefreshTokenThatSeemedReplacedIsJudgedAgainByEveryVersion(t *testing.T) {
	for next, want := range map[string]string{"$bot1": "refresh1", pair(3): "refresh1*"} {
		every := func() rules.Snapshot {
			return labelled(stored(pair(1), next, pair(2)), "v1", secret.Previous, "v3", secret.Current)
		}
		first := every()
		first.Versions = nil
		delete(first.Values, "v2")
		asked := said(rules.Select(first, task(previous)).Tokens.Where(rules.TokenState.Renews), "", job.StatusUnconfirmed)
		same(t, next, []string{names(asked), names(rules.WithWholeHistory(every(), asked))}, []string{"refresh1*", want})
	}
}
