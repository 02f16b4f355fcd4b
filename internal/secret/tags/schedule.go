package tags

import (
	"fmt"
	"strconv"
	"time"

	"revoker/internal/secret"
)

// An Expiry is how far the revocation for one revoker:revoke-after date has come.
type Expiry struct {
	Version string // the value that the date caught; empty if nothing has begun
	Done    bool
	Saw     Coverage
}

// Expired returns what has been done for the date.
func Expired(s secret.Description, date time.Time) Expiry {
	value := s.Tags[keyExpired]
	if word(value, 0) != strconv.FormatInt(date.Unix(), 10) {
		return Expiry{}
	}
	return Expiry{Version: word(value, 1), Done: word(value, 2) == "done", Saw: coverageIn(word(value, 3))}
}

// Expired records what has been done for the date.
func (c *Changes) Expired(date time.Time, e Expiry) {
	state := "begun"
	if e.Done {
		state = "done"
	}
	c.set(keyExpired, fmt.Sprint(date.Unix(), " ", e.Version, " ", state, " ", e.Saw.word()))
}

// QueuedUntil returns when the job that waits in the queue for this date will run. It is zero if none is known to wait.
func QueuedUntil(s secret.Description, date time.Time) time.Time {
	value := s.Tags[keyQueued]
	seconds, err := strconv.ParseInt(word(value, 1), 10, 64)
	if err != nil || word(value, 0) != strconv.FormatInt(date.Unix(), 10) {
		return time.Time{}
	}
	return time.Unix(seconds, 0)
}

// Queued records that the job for this date waits in the queue, so that later sweeps need not queue it again.
func (c *Changes) Queued(date, until time.Time) {
	c.set(keyQueued, fmt.Sprint(date.Unix(), " ", until.Unix()))
}

// Retired reports whether the access tokens that the current version replaced have been dealt with.
func Retired(s secret.Description) bool {
	return namesCurrent(s, keyRetired)
}

// Retired records that the access tokens that version replaced have been dealt with.
func (c *Changes) Retired(version string) { c.set(keyRetired, version) }
