package rules_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret/tags"
)

var pastDate = time.Unix(1577836800, 0)

// pastDue returns a secret of two versions whose end date has passed, with more tags.
func pastDue(pairs ...string) rules.Snapshot {
	return tagged(tagged(stored("$bot1", "$bot2"), "revoke-after", past), pairs...)
}

func TestWhenAnEndDatesJobGoesOnWithTheVersionsThatWereListed(t *testing.T) {
	listing := job.Pin{Current: "v1", Previous: "v0"}
	fresh := job.Progress{Pin: listing}
	for name, c := range map[string]struct {
		secret   rules.Snapshot
		progress job.Progress
		want     job.Pin // zero if the job is called off
	}{
		"an earlier try has named its tokens":  {pastDue("revoke-after", "2030-01-01"), job.Progress{Pin: listing, Named: []string{"f"}}, listing},
		"an earlier try has sent one":          {pastDue("revoke-after", "2030-01-01"), job.Progress{Pin: listing, Sent: []job.TokenResult{{}}}, listing},
		"another job began on the same":        {pastDue("expired", pastUnix+" v1 begun"), fresh, listing},
		"another job began on another":         {pastDue("expired", pastUnix+" v2 begun"), fresh, job.Pin{Current: "v2"}},
		"a rotation has renewed it":            {pastDue("rotation", rotatedFrom("v1", "v2")), fresh, listing},
		"a value was stored since":             {storedLate(pastDue(), "v2"), fresh, listing},
		"the listing was behind":               {pastDue(), fresh, job.Pin{Current: "v2", Previous: "v1"}},
		"AWSCURRENT may have moved":            {changedLate(pastDue()), fresh, job.Pin{}},
		"the date was moved to an earlier one": {pastDue("revoke-after", "2019-01-01"), fresh, job.Pin{}},
	} {
		pin, goesOn := rules.EndDatePin(c.secret, rules.Task{Origin: job.Origin{Arrived: now}, Progress: c.progress, EndDate: pastDate})
		same(t, name, []any{pin, goesOn}, []any{c.want, c.want != job.Pin{}})
	}
}

func TestWhenAValueMayOutliveItsEndDate(t *testing.T) {
	done := func(version string) rules.Snapshot {
		return pastDue("expired", pastUnix+" "+version+" done saw:"+strings.Join(usual.Providers.On(), "+"))
	}
	for name, c := range map[string]struct {
		secret rules.Snapshot
		want   bool
	}{
		"nothing has been done":                              {pastDue(), true},
		"but the secret is deleted":                          {scheduledForDeletion(pastDue()), false},
		"its token was refused":                              {withStatus(done("v2"), "refused", "v2"), true},
		"and the secret is deleted":                          {scheduledForDeletion(withStatus(done("v2"), "refused", "v2")), false},
		"a newer value's token was refused":                  {withStatus(done("v1"), "refused", "v2"), false},
		"its token was revoked":                              {withStatus(done("v2"), "revoked", "v2"), false},
		"it held no token":                                   {done("v2"), false},
		"a provider was off, but revoker meant to delete it": {pastDue("expired", pastUnix+" v2 done saw:slack", "deleting", "v2"), false},
	} {
		_, outlives := rules.OutlivesEndDate(c.secret.Description, usual, now)
		same(t, name, outlives, c.want)
	}
	same(t, "a date to come has not passed", says(rules.EndDateSet(stored("$bot1").Description, now.Add(time.Hour), now), "has passed"), false)
}

func TestASweepWithNoQueueOrNoGracePeriodCountsOnNeither(t *testing.T) {
	queued := pastDue("queued", fmt.Sprint(pastUnix, " ", now.Unix()))
	sweep := rules.Sweep{Settings: usual, Now: now}
	same(t, "an end date that is marked as queued", len(sweep.Jobs(queued.Description)), 1)
	same(t, "a rotated secret", len(sweep.Jobs(renewedOnce().Description)), 0)
}

func TestWhatTheTagsTellLaterSweeps(t *testing.T) {
	endDate, endGrace := task(whole), task(job.Which{Mode: job.ReplacedAccess})
	endDate.EndDate = pastDate
	for name, c := range map[string]struct {
		secret     rules.Snapshot
		task       rules.Task
		said, want string // the version that the end date caught, whether it is done, and the version whose grace period is over
	}{
		"an end date is done":              {pastDue(), endDate, "", "v2 true "},
		"it has only begun":                {pastDue(), endDate, "bot2=pending", "v2 false "},
		"a replica takes no tags":          {replica(pastDue()), endDate, "", " false "},
		"a grace period is over":           {renewedOnce(), endGrace, "", " false v2"},
		"its token has no answer":          {renewedOnce(), endGrace, "access1=pending", " false "},
		"another value has become current": {overtaken(pair(1), pair(2), pair(3)), endGrace, "", " false "},
		"any other request tells nothing":  {renewedOnce(), task(previous), "", " false "},
	} {
		after := decided(c.secret, c.task, c.said).Changes.Applied()
		expiry := tags.Expired(after, c.task.EndDate)
		same(t, name, fmt.Sprint(expiry.Version, " ", expiry.Done, " ", after.Tags["revoker:retired"]), c.want)
	}
}
