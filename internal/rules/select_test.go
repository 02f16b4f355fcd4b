package rules_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/token"
)

func protecting(s rules.Snapshot, name, holder string) rules.Snapshot {
	s.Protected = map[token.Hash]string{tokenNamed(name).Value.Hash(): holder}
	return s
}

func rotatedFrom(parent, child string) string {
	return "1 " + tags.Short(parent) + "/" + tags.Short(child)
}

func renewedOnce() rules.Snapshot {
	return tagged(stored(pair(1), pair(2)), "rotation", rotatedFrom("v1", "v2"))
}

func TestWhichTokensARequestRevokes(t *testing.T) {
	const config = "SLACK_TOKEN=$bot1\nSLACK_CONFIG_TOKEN=$config1\nSLACK_REFRESH_TOKEN=$refresh1"
	pending := with(stored(pair(1), pair(2)), func(s *rules.Snapshot) {
		s.Stages = map[string][]string{"v1": {secret.Current}, "v2": {secret.Pending}}
		s.Pin = rules.PinOf(s.Description)
	})
	renewed := with(tagged(stored(pair(1), pair(2)), "rotation", rotatedFrom("v1", "v2")), func(s *rules.Snapshot) { s.Pin = job.Pin{Current: "v1"} })
	for name, c := range map[string]struct {
		secret rules.Snapshot
		which  job.Which
		want   string // the tokens, those that are passed over after a minus, or the refusal
	}{
		"all of the current value":           {stored("$bot1\n$user1\n$bot1"), whole, "bot1 user1"},
		"no long-lived token of another":     {stored("$bot1", "$bot2"), whole, "bot2"},
		"rotating tokens in AWSPREVIOUS":     {stored(pair(1), pair(2)), whole, "access2 refresh2 access1 refresh1"},
		"those that revoker renewed":         {renewedOnce(), whole, "access2 refresh2 access1 refresh1*"},
		"a key with what rotation replaced":  {renewedOnce(), key("token"), "access2 refresh2 access1"},
		"but not what a person replaced":     {stored(pair(1), pair(2)), key("token"), "access2 refresh2"},
		"rotating tokens in AWSPENDING":      {pending, whole, "access1 refresh1 access2 refresh2"},
		"a pair that was renewed since":      {renewed, key("token"), "access1 refresh1* refresh2 access2"},
		"a webhook URL alone":                {stored("$hook"), whole, "hook"},
		"a webhook URL beside a token":       {stored("$hook\n$bot1"), whole, "bot1 -hook"},
		"a key with its refresh token":       {stored(config), key("SLACK_CONFIG_TOKEN"), "config1 refresh1"},
		"a key without another's":            {stored(config), key("SLACK_TOKEN"), "bot1"},
		"a key whose pair is unclear":        {stored("a=$access1\nb=$config1\nc=$refresh1"), key("a"), "access1 -refresh1"},
		"a leaked token alone":               {stored(pair(1)), listed("access1"), "access1"},
		"what was replaced":                  {stored("a=$bot1\nb=$user1", "a=$bot2\nb=$user1"), previous, "bot1 -user1"},
		"what was replaced at a key":         {stored("a=$bot1\nb=$user1", "$bot2"), job.Named("b", true), "user1"},
		"not what was exchanged":             {stored("$bot1", pair(1)), previous, "-bot1"},
		"replaced beside a new pair":         {stored("user=$user1", "user=$user2\nc=$config1"), previous, "user1"},
		"removed beside a renewed pair":      {stored("user=$user1\nc=$config1", "c=$config2"), previous, "user1 config1"},
		"after a grace period":               {stored(pair(1)+"\nu=$user1", pair(2)), job.Which{Mode: job.ReplacedAccess}, "access1"},
		"nothing of a protected secret":      {tagged(stored("$bot1"), "protected", "true"), whole, "protected"},
		"nothing if one token is protected":  {protecting(stored("$bot1\n$bot2"), "bot2", "slack/payroll"), whole, "protected"},
		"nothing if one is revoker's own":    {protecting(stored("$gh"), "gh", ""), whole, "protected"},
		"all but a protected placeholder":    {protecting(stored("$bot1\n$example"), "example", "slack/payroll"), whole, "bot1 -example"},
		"nothing if a newer value is stored": {with(stored("$bot1"), func(s *rules.Snapshot) { s.Superseded = true }), whole, "superseded"},
	} {
		sel := rules.Select(c.secret, task(c.which))
		got := names(sel.Tokens) + string(sel.Refusal.Outcome)
		for _, skipped := range sel.Skipped {
			got += " -" + nameOf(skipped.Fingerprint)
		}
		same(t, name, strings.TrimSpace(got), c.want)
	}
}

