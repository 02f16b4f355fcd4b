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

const past, pastUnix = "2020-01-01", "1577836800"

func rotating(function string, last time.Duration, tags ...string) rules.Snapshot {
	return with(tagged(stored(pair(1), pair(2)), tags...), func(s *rules.Snapshot) {
		s.Rotation = secret.Rotation{Enabled: true, Function: function, Last: now.Add(-last)}
	})
}

func TestWhatASweepMakesOfASecretsTags(t *testing.T) {
	due := func(tags ...string) rules.Snapshot {
		return tagged(tagged(stored("$bot1"), "revoke-after", past), tags...)
	}
	firstRotation := func(in time.Duration) rules.Snapshot {
		return with(stored(pair(1)), func(s *rules.Snapshot) {
			s.Rotation = secret.Rotation{Enabled: true, Function: "ours", Next: now.Add(in)}
		})
	}
	for name, c := range map[string]struct {
		secret rules.Snapshot
		want   string
	}{
		"no tags":                           {stored("$bot1"), ""},
		"an end date to come":               {tagged(stored("$bot1"), "revoke-after", "2999-01-01"), ""},
		"an end date past":                  {due(), "job.EndDate"},
		"begun":                             {due("expired", pastUnix+" v1 begun"), "job.EndDate"},
		"waiting in the queue":              {due("queued", fmt.Sprint(pastUnix, " ", now.Unix())), ""},
		"lost from the queue":               {due("queued", fmt.Sprint(pastUnix, " ", now.Unix()-3600)), "job.EndDate"},
		"done":                              {due("expired", pastUnix+" v1 done saw:slack+github+gitlab+huggingface"), ""},
		"done with a provider off":          {due("expired", pastUnix+" v1 done saw:slack"), "job.EndDate"},
		"done for an older value":           {due("expired", pastUnix+" v0 done"), ""},
		"a grace period over":               {rotating("ours", 2*time.Hour, "rotation", rotatedFrom("v1", "v2")), "job.EndGrace"},
		"a newer value was deleted":         {with(tagged(stored("$bot1"), "deleting", "v0"), func(s *rules.Snapshot) { s.Deleted = true }), "job.CheckDeletion"},
		"a date that is unclear":            {tagged(stored("$bot1"), "revoke-after", "1/2/27"), "unreadable_tag"},
		"pending for long":                  {tagged(stored("$bot1"), "status", "pending", "version", "v1", "at", "2027-01-15T10:00:00Z"), "long_pending"},
		"not rotated for long":              {rotating("ours", 10*time.Hour), "rotation_overdue"},
		"another's function":                {rotating("theirs", 10*time.Hour), ""},
		"an earlier stack's function":       {rotating("old", time.Minute, "rotation", rotatedFrom("v1", "v2")), "rotation_overdue"},
		"another's, after revoker's":        {rotating("theirs", time.Minute, "rotation", rotatedFrom("v0", "v1")), ""},
		"begun, and then left in the queue": {due("queued", fmt.Sprint(pastUnix, " ", now.Unix()), "expired", pastUnix+" v1 begun"), "job.EndDate"},
		"a grace period that was ended":     {rotating("ours", 2*time.Hour, "rotation", rotatedFrom("v1", "v2"), "retired", "v2"), ""},
		"a protected secret's":              {rotating("ours", 2*time.Hour, "rotation", rotatedFrom("v1", "v2"), "protected", "true"), ""},
		"a deleted secret's":                {scheduledForDeletion(rotating("ours", 10*time.Hour, "rotation", rotatedFrom("v1", "v2"))), ""},
		"AWSPREVIOUS is not what rotated":   {rotating("ours", 2*time.Hour, "rotation", rotatedFrom("v0", "v2")), ""},
		"a rotation has just begun":         {rotating("ours", 2*time.Hour, "rotation", startedAgo(time.Minute, "v1", "v2")), ""},
		"pending for a short time":          {tagged(stored("$bot1"), "status", "pending", "version", "v1", "at", "2027-01-15T11:30:00Z"), ""},
		"its rotation is off":               {with(rotating("ours", 10*time.Hour), func(s *rules.Snapshot) { s.Rotation.Enabled = false }), ""},
		"not rotated, since it is revoked":  {withStatus(rotating("ours", 10*time.Hour), "revoked", "v2"), ""},
		"its first rotation is to come":     {firstRotation(time.Hour), ""},
		"its first rotation is late":        {firstRotation(-2 * time.Hour), "rotation_overdue"},
	} {
		set, got := c.secret.Settings, ""
		set.RotationFunction, set.RotationGrace = "ours", new(time.Hour)
		for _, req := range (rules.Sweep{Settings: set, Now: now, Queued: true}).Jobs(c.secret.Description) {
			got += fmt.Sprintf("%T", req.Job)
		}
		for _, finding := range rules.Findings(c.secret.Description, set, now) {
			got += string(finding.Outcome)
		}
		same(t, name, got, c.want)
	}
}

