package rules_test

import (
	"fmt"
	"testing"
	"time"

	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

func TestARequestThatNamesItsTokensOrItsVersionIsNotOvertaken(t *testing.T) {
	endDate := task(whole)
	endDate.EndDate = now
	for name, request := range map[string]rules.Task{
		"an earlier try named them":        resumed(whole, "v2", "bot2"),
		"it has a list, even an empty one": task(job.Which{Mode: job.Listed}),
		"it names a replaced token":        task(previousToken("bot1")),
		"it carries out an end date":       endDate,
		"it ends a grace period":           task(job.Which{Mode: job.ReplacedAccess}),
	} {
		s := storedLate(storedLate(stored("$bot1", "$bot2"), "v1"), "v2")
		pin, superseded := rules.Repin(s, request)
		same(t, name, []any{pin, superseded}, []any{s.Pin, false})
	}
}

func TestWhichVersionsARequestKeepsOfThoseItFound(t *testing.T) {
	two := func() rules.Snapshot { return stored("$bot1", "$bot2") }
	three := func() rules.Snapshot { return stored("$bot1", "$bot2", "$bot3") }
	staged := func() rules.Snapshot { return labelled(two(), "v1", secret.Current, "v2", secret.Pending) }
	readAs := func(s rules.Snapshot, version string) rules.Snapshot {
		s.ReadAsCurrent = version
		return s
	}
	dropped := func(s rules.Snapshot, version string) rules.Snapshot {
		delete(s.Values, version)
		return s
	}
	rotated := func(steps string) rules.Snapshot { return tagged(stored(pair(1), pair(2), pair(3)), "rotation", steps) }
	twice := rotatedFrom("v1", "v2") + " " + rotatedFrom("v2", "v3")
	v1, both := job.Pin{Current: "v1"}, job.Pin{Current: "v2", Previous: "v1"}
	var none job.Pin
	for name, c := range map[string]struct {
		secret rules.Snapshot
		task   rules.Task
		want   job.Pin // none if it is superseded
	}{
		"the current and the previous one":                          {two(), task(previous), both},
		"a time still to come shows only that the clocks differ":    {with(two(), func(s *rules.Snapshot) { storedAt(s, "v2", time.Hour) }), task(whole), both},
		"what an earlier try saw":                                   {changedLate(pinned(two(), "v1")), resumed(whole, "v1"), v1},
		"none, if that version is gone":                             {dropped(pinned(two(), "v1"), "v1"), resumed(whole, "v1"), none},
		"a pending one":                                             {staged(), task(whole), job.Pin{Current: "v1", Pending: "v2"}},
		"not one that was stored since":                             {storedLate(staged(), "v2"), task(whole), v1},
		"nor one that has no value":                                 {dropped(staged(), "v2"), task(whole), v1},
		"not a previous one that was stored since":                  {storedLate(two(), "v1"), task(whole), job.Pin{Current: "v2"}},
		"none, if it asks for that one":                             {storedLate(two(), "v1"), task(previous), none},
		"none, for AWSPREVIOUS after a rotation":                    {storedLate(renewedOnce(), "v2"), task(previous), none},
		"the read agrees with the description":                      {readAs(two(), "v2"), task(whole), both},
		"none, if they disagree":                                    {readAs(two(), "v1"), task(whole), none},
		"also if the read is of a newer value":                      {readAs(storedLate(staged(), "v2"), "v2"), task(whole), none},
		"a repeat of the same versions":                             {delivered(two(), -time.Minute, both), task(previous), both},
		"a repeat that has waited":                                  {changedLate(delivered(two(), -time.Minute, both)), waited(task(whole)), both},
		"none, for a repeat about another previous one":             {delivered(three(), -time.Minute, job.Pin{Current: "v3", Previous: "v1"}), task(previous), none},
		"a record that names no previous one":                       {tagged(two(), "request:"+tags.Short("msg_1"), fmt.Sprint(tags.Short("v2"), " ", now.Add(-time.Minute).UnixMicro())), task(previous), both},
		"none, for a repeat about another current one":              {delivered(two(), -time.Minute, v1), task(whole), none},
		"none, for a repeat of a request that could not tell":       {delivered(two(), -time.Minute, none), task(whole), none},
		"unless there is only one version":                          {delivered(stored("$bot1"), -time.Minute, none), task(whole), v1},
		"the description counts for that one":                       {delivered(pinned(stored("$bot1"), "v0"), -time.Minute, none), resumed(whole, "v0"), v1},
		"none, if the recorded value came after the first delivery": {delivered(two(), -90*time.Minute, both), task(whole), none},
		"its own record stands for a try that left no progress":     {changedLate(delivered(two(), 0, both)), waited(task(whole)), both},
		"but its progress comes first":                              {delivered(pinned(two(), "v1"), 0, both), resumed(whole, "v1"), v1},
		"the record of a later delivery says nothing":               {delivered(two(), time.Second, job.Pin{Current: "v1", Previous: "v0"}), task(previous), both},
		"none, if the version before a rotation is not known":       {storedLate(tagged(stored(pair(2)), "rotation", rotatedFrom("v0", "v1")), "v1"), task(whole), none},
		"the nearest version that is known, before two rotations":   {storedLate(rotated(rotatedFrom("v1", "v0")+" "+rotatedFrom("v0", "v3")), "v3"), task(whole), v1},
		"the version before two rotations that came unseen":         {storedLate(storedLate(rotated(twice), "v2"), "v3"), waited(task(whole)), v1},
		"a rotation that never became current is no rival":          {labelled(storedLate(rotated(rotatedFrom("v1", "v2")+" "+rotatedFrom("v1", "v3")), "v3"), "v3", secret.Current, "v1", secret.Previous), waited(task(whole)), v1},
		"nor is a value that was stored since":                      {labelled(storedLate(storedLate(rotated(rotatedFrom("v1", "v3")), "v2"), "v3"), "v3", secret.Current, "v1", secret.Previous), waited(task(whole)), v1},
	} {
		pin, superseded := rules.Repin(c.secret, c.task)
		same(t, name, []any{pin, superseded}, []any{c.want, c.want == none})
	}
	_, superseded := rules.Repin(stored(), task(whole))
	same(t, "a secret with no value supersedes nothing", superseded, false)
}

func TestWhenARequestNeedsTheListOfVersions(t *testing.T) {
	parentUnread := func() rules.Snapshot { return tagged(stored(pair(2)), "rotation", rotatedFrom("v0", "v1")) }
	for name, c := range map[string]struct {
		secret rules.Snapshot
		task   rules.Task
		want   bool
	}{
		"it may have missed its value":                   {changedLate(stored("$bot1")), waited(task(whole)), true},
		"a rotation has replaced its value":              {pinned(renewedOnce(), "v1"), task(whole), true},
		"but it is for AWSPREVIOUS":                      {pinned(renewedOnce(), "v1"), task(previous), false},
		"it is for a key whose replaced token is unread": {parentUnread(), task(key("token")), true},
		"that token has been read":                       {renewedOnce(), task(key("token")), false},
		"it is for the whole secret":                     {parentUnread(), task(whole), false},
	} {
		same(t, name, rules.NeedsVersions(c.secret, c.task), c.want)
	}
}

func TestWhatTheRecordOfAWebhookIDNames(t *testing.T) {
	dryRun := task(whole)
	dryRun.DryRun = true
	for name, c := range map[string]struct {
		secret rules.Snapshot
		task   rules.Task
		want   tags.Delivery
	}{
		"the versions that it saw":    {stored("$bot1", "$bot2"), task(whole), tags.Delivery{At: now, Current: tags.Short("v2"), Previous: tags.Short("v1")}},
		"none, if it has missed them": {changedLate(stored("$bot1", "$bot2")), waited(task(whole)), tags.Delivery{At: now}},
		"a dry run leaves no record":  {stored("$bot1"), dryRun, tags.Delivery{}},
		"a replica takes none":        {replica(stored("$bot1")), task(whole), tags.Delivery{}},
	} {
		same(t, name, tags.Delivered(rules.RecordDelivery(c.secret, c.task, c.secret.Description).Applied(), "msg_1"), c.want)
	}
}
