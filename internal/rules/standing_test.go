package rules_test

import (
	"fmt"
	"strings"
	"testing"

	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

// indexed returns the secret with an index of this version, written while these providers were on.
func indexed(s rules.Snapshot, version string, saw []string, hashes ...string) rules.Snapshot {
	changes := tags.Change(s.Description)
	changes.Index(version, tags.Index{Hashes: hashes, Kinds: []string{"bot"}, Saw: saw})
	s.Description = changes.Applied()
	return s
}

// keptWith returns a secret that was kept, with a status that rests on the basis.
func keptWith(status tags.SecretStatus, basis tags.Basis) rules.Snapshot {
	s := stored("$bot1")
	changes := tags.Change(s.Description)
	changes.SetStatus(tags.StatusRecord{Status: status, Version: "v1", At: now}, basis)
	changes.Kept("policy")
	s.Description = changes.Applied()
	return s
}

func TestAListingSaysWhereAStatusCannotBeTrusted(t *testing.T) {
	every, onlySlack := usual.Providers.On(), []string{"slack"}
	elsewhere := tags.Basis{Saw: every, Hosts: []string{other.Host("slack")}}
	for name, c := range map[string]struct {
		secret rules.Snapshot
		want   string
	}{
		"it has no status":                  {stored("$bot1"), ""},
		"its writer saw every provider":     {keptWith(tags.Revoked, tags.Basis{Saw: every}), ""},
		"a provider was off":                {keptWith(tags.Revoked, tags.Basis{Saw: onlySlack}), "may not cover every token"},
		"but verify has seen them all":      {indexed(keptWith(tags.Revoked, tags.Basis{Saw: onlySlack}), "v1", every), ""},
		"another host called it dead":       {keptWith(tags.Dead, elsewhere), "came from another host"},
		"another host's calls nothing dead": {keptWith(tags.Refused, elsewhere), ""},
	} {
		standing := rules.StandingOf(c.secret.Description, usual)
		same(t, name, []any{part(strings.Join(standing.Problems, " "), c.want), standing.NeedsVerify}, []any{c.want, c.want != ""})
	}
}

func TestAListingTakesKindsFromAnOldIndexOnlyIfTheSecretRotates(t *testing.T) {
	rotating := func(s *rules.Snapshot) { s.Rotation.Enabled = true }
	for name, c := range map[string]struct {
		secret rules.Snapshot
		want   []string
	}{
		"the index is fresh":      {indexed(stored("$bot1", "$bot2"), "v2", nil), []string{"bot"}},
		"a person stored a value": {indexed(stored("$bot1", "$bot2"), "v1", nil), []string{}},
		"it has been rotated":     {with(indexed(stored(pair(1), pair(2)), "v1", nil), rotating), []string{"bot"}},
	} {
		standing := rules.StandingOf(c.secret.Description, usual)
		same(t, name, []any{standing.Kinds, standing.Rotation}, []any{c.want, c.secret.Rotation.Enabled})
	}
}

func TestAListingShowsDeletionAndProtection(t *testing.T) {
	deleted := rules.StandingOf(scheduledForDeletion(stored("$bot1")).Description, usual)
	same(t, "deleted", []bool{deleted.Deleted, deleted.Protected}, []bool{true, false})
	protected := rules.StandingOf(tagged(stored("$bot1"), "protected", "true").Description, usual)
	same(t, "protected", []bool{protected.Deleted, protected.Protected}, []bool{false, true})
}

func TestALiveTokenTakesBackAStatusThatCallsItDead(t *testing.T) {
	for name, c := range map[string]struct {
		status, want tags.SecretStatus
		outcome      job.Outcome
		token        job.TokenStatus
		problem      string
	}{
		"it is live":                 {tags.Revoked, "", job.DryRun, job.StatusLive, "Its tags say revoked, but a token is live."},
		"it is dead":                 {tags.Revoked, tags.Revoked, job.DryRun, job.StatusDead, ""},
		"the status does not say so": {tags.Partial, tags.Partial, job.DryRun, job.StatusLive, ""},
		"there was no answer":        {tags.Dead, tags.Dead, job.Failed, job.StatusPending, "It could not be checked."},
	} {
		tests := job.Result{Outcome: c.outcome, Tokens: []job.TokenResult{{Verdict: job.Verdict{Status: c.token}}}}
		standing := rules.Standing{Status: c.status}.WithTests(tests)
		same(t, name, []any{standing.Status, strings.Join(standing.Problems, " ")}, []any{c.want, c.problem})
	}
}

func TestOnlyAWholeIndexOfItsOneValueShowsThatADeletedSecretHadNoToken(t *testing.T) {
	every := usual.Providers.On()
	for name, c := range map[string]struct {
		secret rules.Snapshot
		want   bool
	}{
		"the index has no token": {scheduledForDeletion(indexed(stored("text"), "v1", every)), true},
		"it can still be read":   {indexed(stored("text"), "v1", every), false},
		"it has an older value":  {scheduledForDeletion(indexed(stored("$bot1", "text"), "v2", every)), false},
		"a provider was off":     {scheduledForDeletion(indexed(stored("$gh"), "v1", []string{"slack"})), false},
		"the index has a token":  {scheduledForDeletion(indexed(stored("$bot1"), "v1", every, "abcde")), false},
	} {
		same(t, name, rules.NeverHadToken(c.secret.Description, usual), c.want)
	}
}

func TestWhichTokenANewOneTakesThePlaceOf(t *testing.T) {
	for name, c := range map[string]struct{ value, key, next, want string }{
		"a bare token":                       {"$bot1", "", "bot2", "bot1"},
		"the one at the key":                 {"A=$bot1\nB=$bot3\nPASSWORD=hunter2", "B", "bot2", "bot3"},
		"a value that is longer than usual":  {"A=" + values["bot1"] + "x", "A", "bot2", "?"},
		"the next entry has run into it":     {"A=" + values["bot1"] + "PASSWORD=hunter2", "A", "bot2", "cannot tell where it ends"},
		"a whole token among other text":     {"A=https://example.com/?token=$bot1&x=1", "A", "bot2", "bot1"},
		"no key, and the token has one":      {"A=$bot1", "", "bot2", "give --key"},
		"no key, and there is other text":    {"$bot1\nhunter2", "", "bot2", "give --key"},
		"a mistyped key":                     {"A=$bot1", "a", "bot2", "not hold exactly one token"},
		"two tokens at the key":              {"A=$bot1 $bot3", "A", "bot2", "not hold exactly one token"},
		"the old one is in base64":           {"A=%bot1", "A", "bot2", "inside an encoding"},
		"it is there already":                {"$bot1", "", "bot1", "has this token already"},
		"another kind":                       {"$user1", "", "bot2", "a slack user token, and the new one a slack bot token"},
		"the same kind, of another provider": {"$gh", "", "gitlab", "a github personal token, and the new one a gitlab"},
	} {
		old, err := rules.ToReplace(secret.Parse([]byte(fill(c.value)), usual.Providers), c.key, tokenNamed(c.next).Value)
		got := nameOf(old.Token.Fingerprint())
		if err != nil {
			got = part(fmt.Sprint(err), c.want)
		}
		same(t, name, got, c.want)
	}
}
