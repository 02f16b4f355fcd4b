package rules_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/token"
)

func TestWhatATryLeavesOfATokensObservations(t *testing.T) {
	unsent := heard(tokenNamed("gh"), provider.Unknown)
	unsent.Unsent = true
	for name, c := range map[string]struct {
		token rules.TokenState
		want  provider.Evidence // empty if nothing is left
		shape token.Shape
	}{
		"nothing of a test that is made again":   {heard(tokenNamed("gh"), provider.Unknown), "", ""},
		"the test of a token that is held back":  {unsent, provider.Unknown, ""},
		"a death":                                {heard(tokenNamed("bot1"), provider.Dead), provider.Dead, ""},
		"with a shape that is not the usual one": {heard(tokenNamed("cut"), provider.Dead), provider.Dead, token.Unusual},
	} {
		known := rules.Remember(job.Progress{}, rules.TokenStates{c.token}).Observed
		got := known[c.token.Fingerprint]
		same(t, name, []any{known == nil, got.Observations.Answer().Says, got.Shape}, []any{c.want == "", c.want, c.shape})
	}
}

func TestAnOldRefreshTokenIsSentOnlyOnce(t *testing.T) {
	request := task(whole)
	request.Progress = decided(backlogged(), request, "refresh1=refused bot1=pending").Progress
	older := rules.SelectOlder(backlogged(), request, rules.Verdicts{Tokens: rules.Select(backlogged(), request).Tokens})
	same(t, "selected, and asked about", []string{names(older.Revoke), names(older.Revoke.ToAsk())}, []string{"refresh1", ""})
}

func TestATokenThatARequestFoundLiveIsAskedAboutAgain(t *testing.T) {
	request := task(whole)
	request.Progress = rules.Remember(job.Progress{}, rules.TokenStates{heard(tokenNamed("bot1"), provider.Live)})
	same(t, "in its next try", names(rules.CurrentTokens(stored("$bot1"), request).ToAsk()), "bot1")
	same(t, "a look with no time of arrival asks about a dead one too", names(rules.CurrentTokens(remembering("$bot1", usual, provider.Dead), rules.Task{}).ToAsk()), "bot1")
}

func TestWhatTheTagsRecordOfAToken(t *testing.T) {
	answered := func(name, code string) rules.TokenState {
		return rules.Judge(tokenNamed(name), provider.Answer{Says: provider.Dead, Code: code}, usual, now)
	}
	hostless := tokenNamed("bot1")
	hostless.Memory = provider.Observations{{Says: provider.Dead}}
	undated := rules.Judge(tokenNamed("bot1"), provider.Answer{Says: provider.Dead}, usual, time.Time{})
	later := rules.Judge(tokenNamed("bot1"), provider.Answer{Says: provider.Dead}, usual, now.Add(time.Hour))
	slack, snapshotTime := usual.Host("slack"), stored().Now
	for name, c := range map[string]struct {
		token rules.TokenState
		want  provider.Observations
	}{
		"a live token that needs proof":                       {heard(tokenNamed("gh"), provider.Live), provider.Observations{{Host: usual.Host("github"), Says: provider.Live}}},
		"nothing of one that needs none":                      {heard(tokenNamed("bot1"), provider.Live), nil},
		"a deactivated account, where a test can cancel that": {answered("bot1", provider.Inactive), provider.Observations{{Host: slack, Says: provider.Dead, At: now}}},
		"nothing where no test can":                           {answered("refresh1", provider.Inactive), nil},
		"an earlier release's death, with no host":            {heard(hostless, provider.Unknown), provider.Observations{{Says: provider.Dead, At: now}}},
		"nothing of a death that this host has on record":     {heard(remembered(tokenNamed("bot1"), usual, provider.Dead), provider.Unknown), nil},
		"a death with no time, as of the reading":             {undated, provider.Observations{{Host: slack, Says: provider.Dead, At: snapshotTime}}},
		"no death as newer than the reading":                  {later, provider.Observations{{Host: slack, Says: provider.Dead, At: snapshotTime}}},
	} {
		after := rules.Record(stored("x"), rules.TokenStates{c.token}).Applied()
		same(t, name, tags.Observations(after)[c.token.Fingerprint], c.want)
	}
}

func TestOnlyALiveTokenCallsOffADeletion(t *testing.T) {
	dead, live := heard(tokenNamed("bot1"), provider.Dead), heard(tokenNamed("bot1"), provider.Live)
	same(t, "a dead one", tags.MeantToDelete(rules.Record(tagged(stored("$bot1"), "deleting", "v1"), rules.TokenStates{dead}).Applied()), true)
	same(t, "no deletion was meant", tags.WhyKept(rules.Record(stored("$bot1"), rules.TokenStates{live}).Applied()), "")
}

func TestOnlyALiveTokenOfItsOwnVersionContradictsAStatus(t *testing.T) {
	s := withStatus(stored("$bot1", "$bot2"), "revoked", "v1")
	for name, want := range map[string]bool{"bot1": true, "bot2": false} {
		same(t, name, rules.Contradicts(s, rules.TokenStates{heard(tokenNamed(name), provider.Live)}), want)
	}
}

func TestTheRecordOfATokenIsStaleOnceTheSecretNoLongerHoldsIt(t *testing.T) {
	s := tagged(stored("$bot1"), "dead:held", "#bot1")
	var want []string
	for n := range 8 {
		s = tagged(s, fmt.Sprint("dead:", n), "#bot2")
		want = append(want, fmt.Sprint("revoker:dead:", n))
	}
	same(t, "stale", rules.StaleTags(s), want)
	same(t, "a replica's tags cannot be removed", len(rules.StaleTags(replica(s))), 0)
}