func TestWhichValueAnEndDateRevokes(t *testing.T) {
	for name, c := range map[string]struct {
		secret rules.Snapshot
		want   string
	}{
		"the current one, if the listing lagged": {pastDue(), "v2"},
		"not one that was stored since":          {with(pastDue(), func(s *rules.Snapshot) { storedAt(s, "v2", time.Second) }), "v1"},
		"none yet, if AWSCURRENT may have moved": {with(pastDue(), func(s *rules.Snapshot) { s.LastChanged = now.Add(time.Second) }), ""},
		"the one that another job began on":      {pastDue("expired", pastUnix+" v0 begun"), "v0"},
		"none, if the date was moved":            {pastDue("revoke-after", "2030-01-01"), ""},
		"none, if it is done":                    {pastDue("expired", pastUnix+" v1 done"), ""},
	} {
		listed := rules.Task{Origin: job.Origin{Arrived: now}, Progress: job.Progress{Pin: job.Pin{Current: "v1"}}}
		listed.EndDate = time.Unix(1577836800, 0)
		pin, _ := rules.EndDatePin(c.secret, listed)
		same(t, name, pin.Current, c.want)
	}
}

func TestSettingAnEndDateSaysWhatWillHappen(t *testing.T) {
	date := time.Unix(1577836800, 0)
	same(t, "removed", says(rules.EndDateSet(stored("$bot1").Description, time.Time{}, now), "The secret has no end date"), true)
	for want, s := range map[string]rules.Snapshot{
		"Its end date has passed, so the next sweep revok": stored("$bot1"), "But the secret is protected, so nothing is revok": tagged(stored("$bot1"), "protected", "true"), "But that date has been acted on already, and is": tagged(stored("$bot1"), "expired", pastUnix+" v0 done"),
	} {
		same(t, want, says(rules.EndDateSet(s.Description, date, now), want), true)
	}
	refused := tagged(stored("$bot1"), "revoke-after", past, "expired", pastUnix+" v1 done saw:slack", "status", "refused", "version", "v1")
	refused.Settings.Providers = usual.Providers.Only("slack")
	_, outlives := rules.OutlivesEndDate(refused.Description, refused.Settings, now)
	same(t, "refused at its end date", outlives, true)
}

func TestWhatVerifyMakesOfTheTests(t *testing.T) {
	marked := func(value, status, by string) rules.Snapshot {
		return tagged(stored(value), "status", status, "version", "v1", "by", by)
	}
	for name, c := range map[string]struct {
		secret       rules.Snapshot
		tested, want string // the outcome, the status to write, and whether the old one goes
	}{
		"live":                                 {stored("$bot1"), "", "done  false"},
		"dead":                                 {stored("$bot1"), "bot1=dead", "dead dead false"},
		"dead beside live":                     {stored("$bot1\n$user1"), "bot1=dead", "dead partial false"},
		"unknown":                              {stored("$bot1"), "bot1=unconfirmed", "unconfirmed unconfirmed false"},
		"no answer":                            {stored("$bot1"), "bot1=pending", "pending  false"},
		"live again":                           {marked("$bot1", "dead", "verify"), "", "live  true"},
		"unknown after dead":                   {marked("$bot1", "dead", "verify"), "bot1=unconfirmed", "done  false"},
		"a request's status":                   {marked("$bot1", "refused", "webhook"), "", "done  false"},
		"one that its writer missed":           {marked("$bot1\n%bot2", "revoked", "webhook"), "bot1=dead", "dead partial false"},
		"missed, and with no test":             {marked("$bot1\n%refresh1", "revoked", "webhook"), "bot1=dead refresh1=unchecked", "dead partial false"},
		"revoked, and still dead":              {marked("$bot1", "revoked", "webhook"), "bot1=dead", "done  false"},
		"revoked, but live":                    {marked("$bot1", "revoked", "webhook"), "", "live  true"},
		"revoked, one live and one unanswered": {marked("$bot1\n$bot2", "revoked", "webhook"), "bot2=pending", "pending  true"},
		"a request that is pending":            {marked("$bot1", "pending", "webhook"), "", "done  false"},
		"a replica takes no status":            {replica(stored("$bot1")), "bot1=dead", "done  false"},
		"no token to test":                     {marked("x", "unconfirmed", "verify"), "", "done  false"},
		"only a placeholder":                   {marked("$example", "unconfirmed", "verify"), "example=ignored", "done  true"},
		"no call tests its token":              {stored("$refresh1"), "refresh1=unchecked", "done  false"},
		"a refused test decides nothing":       {marked("$bot1\n$bot2", "unconfirmed", "verify"), "bot1=refused", "done  false"},
		"nor does it belie a death":            {revoked(stored("$bot1\n$bot2"), whole, provider.Revoked, other), "bot1=refused bot2=unconfirmed", "done  false"},
		"nor does it make one":                 {stored("$bot1\n$bot2"), "bot1=refused bot2=dead", "done  false"},
		"a live token beside it counts":        {marked("$bot1\n$bot2", "revoked", "webhook"), "bot1=refused", "live  true"},
		"missed, and its test is refused":      {marked("$bot1\n%bot2", "revoked", "webhook"), "bot1=dead bot2=refused", "dead partial false"},
		"a request's partial stays":            {marked("$bot1", "partial", "webhook"), "bot1=dead", "done  false"},
		"verify's, while a token has no test":  {marked("$bot1\n$refresh1", "partial", "verify"), "bot1=dead refresh1=unchecked", "done  false"},
		"verify's, once all are dead":          {marked("$bot1\n$bot2", "partial", "verify"), "bot1=dead bot2=dead", "dead dead false"},
		"no status has missed nothing":         {stored("%refresh1"), "refresh1=unchecked", "done  false"},
	} {
		v := rules.Verify(c.secret, said(rules.CurrentTokens(c.secret, task(whole)), c.tested, job.StatusLive))
		same(t, name, fmt.Sprint(v.Result.Outcome, " ", v.Record.Status, " ", v.Clear), c.want)
	}
}