func TestWhatBecomesOfTheTokensInVersionsWithNoLabel(t *testing.T) {
	newer := with(stored("$bot1", pair(1), "$bot2", "$bot3"), func(s *rules.Snapshot) { s.Pin = job.Pin{Current: "v1"} })
	for name, c := range map[string]struct {
		secret         rules.Snapshot
		which          job.Which
		revoke, tested string
	}{
		"rotating, and recent":           {stored(pair(1), "$bot1", "$bot1"), whole, "access1 refresh1", ""},
		"rotating, and renewed long ago": {tagged(aged(pair(1), pair(2), "$bot1", "$bot1"), "rotation", rotatedFrom("v1", "v2")), whole, "access2 refresh2", ""},
		"replaced by a person long ago":  {aged(pair(1), pair(2), "$bot1", "$bot1"), whole, "access2 refresh2 refresh1", ""},
		"a refresh token never renewed":  {aged(pair(1), "$bot1", "$bot1"), whole, "refresh1", ""},
		"long-lived, however old":        {aged("$bot1", "$bot2", "$bot3"), whole, "", "bot2 bot1"},
		"long-lived, in a kept secret":   {stored("$bot1", "$bot2\npassword=x"), whole, "", ""},
		"rotating, for a narrow job":     {stored(pair(1), "a=$bot1", "a=$bot1"), key("a"), "", "access1 refresh1"},
		"rotating, and protected":        {protecting(stored("$access1", "$bot1", "$bot1"), "access1", "slack/payroll"), whole, "", "access1"},
		"stored after the request's":     {newer, whole, "", ""},
	} {
		older := rules.SelectOlder(c.secret, task(c.which), rules.Verdicts{Tokens: rules.Select(c.secret, task(c.which)).Tokens})
		same(t, name, []string{names(older.Revoke), names(older.Test)}, []string{c.revoke, c.tested})
	}
}

func TestWhichVersionsARequestIsAbout(t *testing.T) {
	since := func(s rules.Snapshot) rules.Snapshot {
		return with(s, func(s *rules.Snapshot) { storedAt(s, "v2", time.Second) })
	}
	rotated := func() rules.Snapshot { return tagged(stored(pair(1), pair(2)), "rotation", rotatedFrom("v1", "v2")) }
	repeat := func(s rules.Snapshot) rules.Snapshot {
		return tagged(s, "request:"+tags.Short("msg_1"), fmt.Sprint(tags.Short("v1"), " ", now.Add(-90*time.Minute).UnixMicro()))
	}
	for name, c := range map[string]struct {
		secret        rules.Snapshot
		which         job.Which
		needsVersions bool
		want          string
	}{
		"the current one":                {stored("$bot1", "$bot2"), whole, false, "v2"},
		"none, if a person stored since": {since(stored("$bot1", "$bot2")), whole, false, "superseded"},
		"none, for a late repeat":        {repeat(stored("$bot1", "$bot2")), whole, false, "superseded"},
		"any, if its tokens are known":   {since(stored("$bot1", "$bot2")), listed("bot2"), false, "v2"},
		"the one that a rotation left":   {rotated(), whole, false, "v2"},
		"the one before a rotation":      {since(rotated()), whole, true, "v1"},
		"the one a repeat was about":     {repeat(rotated()), whole, true, "v1"},
	} {
		pin, superseded := rules.Repin(c.secret, task(c.which))
		same(t, name, []any{rules.NeedsVersions(c.secret, task(c.which)), pin.Current + map[bool]string{true: "superseded"}[superseded]}, []any{c.needsVersions, c.want})
	}
}