// statusesOf lists tokens with their statuses.
func statusesOf(list []job.TokenResult) string {
	var words []string
	for _, t := range list {
		words = append(words, nameOf(t.Fingerprint)+"="+string(t.Status))
	}
	return strings.Join(words, " ")
}

func TestWhichTokensARequestHasSentSoFar(t *testing.T) {
	unsent := heard(tokenNamed("gh"), provider.Live)
	unsent.Unsent = true
	trusting := trustingSettings()
	earlier := rules.Remember(job.Progress{}, rules.TokenStates{heard(tokenNamed("bot1"), provider.Refused)})
	for want, one := range map[string]rules.TokenState{
		"bot1=revoked":              heard(tokenNamed("bot1"), provider.Revoked),
		"bot1=refused bot2=revoked": heard(tokenNamed("bot2"), provider.Revoked),
		"bot1=unconfirmed":          rules.Judge(tokenNamed("bot1"), provider.Answer{Says: provider.Unknown, Code: "invalid_auth"}, trusting, now),
		"bot1=refused gh=pending":   unsent,
		"bot1=refused":              heard(tokenNamed("session"), provider.NoRevocation),
	} {
		same(t, want, statusesOf(rules.Remember(earlier, rules.TokenStates{one}).Sent), want)
	}
	sentAfter := func(cause string) []job.TokenResult {
		delayed := rules.Judge(tokenNamed("bot1"), provider.Answer{Says: provider.Later, Code: cause, Cause: cause}, usual, now)
		return rules.Remember(job.Progress{}, rules.TokenStates{delayed}).Sent
	}
	same(t, "the cause of a delay changes nothing", sentAfter("timeout"), sentAfter("ratelimited"))
}

func TestAResultListsTheTokensThatEarlierTriesSent(t *testing.T) {
	sent := func(name string, says provider.Evidence) job.TokenResult {
		return heard(tokenNamed(name), says).TokenResult
	}
	pending, spent := sent("bot1", provider.Later), sent("refresh1", provider.Refused)
	spent.Spent = true
	failed := job.Attempt{Result: job.Result{Outcome: job.NotFound}}
	gone := job.Attempt{Result: job.Result{Outcome: job.AlreadyRevoked}, Gone: true}
	listing := job.Attempt{Result: job.Result{Tokens: []job.TokenResult{sent("bot1", provider.Revoked)}}}
	for name, c := range map[string]struct {
		attempt job.Attempt
		sent    job.TokenResult
		want    string
		isAdded bool
	}{
		"it lists the token already":           {listing, pending, "bot1=revoked", false},
		"it lists another":                     {listing, sent("bot2", provider.Refused), "bot1=revoked bot2=refused", true},
		"it has stopped for a shared request":  {job.Attempt{Held: job.Held{Unsent: []token.Token{tokenNamed("gh").Value}}}, pending, "", false},
		"another try follows":                  {job.Attempt{Result: job.Postponed("down", errors.New("down"))}, pending, "bot1=pending", true},
		"no try follows":                       {failed, pending, "bot1=unconfirmed", true},
		"a deleted secret's tags call it dead": {gone, pending, "bot1=dead", true},
		"they do not":                          {job.Attempt{Result: job.Result{Outcome: job.Unconfirmed}, Gone: true}, pending, "bot1=unconfirmed", true},
		"other tokens are dead":                {job.Attempt{Result: job.Result{Outcome: job.Revoked}}, pending, "bot1=unconfirmed", true},
		"a revoked one stays revoked":          {gone, sent("bot1", provider.Revoked), "bot1=revoked", true},
		"a placeholder stays ignored":          {gone, sent("example", provider.Unknown), "example=ignored", true},
		"a used-up one keeps its answer":       {gone, spent, "refresh1=refused", true},
	} {
		got := rules.WithSent(c.attempt, job.Progress{Sent: []job.TokenResult{c.sent}})
		same(t, name, []any{statusesOf(got.Tokens), says(got.Result, "Before that")}, []any{c.want, c.isAdded})
	}
}

func TestAResultWithTokensFromEarlierTriesIsPublishedWithWhatTheyDidNotKnow(t *testing.T) {
	before, lately := []secret.Area{secret.Place{Region: "eu-west-1"}.Area()}, []secret.Area{secret.Place{Region: "us-east-2"}.Area()}
	earlier := job.Progress{Sent: []job.TokenResult{tokenNamed("bot1").TokenResult}, WithoutList: before}
	quiet := rules.WithSent(job.Attempt{Result: job.NothingToDo()}, earlier)
	same(t, "a quiet result", []any{quiet.Topic, quiet.PlacesWithoutList}, []any{job.TopicResult, before})
	own := rules.WithSent(job.Attempt{Result: job.Result{Topic: job.TopicVerify, PlacesWithoutList: lately}}, earlier)
	same(t, "one with its own topic and places", []any{own.Topic, own.PlacesWithoutList}, []any{job.TopicVerify, lately})
}

func TestAnOld401IsNoProofBesideTagsThatMayHaveSeenTheTokenLiveSince(t *testing.T) {
	s := remembering("$gh", usual, provider.Live)
	request := resumed(listed("gh"), "v1", "gh")
	request.Progress.Observed = rules.HandOn(rules.TokenStates{heard(tokenNamed("gh"), provider.Accepted, provider.Unknown)})
	same(t, "it is asked about again", names(rules.Select(s, request).Tokens.ToAsk()), "gh")
	same(t, "on a deleted secret", rules.OnDeleted(s, request).Outcome, job.Unconfirmed)

	request.Progress.Observed = rules.HandOn(rules.TokenStates{heard(tokenNamed("gh"), provider.Live, provider.Accepted, provider.Unknown)})
	same(t, "the request's own proof stands", names(rules.Select(s, request).Tokens.ToAsk()), "")
}