func TestAnExpiredAccessTokenIsNotDeadWhileItCanBeRenewed(t *testing.T) {
	ts := rules.TokenStates{rules.Judge(tokenNamed("access1"), provider.Answer{Says: provider.Dead, Code: provider.Expired}, usual, now), tokenNamed("refresh1")}
	same(t, "statuses", []job.TokenStatus{rules.Renewable(ts)[0].Status, rules.Renewable(ts[:1])[0].Status}, []job.TokenStatus{"unchecked", "dead"})
}

func TestTheIndexHasWhatTheValueAndTheProviderSay(t *testing.T) {
	s := stored(`{"enterprise_id":"E1","a":"$bot1","b":"$example"}`)
	ts := said(rules.CurrentTokens(s, task(whole)), "example=ignored", job.StatusLive)
	ts[0].TeamID = "T1"
	changes := tags.Change(s.Description)
	changes.Index("v1", rules.IndexOf(s, ts, []string{"abcdef"}))
	same(t, "index", tags.ReadIndex(changes.Applied()), tags.Index{
		Fresh: true, Hashes: []string{"abcde"}, Teams: []string{"T1"}, Enterprises: []string{"E1"}, Kinds: []string{"bot"}, Saw: s.Settings.Providers.On(),
	})
}

func TestARotationRenewsAPairThatNothingStandsAgainst(t *testing.T) {
	for name, s := range map[string]rules.Snapshot{
		"a bot's pair":                          stored(pair(1)),
		"a configuration token, as config":      tagged(stored("token=$config1\nrefresh_token=$refresh1"), "client", "config"),
		"a pending request wants another token": tagged(withStatus(stored(pair(1)), "pending", "v1"), "wanted:1", "#bot1"),
	} {
		pairs, problems := rules.RenewablePairs(s.Description, s.Current())
		same(t, name, []any{len(pairs), job.Join(problems, "; ")}, []any{1, ""})
	}
}

func TestWhichPairsARotationRenews(t *testing.T) {
	for name, c := range map[string]struct {
		secret rules.Snapshot
		want   string // a part of the problem, or the key that is renewed
	}{
		"a pair":                              {stored(pair(1)), "token"},
		"a revoked one":                       {tagged(stored(pair(1)), "dead:1", "#refresh1"), "is revoked"},
		"one that is waiting":                 {tagged(stored(pair(1)), "wanted:1", "#access1"), "waiting to be revoked"},
		"one in base64":                       {stored("token=%access1\nrefresh_token=$refresh1"), "base64"},
		"a bot's, as config":                  {tagged(stored(pair(1)), "client", "config"), "no configuration token"},
		"one that is not clear":               {stored("a=$access1\nb=$config1\nc=$refresh1"), `["a" "b" "c"]`},
		"one whose status is revoked":         {withStatus(stored(pair(1)), "revoked", "v1"), "is revoked"},
		"one whose refresh token is waiting":  {tagged(stored(pair(1)), "wanted:1", "#refresh1"), "waiting to be revoked"},
		"one that a pending request may mean": {withStatus(stored(pair(1)), "pending", "v1"), "waiting to be revoked"},
		"a long-lived one, as config":         {tagged(stored("token=$user1\nrefresh_token=$refresh1"), "client", "config"), "no configuration token"},
	} {
		pairs, problems := rules.RenewablePairs(c.secret.Description, c.secret.Current())
		got := job.Join(problems, "; ")
		for _, pair := range pairs {
			got += pair.Key
		}
		same(t, name+": "+got, []any{len(pairs) + len(problems), strings.Contains(got, c.want)}, []any{1, true})
	}
}