func TestWhatARequestThatWaitedUnseenIsAbout(t *testing.T) {
	taggedSince := func(s rules.Snapshot) rules.Snapshot {
		return with(s, func(s *rules.Snapshot) { s.LastChanged = now.Add(time.Second) })
	}
	staged := func(s rules.Snapshot, stages ...string) rules.Snapshot { // the current and the previous version
		s.Stages = map[string][]string{stages[0]: {secret.Current}, stages[1]: {secret.Previous}}
		s.Pin = rules.PinOf(s.Description)
		return taggedSince(s)
	}
	overPersons := tagged(stored(pair(1), "$bot1", pair(2)), "rotation", rotatedFrom("v1", "v3"))
	storedAt(&overPersons, "v3", time.Second)
	for name, c := range map[string]struct {
		secret rules.Snapshot
		which  job.Which
		want   string
	}{
		"nothing has changed":           {stored("$bot1", "$bot2"), whole, "v2"},
		"it has no LastChangedDate":     {with(stored("$bot1", "$bot2"), func(s *rules.Snapshot) { s.LastChanged = time.Time{} }), whole, "superseded"},
		"a tag, or a move, came since":  {taggedSince(stored("$bot1", "$bot2")), whole, "superseded"},
		"its only version":              {taggedSince(stored("$bot1")), whole, "v1"},
		"an only version that is newer": {with(stored("$bot1"), func(s *rules.Snapshot) { storedAt(s, "v1", time.Second) }), whole, "superseded"},
		"tokens that it names":          {taggedSince(stored("$bot1", "$bot2")), listed("bot2"), "v2"},
		"a rotation before it":          {taggedSince(renewedOnce()), whole, "v2"},
		"a rotation since":              {with(renewedOnce(), func(s *rules.Snapshot) { storedAt(s, "v2", time.Second) }), whole, "v1"},
		"a rotation, for AWSPREVIOUS":   {taggedSince(renewedOnce()), previous, "superseded"},
		"back to a rotation's value":    {staged(tagged(stored(pair(1), pair(2), "$bot1"), "rotation", rotatedFrom("v1", "v2")), "v2", "v3"), whole, "superseded"},
		"back, and then a rotation":     {staged(overPersons, "v3", "v1"), whole, "superseded"},
	} {
		waited := task(c.which)
		waited.Waited = true
		pin, superseded := rules.Repin(c.secret, waited)
		same(t, name, pin.Current+map[bool]string{true: "superseded"}[superseded], c.want)
	}
}

func TestARotationThatTheSnapshotLacksHoldsUpTheAnswer(t *testing.T) {
	s := stored(pair(1))
	same(t, "may be renewed", rules.MayBeRenewed(task(whole), rules.Select(s, task(whole)).Tokens), true)
	same(t, "no rotation", rules.RotationUnderWay(s, s.Description, now), false)
	same(t, "one has begun", rules.RotationUnderWay(s, tagged(stored(pair(1)), "rotation", rotatedFrom("v1", "v2")).Description, now), true)
}

func TestAProtectedSecretProtectsWhatIsInUse(t *testing.T) {
	for name, want := range map[string][2]bool{"bot1": {true, false}, "access1": {true, true}, "hook": {false, false}} {
		protects := func(stage string) bool { return len(rules.ProtectedIn(stored("$"+name).Current(), stage)) > 0 }
		same(t, name, [2]bool{protects(secret.Current), protects(secret.Previous)}, want)
	}
}
