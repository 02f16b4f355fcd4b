package rules_test

import (
	"errors"
	"strings"
	"testing"

	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/rules"
)

func TestADryRunGivesTheCommandThatCarriesItOut(t *testing.T) {
	const two = "a=$bot1\nb=$user1"
	for name, c := range map[string]struct {
		secret rules.Snapshot
		which  job.Which
		want   string
	}{
		"the whole secret":                             {stored(two), whole, "revoke slack/bot"},
		"a key":                                        {stored(two), key("a"), "revoke slack/bot --key a"},
		"a key that a shell would change":              {stored(`{"a b":"$bot1"}`), key("a b"), "revoke slack/bot --token #bot1"},
		"a token":                                      {stored(two), listed("user1"), "revoke slack/bot --token #user1"},
		"AWSPREVIOUS":                                  {stored(two, "x"), previous, "revoke slack/bot --previous"},
		"a key in AWSPREVIOUS":                         {stored(two, "x"), job.Named("a", true), "revoke slack/bot --previous --key a"},
		"a token in AWSPREVIOUS":                       {stored(two, "x"), previousToken("user1"), "revoke slack/bot --previous --token #user1"},
		"a name that looks like a flag":                {with(stored(two), func(s *rules.Snapshot) { s.Name = "-bot" }), whole, "revoke arn"},
		"none, if the key has no token":                {stored(two), key("c"), ""},
		"none, if a newer value is current":            {pinned(stored(two, "$bot2"), "v1"), whole, ""},
		"a key whose refresh token alone was replaced": {stored(pair(1), "token=$access1\nrefresh_token=$refresh2"), job.Named("token", true), "revoke slack/bot --previous --token #refresh1"},
		"none, for an empty list of tokens":            {stored(two), job.Which{Mode: job.Listed}, ""},
	} {
		preview := rules.Preview(c.secret, task(c.which), verdicts(c.secret, task(c.which), "bot1=live user1=live"))
		same(t, name, strings.Join(preview.Arguments, " "), fill(c.want))
	}
}

func TestADryRunSaysWhyTheSecretWouldBeKept(t *testing.T) {
	for name, c := range map[string]struct {
		secret       rules.Snapshot
		tested, want string
	}{
		"it holds a password":       {stored("$bot1\npassword=x"), "bot1=live", "would be kept, because AWSCURRENT holds more than"},
		"no call revokes its token": {stored("$session"), "session=unchecked", "would be kept, because AWSCURRENT holds other tokens"},
	} {
		preview := rules.Preview(c.secret, task(whole), verdicts(c.secret, task(whole), c.tested))
		same(t, name, part(preview.Written().Message, c.want), c.want)
	}
}

func TestADryRunThatCouldNotReadEveryVersionIsTriedAgain(t *testing.T) {
	for err, isDenied := range map[error]bool{errors.New("down"): false, fault.ErrDenied: true} {
		s := unread(stored(pair(1)), "", err)
		preview := rules.Preview(s, task(whole), verdicts(s, task(whole), "access1=live refresh1=unchecked"))
		same(t, err.Error(), []bool{preview.Unfinished, preview.OnlyTested, preview.Denied}, []bool{true, false, isDenied})
	}
}
