package rules_test

import (
	"strings"
	"testing"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/token"
)

func TestWhyASecretIsKeptAndWhatToDoAboutIt(t *testing.T) {
	binary := stored("$bot1", "$bot2", "$bot2")
	value := binary.Values["v1"]
	value.Binary = true
	binary.Values["v1"] = value
	const untested = "access1=dead refresh1=unchecked"
	for name, c := range map[string]struct {
		secret           rules.Snapshot
		task             rules.Task
		said, has, lacks string
	}{
		"old refresh tokens are still to go":         {backlogged(), hurried(task(whole)), "", "have not all been sent yet", "delete-secret"},
		"it is a replica":                            {replica(stored("$bot1")), task(whole), "", "it is a replica", "delete-secret"},
		"a webhook URL is not a token that was left": {stored("$bot1\n$hook"), task(whole), "", "holds more than", "holds other tokens"},
		"a provider is off":                          {readWithOnly(stored("$bot1\n$gh"), "slack"), task(whole), "", "a GitHub token, and that provider is off", "holds more than"},
		"the keys of one version are named":          {stored("b=1\n$bot1", "c=2\nd=3\n$bot1", "$bot1"), task(whole), "", "tokens (c, d)", "(c, d, b)"},
		"text with no key is not named":              {stored("hunter2", "$bot1"), task(whole), "", "AWSPREVIOUS holds more than", "("},
		"a word in the current value":                {labelled(stored("a=changeme\nb=$bot1", "a=$bot1"), "v1", secret.Current), task(whole), "", "AWSCURRENT holds more than", "AWSPENDING"},
		"a word in AWSPENDING":                       {labelled(stored("a=changeme", "a=$bot1"), "v1", secret.Pending, "v2", secret.Current), task(whole), "", "AWSPENDING holds more than", "AWSCURRENT"},
		"a word with no key beside a token":          {stored("changeme\n$bot1", "$bot1"), task(whole), "", "AWSPREVIOUS holds more than", "AWSCURRENT"},
		"a token in AWSPREVIOUS":                     {stored("$bot1", "$bot2"), task(whole), "", "`revoker revoke slack/bot --previous`", "also kept"},
		"and a password beside it":                   {stored("$bot1\npassword=1", "$bot2"), task(whole), "", "not known to be dead (live) To revoke that token, run `revoker revoke slack/bot --previous`. It is also kept because AWSPREVIOUS holds more", "revoker leak"},
		"a token that --previous would skip":         {stored("$bot1", pair(2)), task(whole), "", "--version-id v1 --query SecretString --output text --region '' | revoker leak`", "--previous"},
		"a token in a version with no label":         {stored("$bot1", "$bot2", "$bot2"), task(whole), "", "the version v1 holds a bot token", "--previous"},
		"a token in a binary version":                {binary, task(whole), "", "--query SecretBinary", "SecretString"},
		"an old refresh token":                       {stored(pair(1), "a=$bot1", "a=$bot1"), task(key("a")), untested, "run `revoker revoke slack/bot`", "revoker leak"},
		"one that such a request would skip":         {protecting(stored(pair(1), "a=$bot1", "a=$bot1"), "refresh1", "slack/payroll"), task(key("a")), untested, "revoker leak", "old refresh tokens"},
	} {
		why := rules.WhyKeep(c.secret, c.task, verdicts(c.secret, c.task, c.said))
		text := job.Result{}.With(why.Reason).WithAdvice(why.Advice...).Written().Message
		same(t, name, []any{part(text, c.has), strings.Contains(text, c.lacks)}, []any{c.has, false})
	}
}

func TestTheTextAfterATokenKeepsTheSecret(t *testing.T) {
	long := values["bot1"] + "x"
	for want, s := range map[string]rules.Snapshot{
		"AWSCURRENT holds other text after a token":     stored(long),
		"AWSPREVIOUS holds other text after a token":    stored(long, "$bot1"),
		"the version v1 holds other text after a token": stored(long, "$bot1", "$bot1"),
	} {
		v := verdicts(s, task(whole), "?=unconfirmed").Compared(usual) // the long value has no name
		same(t, want, string(rules.WhyKeep(s, task(whole), v).Reason), want)
	}

	known := tokenNamed("bot1")
	known.Looks = token.Overlong
	v := rules.Verdicts{Tokens: rules.TokenStates{heard(known, provider.Revoked)}}
	same(t, "a long value that the provider knows is a token", rules.WhyKeep(stored("$bot1"), task(whole), v).IsZero(), true)
}
