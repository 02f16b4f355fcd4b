package rules_test

import (
	"strings"
	"testing"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/rules"
	"revoker/internal/secret/tags"
)

func TestVerifySkipsOnlyWhatThisHostHasProvedDead(t *testing.T) {
	proved := remembered(tokenNamed("gh"), usual, provider.Dead)
	long := rules.CurrentTokens(stored(values["gh"]+"x"), rules.Task{})[0]
	for name, c := range map[string]struct {
		tokens rules.TokenStates
		want   job.TokenStatus // of the first; empty if the provider is asked
	}{
		"a GitHub token that is proved dead":     {rules.TokenStates{proved}, "dead"},
		"another host proved it":                 {rules.TokenStates{remembered(tokenNamed("gh"), other, provider.Dead)}, ""},
		"a Slack token is asked about again":     {rules.TokenStates{remembered(tokenNamed("bot1"), usual, provider.Dead)}, ""},
		"a value that the proved token explains": {rules.TokenStates{long, proved}, "ignored"},
		"unless it has been live itself":         {rules.TokenStates{remembered(long, usual, provider.Live), proved}, ""},
	} {
		got := rules.SkipProved(stored(), c.tokens)[0]
		same(t, name, []any{got.Status, got.Settled}, []any{c.want, c.want != ""})
	}
}

func TestOnlyARotatingTokenThatExpiredIsRenewable(t *testing.T) {
	dead := func(name, code string) rules.TokenState {
		return rules.Judge(tokenNamed(name), provider.Answer{Says: provider.Dead, Code: code}, usual, now)
	}
	for name, ts := range map[string]rules.TokenStates{
		"it was revoked":            {dead("access1", "token_revoked"), tokenNamed("refresh1")},
		"it does not rotate":        {dead("bot1", provider.Expired), tokenNamed("refresh1")},
		"its refresh token is dead": {dead("access1", provider.Expired), dead("refresh1", "token_revoked")},
		"there is no refresh token": {dead("access1", provider.Expired), tokenNamed("bot1")},
	} {
		same(t, name, rules.Renewable(ts)[0].Status, job.StatusDead)
	}
}

func TestACheckIsUnfinishedOnlyWhileAProviderHasNotAnswered(t *testing.T) {
	live := rules.Checked(rules.TokenStates{heard(tokenNamed("bot1"), provider.Live)})
	same(t, "live", []any{live.Outcome, live.Unfinished}, []any{job.DryRun, false})
	late := rules.Checked(rules.TokenStates{heard(tokenNamed("bot1"), provider.Later)})
	same(t, "no answer", []any{late.Outcome, late.Unfinished, says(late, "Slack did not say")}, []any{job.Pending, true, true})
}

func TestWithNoProviderAskedATokenIsDeadOnRecordOrUnchecked(t *testing.T) {
	same(t, "a token", statusesOf(rules.Unchecked(tagged(stored("$bot1\n$bot2"), "dead:1", "#bot1"))), "bot1=dead bot2=unchecked")
	same(t, "an example", statusesOf(rules.Unchecked(stored("$docs"))), "docs=unchecked")
}

func TestVerifyClearsAnOlderVersionsStatusOnlyIfItIsItsOwnOrWrong(t *testing.T) {
	for name, c := range map[string]struct {
		current, by, tested string
		want                bool
	}{
		"its own, and the new token is live":  {"$bot2", "verify", "", true},
		"its own, and no token is shown live": {"$refresh1", "verify", "refresh1=unchecked", false},
		"a request's":                         {"$bot2", "webhook", "", false},
		"a request's, whose token is live":    {"$bot1", "webhook", "", true},
	} {
		s := tagged(withStatus(stored("$bot1", c.current), "dead", "v1"), "by", c.by)
		same(t, name, rules.Verify(s, said(rules.CurrentTokens(s, task(whole)), c.tested, job.StatusLive)).Clear, c.want)
	}
}

func TestVerifyClearsTheStatusOfASecretThatHoldsOnlyAPlaceholder(t *testing.T) {
	s := withStatus(stored("$example"), "unconfirmed", "v1")
	v := rules.Verify(s, said(rules.CurrentTokens(s, task(whole)), "", job.StatusIgnored))
	same(t, "cleared, with no new status", []any{v.Clear, v.Record.Status}, []any{true, tags.SecretStatus("")})
}

func TestTheIndexKeepsTheTeamsOfTheSameVersionOnly(t *testing.T) {
	for version, want := range map[string]string{"v2": "T1", "v1": ""} {
		s := tagged(stored("$bot1", "$bot2"), "index", tags.Short(version), "team", "T1")
		same(t, version, strings.Join(rules.IndexOf(s, nil, nil).Teams, " "), want)
	}
}
