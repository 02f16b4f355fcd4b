package rules_test

import (
	"testing"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/rules"
	"revoker/internal/secret"
)

// deletedByRevoker returns the secret with the tags of a request that revoked it whole, and so deleted it.
func deletedByRevoker(s rules.Snapshot) rules.Snapshot {
	s.Description = decided(s, task(whole), "bot1=dead bot2=dead").Changes.Applied()
	return s
}

// deletedByOwner returns the secret with the tags of a request that revoked these tokens, and only marked it.
func deletedByOwner(s rules.Snapshot, which job.Which) rules.Snapshot {
	return revoked(tagged(s, "on-revoked", "mark"), which, provider.Revoked, usual)
}

func TestWhichValueOfADeletedSecretARequestIsAbout(t *testing.T) {
	one := func() rules.Snapshot { return stored("$bot1") }
	two := func() rules.Snapshot { return stored("$bot1", "$bot2") }
	marked := func() rules.Snapshot { return deletedByOwner(two(), whole) }
	rotated := func(parent, child string) rules.Snapshot {
		return tagged(two(), "rotation", rotatedFrom(parent, child))
	}
	unlisted := func(s rules.Snapshot) rules.Snapshot {
		s.Versions = nil
		return s
	}
	v1, v2 := job.Pin{Current: "v1"}, job.Pin{Current: "v2"}
	for name, c := range map[string]struct {
		secret rules.Snapshot
		task   rules.Task
		want   job.Outcome
	}{
		"a newer value, in a first try":                   {storedLate(marked(), "v2"), task(whole), job.Unconfirmed},
		"a newer value, after a wait":                     {storedLate(marked(), "v2"), waited(task(whole)), job.Superseded},
		"a newer value, for a named token":                {storedLate(deletedByRevoker(two()), "v2"), waited(task(listed("bot1"))), job.AlreadyRevoked},
		"the status is about another value":               {marked(), resumed(whole, "v1"), job.Unconfirmed},
		"revoker checked that value too":                  {deletedByRevoker(two()), resumed(whole, "v1"), job.AlreadyRevoked},
		"it may have changed unseen":                      {changedLate(marked()), waited(task(whole)), job.Unconfirmed},
		"but it has only one version":                     {changedLate(deletedByOwner(one(), whole)), waited(task(whole)), job.AlreadyRevoked},
		"a repeat about an older value":                   {deletedByOwner(delivered(two(), -90*time.Minute, v1), whole), task(whole), job.Unconfirmed},
		"a repeat about a value since made older":         {deletedByOwner(delivered(two(), -time.Minute, v1), whole), task(whole), job.Unconfirmed},
		"a repeat that names its token":                   {deletedByOwner(delivered(two(), -time.Minute, v1), whole), task(listed("bot2")), job.AlreadyRevoked},
		"a record of a value that came after it":          {deletedByOwner(delivered(two(), -90*time.Minute, v2), whole), task(whole), job.Unconfirmed},
		"its pair led to the value that revoker deleted":  {deletedByRevoker(rotated("v1", "v2")), resumed(whole, "v1"), job.AlreadyRevoked},
		"its pair led to a value that may be live":        {tagged(rotated("v1", "v2"), "dead:1", "#bot1"), resumed(whole, "v1", "bot1"), job.Unconfirmed},
		"its pair led elsewhere":                          {deletedByRevoker(rotated("v1", "v3")), resumed(whole, "v1"), job.Unconfirmed},
		"and a newer value has come":                      {storedLate(deletedByRevoker(rotated("v1", "v3")), "v2"), resumed(whole, "v1", "bot1"), job.Unconfirmed},
		"its pair is current, and a rotation never ended": {deletedByRevoker(rotated("v2", "v3")), task(whole), job.AlreadyRevoked},
		"another pair was renewed":                        {tagged(rotated("v0", "v3"), "dead:1", "#bot1"), resumed(whole, "v1", "bot1"), job.AlreadyRevoked},
		"no rotation renews what was replaced":            {tagged(rotated("v2", "v3"), "dead:1", "#bot1"), resumed(previous, "v2", "bot1"), job.AlreadyRevoked},
		"no list of versions, in a first try":             {unlisted(marked()), task(whole), job.AlreadyRevoked},
		"no list of versions, after a wait":               {unlisted(marked()), waited(task(whole)), job.Unconfirmed},
		"its pair led to what the first release deleted":  {tagged(rotated("v1", "v2"), "deleting", "v2"), resumed(whole, "v1"), job.AlreadyRevoked},
	} {
		same(t, name, rules.OnDeleted(c.secret, c.task).Outcome, c.want)
	}
}

