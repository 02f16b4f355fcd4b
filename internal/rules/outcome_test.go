package rules_test

import (
	"testing"

	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/token"
)

func TestWhatADryRunShowsOfAToken(t *testing.T) {
	for name, c := range map[string]struct {
		token   rules.TokenState
		status  job.TokenStatus
		byHand  bool
		message string
	}{
		"it is live":                           {heard(tokenNamed("bot1"), provider.Live), "live", false, ""},
		"there was no answer":                  {heard(tokenNamed("bot1"), provider.Later), "unchecked", false, "Slack did not say whether a token is live (pending)."},
		"the test was refused":                 {heard(tokenNamed("bot1"), provider.Refused), "unchecked", false, "Slack did not say whether a token is live (refused)."},
		"no call revokes it":                   {heard(tokenNamed("session"), provider.NoTest), "unchecked", true, ""},
		"it is only an example":                {heard(tokenNamed("docs"), provider.NoTest), "ignored", false, "is a placeholder"},
		"GitHub does not know it":              {heard(tokenNamed("gh"), provider.Unknown), "unconfirmed", false, "does not know the token"},
		"but saw it live, so it can be proved": {heard(remembered(tokenNamed("gh"), usual, provider.Live), provider.Unknown), "unconfirmed", false, ""},
		"that proves nothing at Slack":         {heard(remembered(tokenNamed("bot1"), usual, provider.Live), provider.Unknown), "unconfirmed", false, "does not know the token"},
	} {
		result := rules.Tested(rules.TokenStates{c.token})
		got := []any{result.Tokens[0].Status, result.Tokens[0].ByHand, part(job.Join(result.Reasons, " "), c.message), result.OnlyTested, result.Unfinished}
		same(t, name, got, []any{c.status, c.byHand, c.message, true, false})
	}
}

func TestWhatTheAnswerSaysOfItsTokens(t *testing.T) {
	overlong := rules.CurrentTokens(stored(values["bot1"]+"x"), rules.Task{})[0]
	overlong.Looks = token.Overlong
	for name, c := range map[string]struct {
		tokens rules.TokenStates
		want   string
	}{
		"how to revoke what no call does":     {rules.TokenStates{heard(tokenNamed("session"), provider.NoRevocation)}, tokenNamed("session").Value.Format().Advice},
		"how to check what no call tests":     {rules.TokenStates{heard(tokenNamed("ghr"), provider.NoTest, provider.Accepted)}, tokenNamed("ghr").Value.Format().Advice},
		"the provider's code":                 {rules.TokenStates{rules.Judge(tokenNamed("bot1"), provider.Answer{Says: provider.Refused, Code: "code"}, usual, now)}, "Slack refused (code),"},
		"that a long value has a token in it": {rules.TokenStates{heard(overlong, provider.Unknown)}, "with other text after it"},
		"each provider once":                  {said(rules.CurrentTokens(stored("$bot1\n$gitlab\n$bot2"), rules.Task{}), "", job.StatusRevoked), "Slack and GitLab confirmed"},
	} {
		same(t, name, part(rules.Conclude(c.tokens).Written().Message, c.want), c.want)
	}
}

func TestAUsedUpTokensRefusalIsTheOutcomeIfItIsAllThatWasSaid(t *testing.T) {
	spent := tokenNamed("refresh1")
	spent.Spent = true
	same(t, "alone", rules.Conclude(rules.TokenStates{heard(spent, provider.Refused)}).Outcome, job.Refused)
	dead := heard(tokenNamed("bot1"), provider.Dead)
	same(t, "no answer is not a refusal", rules.Conclude(rules.TokenStates{heard(spent, provider.Later), dead}).Outcome, job.Pending)
}

func TestATokenThatAnotherJobIsAskingAboutKeepsNoRequestOpen(t *testing.T) {
	handedOn := heard(tokenNamed("bot1"), provider.Later)
	handedOn.Settled = true
	result := rules.Conclude(rules.TokenStates{handedOn})
	same(t, "outcome, and whether another try is needed", []any{result.Outcome, result.Unfinished}, []any{job.Pending, false})
}

func TestARefusalDoesNotDenyWhatEarlierTriesSent(t *testing.T) {
	s := tagged(stored("$bot1"), "protected", "true")
	request := task(whole)
	same(t, "a first try", says(rules.Select(s, request).Refusal, "nothing was revoked"), true)
	request.Progress.Sent = []job.TokenResult{tokenNamed("bot1").TokenResult}
	same(t, "a later try", says(rules.Select(s, request).Refusal, "nothing more was revoked"), true)
}

func TestWhyNoWorkCanBeDoneOnASecret(t *testing.T) {
	for name, c := range map[string]struct {
		name string
		err  error
		want job.Outcome
		says string
	}{
		"it can":                 {"slack/bot", nil, "", ""},
		"there is none":          {"", fault.ErrNotFound, job.NotFound, "There is no such secret"},
		"its place is unlisted":  {"", fault.ErrUnlisted, job.OutOfScope, "was left alone"},
		"it cannot be described": {"", fault.ErrDenied, job.Pending, "could not be read"},
		"it has another prefix":  {"prod/db", nil, job.OutOfScope, "outside the prefixes"},
	} {
		d := secret.Description{Name: c.name, ARN: secret.Address("arn:aws:secretsmanager:r:a:secret:" + c.name + "-abcdef")}
		result := rules.WhyNotOpen(d, c.err, usual).Written()
		same(t, name, []any{result.Outcome, part(result.Message, c.says)}, []any{c.want, c.says})
	}
}

func TestARefusalGivesNoCommandInWhichTheHoldersNameWouldBeAFlag(t *testing.T) {
	for holder, want := range map[string]string{"slack/pay": "`revoker protect slack/pay --off`", "-pay": "first take the tag off"} {
		s := stored("$bot1")
		s.Protected = map[token.Hash]string{tokenNamed("bot1").Value.Hash(): holder}
		same(t, holder, part(rules.Select(s, task(whole)).Refusal.Written().Message, want), want)
	}
}
