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
	const twoPairs = "a_token=$access%d\na_refresh_token=$refresh%[1]d\nb_token=$config%[1]d\nb_refresh_token=$refresh%d"
	bothRenewed := tagged(stored(fmt.Sprintf(twoPairs, 1, 3), fmt.Sprintf(twoPairs, 2, 4)), "rotation", rotatedFrom("v1", "v2"))
	renewed := with(tagged(stored(pair(1), pair(2)), "rotation", rotatedFrom("v1", "v2")), func(s *rules.Snapshot) { s.Pin = job.Pin{Current: "v1"} })
	for name, c := range map[string]struct {
		secret rules.Snapshot
		which  job.Which
		want   string // the tokens, those that are passed over after a minus, or the refusal
	}{
		"all of the current value":                  {stored("$bot1\n$user1\n$bot1"), whole, "bot1 user1"},
		"no long-lived token of another":            {stored("$bot1", "$bot2"), whole, "bot2"},
		"rotating tokens in AWSPREVIOUS":            {stored(pair(1), pair(2)), whole, "access2 refresh2 access1 refresh1"},
		"those that revoker renewed":                {renewedOnce(), whole, "access2 refresh2 access1 refresh1*"},
		"a key with what rotation replaced":         {renewedOnce(), key("token"), "access2 refresh2 access1"},
		"but not what a person replaced":            {stored(pair(1), pair(2)), key("token"), "access2 refresh2"},
		"rotating tokens in AWSPENDING":             {pending, whole, "access1 refresh1 access2 refresh2"},
		"a pair that was renewed since":             {renewed, key("token"), "access1 refresh1* refresh2 access2"},
		"a webhook URL alone":                       {stored("$hook"), whole, "hook"},
		"a webhook URL beside a token":              {stored("$hook\n$bot1"), whole, "bot1 -hook"},
		"a key with its refresh token":              {stored(config), key("SLACK_CONFIG_TOKEN"), "config1 refresh1"},
		"a key without another's":                   {stored(config), key("SLACK_TOKEN"), "bot1"},
		"a key whose pair is unclear":               {stored("a=$access1\nb=$config1\nc=$refresh1"), key("a"), "access1 -refresh1"},
		"a leaked token alone":                      {stored(pair(1)), listed("access1"), "access1"},
		"what was replaced":                         {stored("a=$bot1\nb=$user1", "a=$bot2\nb=$user1"), previous, "bot1 -user1"},
		"what was replaced at a key":                {stored("a=$bot1\nb=$user1", "$bot2"), job.Named("b", true), "user1"},
		"not what was exchanged":                    {stored("$bot1", pair(1)), previous, "-bot1"},
		"replaced beside a new pair":                {stored("user=$user1", "user=$user2\nc=$config1"), previous, "user1"},
		"removed beside a renewed pair":             {stored("user=$user1\nc=$config1", "c=$config2"), previous, "user1 config1"},
		"after a grace period":                      {stored(pair(1)+"\nu=$user1", pair(2)), job.Which{Mode: job.ReplacedAccess}, "access1"},
		"nothing of a protected secret":             {tagged(stored("$bot1"), "protected", "true"), whole, "protected"},
		"nothing if one token is protected":         {protecting(stored("$bot1\n$bot2"), "bot2", "slack/payroll"), whole, "protected"},
		"nothing if one is revoker's own":           {protecting(stored("$gh"), "gh", ""), whole, "protected"},
		"all but a protected placeholder":           {protecting(stored("$bot1\n$example"), "example", "slack/payroll"), whole, "bot1 -example"},
		"nothing if a newer value is stored":        {with(stored("$bot1"), func(s *rules.Snapshot) { s.Superseded = true }), whole, "superseded"},
		"nothing for a protected placeholder alone": {protecting(stored("$example"), "example", "slack/payroll"), whole, "protected"},
		"nothing for an empty list":                 {stored("$bot1"), job.Which{Mode: job.Listed}, ""},
		"one token that was replaced":               {stored("$bot1\n$user1", "$bot2"), previousToken("user1"), "user1"},
		"a leaked refresh token alone":              {renewedOnce(), listed("refresh2"), "refresh2"},
		"a key beside a pair that is unclear":       {stored("a=$access1\nb=$config1\nc=$refresh1\nd=$bot1"), key("d"), "bot1"},
		"not what a newer value holds again":        {overtaken("$bot1", "$bot2", "$bot1"), previous, "-bot1"},
		"nor what the request's value still held":   {overtaken("$bot1", "$bot1", "$bot2"), previous, "-bot1"},
		"a rotating token is never exchanged":       {stored("a=$access1", "b=$access2"), previous, "access1"},
		"nor a token for one of another kind":       {stored("$user1", "$access1"), previous, "user1"},
		"or of another provider":                    {stored("$ghr", "$refresh1"), previous, "ghr"},
		"or for one that was there before":          {stored("a=$bot1\nb=$access1", "c=$access1"), previous, "bot1 -access1"},
		"or for a long-lived one":                   {stored("a=$bot1", "b=$bot2"), previous, "bot1"},
		"exchanged at its own key":                  {stored("a=$bot1", "a=$access1"), previous, "-bot1"},
		"exchanged beside a new long-lived one":     {stored("a=$bot1", "a=$access1\nb=$bot2"), previous, "-bot1"},
		"exchanged, with no keys to tell by":        {stored("$bot1", "$access1\n$bot2"), previous, "-bot1"},
		"exchanged beside another key's pair":       {stored("a=$bot1\nb=$access1", "a=$access2"), previous, "access1 -bot1"},
		"exchanged for one in another kind's place": {stored("a=$bot1\nb=$config1", "b=$access2"), previous, "config1 -bot1"},
		"a key without another key's old token":     {bothRenewed, key("a_token"), "access2 refresh2 access1"},
		"nor one that the rotation did not replace": {tagged(stored(pair(3), pair(1), pair(2)), "rotation", rotatedFrom("v2", "v3")), key("token"), "access2 refresh2 access1"},
		"nor a long-lived one that it exchanged":    {tagged(stored("token=$bot1\nrefresh_token=$refresh1", pair(2)), "rotation", rotatedFrom("v1", "v2")), key("token"), "access2 refresh2"},
		"no new pair if a rotation left this one":   {pinned(tagged(stored(pair(1), pair(1)), "rotation", rotatedFrom("v1", "v2")), "v1"), key("token"), "access1 refresh1"},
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
		"rotating, and recent":              {stored(pair(1), "$bot1", "$bot1"), whole, "access1 refresh1", ""},
		"rotating, and renewed long ago":    {tagged(aged(pair(1), pair(2), "$bot1", "$bot1"), "rotation", rotatedFrom("v1", "v2")), whole, "access2 refresh2", ""},
		"replaced by a person long ago":     {aged(pair(1), pair(2), "$bot1", "$bot1"), whole, "access2 refresh2 refresh1", ""},
		"a refresh token never renewed":     {aged(pair(1), "$bot1", "$bot1"), whole, "refresh1", ""},
		"long-lived, however old":           {aged("$bot1", "$bot2", "$bot3"), whole, "", "bot2 bot1"},
		"long-lived, in a kept secret":      {stored("$bot1", "$bot2\npassword=x"), whole, "", ""},
		"rotating, for a narrow job":        {stored(pair(1), "a=$bot1", "a=$bot1"), key("a"), "", "access1 refresh1"},
		"rotating, and protected":           {protecting(stored("$access1", "$bot1", "$bot1"), "access1", "slack/payroll"), whole, "", "access1"},
		"stored after the request's":        {newer, whole, "", ""},
		"in the request's own, however old": {pinned(tagged(aged("a=$bot1\nb=$access1", "a=$bot1", "a=$bot1"), "rotation", rotatedFrom("v1", "v3")), "v1"), key("a"), "", "access1"},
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

func TestARefusalForRevokersOwnTokenSaysSo(t *testing.T) {
	same(t, "message", says(rules.Select(protecting(stored("$gh"), "gh", ""), task(whole)).Refusal, "revoker's keys secret"), true)
}

func TestWhichOtherTokensOfTheCurrentValueAreTested(t *testing.T) {
	for name, c := range map[string]struct {
		secret rules.Snapshot
		which  job.Which
		want   string
	}{
		"those beside the request's":         {stored("a=$bot1\nb=$user1"), key("a"), "user1"},
		"none, if it has no token":           {stored("a=$bot1\nb=$user1"), key("c"), ""},
		"none, for AWSPREVIOUS":              {stored("$bot1", "$bot2"), previous, ""},
		"none of a newer value":              {pinned(stored("$bot1", "$bot2"), "v1"), whole, ""},
		"unless that holds its token too":    {pinned(stored("$bot1", "$bot1\n$bot2"), "v1"), whole, "bot2"},
		"or came from its value by rotation": {pinned(tagged(stored("a=$bot1", "b=$bot2"), "rotation", rotatedFrom("v1", "v2")), "v1"), key("a"), "bot2"},
	} {
		same(t, name, names(rules.OthersInCurrent(c.secret, task(c.which), rules.Select(c.secret, task(c.which)))), c.want)
	}
}

func TestWhenARequestReadsEveryVersion(t *testing.T) {
	for name, c := range map[string]struct {
		secret rules.Snapshot
		which  job.Which
		want   bool
	}{
		"for the whole secret, even one that is kept": {stored("$bot1\npassword=x"), whole, true},
		"or whose current value has no token":         {stored("$bot1", "x"), whole, true},
		"not if that is its only value":               {stored("x"), whole, false},
		"nor if no value is current":                  {labelled(stored("x", "y"), "v1", secret.Previous, "v2", secret.Pending), whole, false},
		"for a key, to delete the secret":             {stored("a=$bot1"), key("a"), true},
		"not if it is kept anyway":                    {stored("a=$bot1\npassword=x"), key("a"), false},
		"nor if there is no token to revoke":          {stored(`{"team_id":"T1"}`), key("a"), false},
	} {
		same(t, name, rules.NeedsOlder(c.secret, task(c.which), rules.Verdicts{Tokens: rules.Select(c.secret, task(c.which)).Tokens}), c.want)
	}
}

func TestAnOlderRotatingTokenIsPassedOverIfItMayBeInUse(t *testing.T) {
	for name, c := range map[string]struct {
		secret          rules.Snapshot
		revoke, skipped string
	}{
		"it is older than the request's value":          {pinned(stored("$access1", "$bot1", "$bot2"), "v2"), "access1", ""},
		"but the current value has it again":            {pinned(stored("$access1", "$bot1", "$access1"), "v2"), "", "access1"},
		"it is newer than the request's value":          {pinned(stored("$bot1", "$access1", "$bot2"), "v1"), "", "access1"},
		"but that value is still current":               {labelled(stored("$bot1", "$access1"), "v1", secret.Current), "access1", ""},
		"it was stored after the request arrived":       {storedLate(labelled(stored("$bot1", "$access1"), "v1", secret.Current), "v2"), "", ""},
		"and another value has become current":          {storedLate(pinned(stored("$bot1", "$access1"), "v1"), "v2"), "", ""},
		"a refresh token that is used up is not in use": {pinned(tagged(stored("$bot1", pair(1), pair(2)), "rotation", rotatedFrom("v2", "v3")), "v1"), "", "access2 refresh2 access1"},
		"the request has it already":                    {stored("$access1", "$bot1"), "", ""},
		"it is current again, however old":              {pinned(labelled(aged("$access1", "$bot1"), "v1", secret.Current), "v2"), "", "access1"},
		"a rotation is not another value":               {pinned(tagged(stored("$bot1", "$access1"), "rotation", rotatedFrom("v1", "v2")), "v1"), "", ""},
	} {
		older := rules.SelectOlder(c.secret, task(whole), rules.Verdicts{Tokens: rules.Select(c.secret, task(whole)).Tokens})
		var skipped []string
		for _, one := range older.Skipped {
			skipped = append(skipped, one.Fingerprint)
		}
		same(t, name, []string{names(older.Revoke), namesOf(skipped)}, []string{c.revoke, c.skipped})
	}
}

func TestNoTokenIsTestedTwiceForADeletion(t *testing.T) {
	for name, c := range map[string]struct {
		secret rules.Snapshot
		which  job.Which
		said   string
	}{
		"one that the request revokes":     {stored("$access1", "$bot1"), whole, ""},
		"one that the current value holds": {stored("b=$user1", "a=$bot1\nb=$user1"), key("a"), "user1=dead"},
	} {
		same(t, name, names(verdicts(c.secret, task(c.which), c.said).Older.Test), "")
	}
}

func TestOldRefreshTokensGoInParts(t *testing.T) {
	var many strings.Builder
	for n := range 30 {
		fmt.Fprintf(&many, "t%d=xoxe-1-%d%s\n", n, n, strings.Repeat("ab", 60))
	}
	dryRun := hurried(task(whole))
	dryRun.DryRun = true
	for name, c := range map[string]struct {
		secret     rules.Snapshot
		task       rules.Task
		now, later int
	}{
		"24 in a try":                                 {aged(many.String(), "$bot1", "$bot1"), task(whole), 24, 6},
		"none while someone waits":                    {aged(many.String(), "$bot1", "$bot1"), hurried(task(whole)), 0, 30},
		"a dry run shows them all":                    {aged(many.String(), "$bot1", "$bot1"), dryRun, 30, 0},
		"those that were replaced lately do not wait": {stored(many.String(), "$bot1", "$bot1"), hurried(task(whole)), 30, 0},
		"nor do those in a version with a label":      {labelled(backlogged(), "v1", "own-label", "v3", secret.Current), hurried(task(whole)), 1, 0},
	} {
		older := rules.SelectOlder(c.secret, c.task, rules.Verdicts{Tokens: rules.Select(c.secret, c.task).Tokens})
		same(t, name, []int{len(older.Revoke), len(older.Later)}, []int{c.now, c.later})
	}
}

func TestARequestStaysOpenWhileOldRefreshTokensAreToGo(t *testing.T) {
	for name, c := range map[string]struct {
		secret  rules.Snapshot
		said    string
		want    job.Outcome
		inParts bool // nothing else is left to do
	}{
		"the other tokens are dead": {backlogged(), "", job.Revoked, true},
		"one has no answer":         {backlogged(), "bot1=pending", job.Pending, false},
		"there is no other token":   {aged(pair(1), "x", "x"), "", job.Pending, true},
	} {
		result := decided(c.secret, hurried(task(whole)), c.said).Marked
		same(t, name, []any{result.Outcome, result.Unfinished, result.InParts, len(result.Skipped)}, []any{c.want, true, c.inParts, 1})
	}
}