func TestWhatTheStatusOfADeletedSecretCovers(t *testing.T) {
	// Each of these has a version that is newer than its current one.
	steppedBack := func() rules.Snapshot {
		return deletedByOwner(labelled(stored("a=$bot1", "a=$bot2"), "v1", secret.Current, "v2", secret.Previous), whole)
	}
	storedSinceStatus := with(steppedBack(), func(s *rules.Snapshot) { storedAt(s, "v2", time.Hour) })
	refusedSince := revoked(deletedByRevoker(stored("$bot1")), whole, provider.Refused, usual)
	withGitHub := task(whole)
	withGitHub.Providers = []string{"slack", "github"}
	slackOnly := readWithOnly(tagged(stored("$bot1"), "on-revoked", "mark"), "slack")
	slackOnly = revoked(slackOnly, whole, provider.Revoked, slackOnly.Settings)
	for name, c := range map[string]struct {
		secret rules.Snapshot
		task   rules.Task
		want   job.Outcome
	}{
		"a version from before the status":      {steppedBack(), task(whole), job.AlreadyRevoked},
		"not one that was stored since":         {storedSinceStatus, task(whole), job.Unconfirmed},
		"nor while the status was being made":   {with(steppedBack(), func(s *rules.Snapshot) { storedAt(s, "v2", 59*time.Second) }), task(whole), job.Unconfirmed},
		"but a token that is named":             {storedSinceStatus, task(listed("bot1")), job.AlreadyRevoked},
		"nothing, once it is no longer revoked": {refusedSince, task(whole), job.Unconfirmed},
		"the providers that were on":            {slackOnly, task(whole), job.AlreadyRevoked},
		"not another that the request had on":   {slackOnly, withGitHub, job.Unconfirmed},
		"all of its only version":               {deletedByOwner(stored("a=$bot1"), key("a")), task(whole), job.AlreadyRevoked},
		"any version, if there is only one":     {deletedByOwner(stored("a=$bot1"), key("a")), task(job.Which{Mode: job.AnyVersion}), job.AlreadyRevoked},
	} {
		same(t, name, rules.OnDeleted(c.secret, c.task).Outcome, c.want)
	}
}

func TestTheNamedTokensOfADeletedSecretAreDeadOnlyIfEachWasCalledDead(t *testing.T) {
	after := func(says ...provider.Evidence) job.Progress {
		return rules.Remember(resumed(whole, "v1", "bot1").Progress, rules.TokenStates{heard(tokenNamed("bot1"), says...)})
	}
	incomplete := after(provider.Revoked)
	incomplete.Unread = true
	for name, c := range map[string]struct {
		secret   rules.Snapshot
		progress job.Progress
		want     job.Outcome
	}{
		"nothing calls it dead":             {stored("$bot1"), after(), job.Unconfirmed},
		"an earlier try revoked it":         {stored("$bot1"), after(provider.Revoked), job.AlreadyRevoked},
		"but could not read all the tokens": {stored("$bot1"), incomplete, job.Unconfirmed},
		"this host called it dead":          {remembering("$bot1", usual, provider.Dead), after(), job.AlreadyRevoked},
		"but it was seen live since":        {remembering("$bot1", usual, provider.Dead), after(provider.Live), job.Unconfirmed},
		"another host called it dead":       {remembering("$bot1", other, provider.Dead), after(), job.Unconfirmed},
	} {
		request := waited(task(whole))
		request.Progress = c.progress
		same(t, name, rules.OnDeleted(c.secret, request).Outcome, c.want)
	}
}

