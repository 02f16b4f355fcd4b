// Package rules has every decision that revoker makes, as functions from values to values. It calls nothing and reads no clock.
//
// Start with Select (which tokens a job revokes), Judge (what a provider's answers mean) and WhyKeep (when a secret is deleted).
package rules

import (
	"time"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
	"revoker/internal/token"
)

// A Task is one try of the main job.
type Task struct {
	job.Origin
	SecretID secret.Address
	Which    job.Which
	Progress job.Progress
	Bulk     job.Bulk
	EndDate  time.Time // set if that is what the task carries out
	Waited   bool      // this is not its first try, or it comes from a queue
	Hurried  bool      // someone waits for this try, and a queue can take what is slow
}

// NewTask returns the task of a request whose job is about these tokens of a secret.
func NewTask(req job.Request, which job.Which) Task {
	return Task{Origin: req.Origin, SecretID: req.Job.Secret(), Which: which, Progress: req.Progress, Bulk: req.Bulk, Waited: req.Waited}
}

// A Snapshot is a secret as it was read, with all else that the rules need to know.
type Snapshot struct {
	secret.Inventory

	Pin        job.Pin // the versions that the job is about
	Superseded bool    // there are none, since the secret has changed and what the request meant cannot be told
	// Delivered is the record that the request's webhook-id had before this try.
	Delivered tags.Delivery
	// ReadAsCurrent is the version that a read of AWSCURRENT gave, beside the description. It is "" if that failed.
	ReadAsCurrent string

	// Protected has the address of the protected secret that holds a token, or "" for revoker's own token. It is nil until it is read.
	Protected map[token.Hash]string
	// WithoutList has the places that may protect more than that.
	WithoutList []secret.Place

	Settings settings.Settings
	Now      time.Time
}

// pinnedIsCurrent reports whether the current value is the pinned one, or came from it by rotation alone.
func (s Snapshot) pinnedIsCurrent() bool {
	return tags.ReadLineage(s.Description).Descends(s.Version(secret.Current), s.Pin.Current)
}

// tokensIn returns the tokens in one version, as those of the version that the job is about.
func (s Snapshot) tokensIn(version string) TokenStates {
	return s.tokensOf(s.Values[version].Tokens)
}

func (s Snapshot) tokensOf(list []secret.StoredToken) TokenStates {
	var ts TokenStates
	for _, found := range list {
		ts = append(ts, s.withHistory(NewTokenState(found, s.Settings.Providers)))
	}
	return ts.unique()
}

// tokensWhere returns the tokens among the inventory's items that pass the test, each with the first version that it passes in.
// It leaves out webhook URLs, and the rotating tokens that are long gone: access tokens, and refresh tokens that revoker has spent,
// in versions that were replaced for longer than an access token lasts.
func (s Snapshot) tokensWhere(at time.Time, test func(secret.Item) bool) TokenStates {
	var ts TokenStates
	for _, item := range s.Items() {
		if item.Is != secret.OnToken || !test(item) {
			continue
		}
		t := s.tokenAt(item)
		isOld := t.Value.Rotating() && s.replacedBefore(item.Version, at.Add(-t.Value.Format().Lifetime))
		mayWork := !isOld || t.Renews() && !t.Spent
		t.isBacklog = isOld && item.Stage == ""
		if mayWork && !t.isWebhook() {
			ts = append(ts, t)
		}
	}
	return ts.unique()
}

// tokenAt returns the token that an item is, with its version.
func (s Snapshot) tokenAt(item secret.Item) TokenState {
	t := s.withHistory(NewTokenState(item.StoredToken, s.Settings.Providers))
	t.Stage = item.Stage
	if item.Stage == "" {
		t.Version = item.Version
	}
	return t
}