func TestADeletedSecretsTagsMustAlsoSpeakForEachTokenThatWasSent(t *testing.T) {
	two := func() rules.Snapshot { return stored("$bot2", "$bot1") }
	for name, c := range map[string]struct {
		secret rules.Snapshot
		sent   job.TokenStatus // of bot2, which the last try has not named
		want   job.Outcome
	}{
		"only the named one is dead":        {tagged(two(), "dead:1", "#bot1"), job.StatusPending, job.Unconfirmed},
		"only the current value's are dead": {deletedByOwner(two(), whole), job.StatusPending, job.Unconfirmed},
		"the request saw it die":            {tagged(two(), "dead:1", "#bot1"), job.StatusRevoked, job.AlreadyRevoked},
		"another request did":               {tagged(two(), "dead:1", "#bot1 #bot2"), job.StatusPending, job.AlreadyRevoked},
		"revoker checked every version":     {tagged(two(), "deleting", "v2"), job.StatusPending, job.AlreadyRevoked},
	} {
		request := resumed(whole, "v2", "bot1")
		request.Progress.Sent = []job.TokenResult{{Fingerprint: fill("#bot2"), Verdict: job.Verdict{Status: c.sent}}}
		same(t, name, rules.OnDeleted(c.secret, request).Outcome, c.want)
	}
}

func TestOnlyThisHostsDeathsAreShownForADeletedSecret(t *testing.T) {
	s := remembering("$bot1", usual, provider.Dead)
	want := []job.TokenResult{{Fingerprint: fill("#bot1"), Verdict: job.Verdict{Status: job.StatusDead}}}
	same(t, "this host", rules.DeadOnRecord(s.Description, usual), want)
	same(t, "another host", len(rules.DeadOnRecord(s.Description, other)), 0)
}

func TestADeletionOfANewerValueIsCheckedUntilThatValueHasLongBeenInUse(t *testing.T) {
	newer := func(at string) rules.Snapshot { return tagged(stored("$bot1", "$bot2"), "deleting", "v1", "at", at) }
	for name, c := range map[string]struct {
		secret rules.Snapshot
		want   bool
	}{
		"it was deleted":                      {scheduledForDeletion(newer("2027-01-15T11:59:00Z")), true},
		"the deletion may be on its way":      {newer("2027-01-15T11:59:00Z"), false},
		"it has been in use for over an hour": {newer("2027-01-15T10:00:00Z"), true},
	} {
		same(t, name, rules.NeedsDeletionCheck(c.secret.Description, now), c.want)
	}
	same(t, "its own status does not make that deletion right", rules.DeletionIsRight(withStatus(newer(""), "revoked", "v2").Description), false)
}

func TestADeletionIsUndoneIfAnOlderVersionBecameCurrent(t *testing.T) {
	after := labelled(stored("$bot1", "$bot2"), "v1", secret.Current, "v2", secret.Previous)
	const want = "someone changed its value"
	same(t, "why", part(string(rules.WhyUndo(stored("$bot1", "$bot2").Description, after.Description)), want), want)
}

func TestAStatusAloneDoesNotLengthenTheRecoveryWindow(t *testing.T) {
	s := tagged(stored("$bot1"), "at", "2027-01-15T11:00:00Z")
	s.DeletedAt = now
	same(t, "until", rules.RestoreUntil(s.Description, now), now.AddDate(0, 0, 7))
}

func TestARestoreSaysHowToTurnRotationOnAgain(t *testing.T) {
	for name, c := range map[string]struct {
		secret secret.Description
		want   string
	}{
		"it never rotated":            {secret.Description{}, ""},
		"it was on":                   {secret.Description{Name: "a", Rotation: secret.Rotation{Enabled: true}}, "`revoker rotate a`"},
		"it still names its function": {secret.Description{Name: "a", Rotation: secret.Rotation{Function: "ours"}}, "`revoker rotate a`"},
		"it is in another place":      {secret.Description{Away: true, Rotation: secret.Rotation{Enabled: true}}, "in its own account and region"},
	} {
		same(t, name, part(rules.Restored(job.Result{}, c.secret).Written().Message, c.want), c.want)
	}
}
