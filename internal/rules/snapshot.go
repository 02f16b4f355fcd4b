// Package rules has every decision that revoker makes, as functions from values to values. It calls nothing and reads no clock.
//
// Start with Select (which tokens a job revokes), Judge (what a provider's answers mean) and WhyKeep (when a secret is deleted).
package rules

import (
	"slices"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
	"revoker/internal/slice"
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
	WithoutList []secret.Area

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

// A TokenState is one that a job is about, with what is known of it so far. It has no Status until there is an answer.
type TokenState struct {
	job.TokenResult
	Value  token.Token
	Issuer *provider.Provider
	Looks  token.Shape
	Wait   time.Duration // before its provider may be asked again

	Heard  provider.Observations // what this request has observed
	Memory provider.Observations // what the secret's tags remember
	// Settled is set if an earlier try, or the job that this one follows from, has the answer. The provider is not asked.
	Settled bool
	// Unsent is set if its revocation is held back for a request that several jobs share.
	Unsent bool

	ground    ground // of its death
	explained bool   // it is ignored because of another token, which the provider knows
	// isReplaced is set for a refresh token that has another pair in its place in the next version.
	isReplaced bool
	// isBacklog is set for a refresh token in a version that has no label, and was replaced over 12 hours ago.
	isBacklog bool
}

// NewTokenState returns a token of which nothing is known yet.
func NewTokenState(found secret.StoredToken, providers provider.Set) TokenState {
	t := found.Token
	shown := job.TokenResult{Key: found.Key, Kind: t.Kind(), Fingerprint: t.Fingerprint(), Provider: t.Provider()}
	return TokenState{TokenResult: shown, Value: t, Issuer: providers.Named(t.Provider()), Looks: found.Shape}
}

// Renews reports whether the token is a refresh token that can make a new access token at any moment.
func (t TokenState) Renews() bool { return t.Kind == token.Refresh && t.Value.Rotating() }

// Ignored reports whether the value has turned out to be no token.
func (t TokenState) Ignored() bool { return t.Status == job.StatusIgnored }

// mayBeNoToken reports whether the value is ignored if its provider does not know it.
func (t TokenState) mayBeNoToken() bool {
	return t.Looks == token.Placeholder || t.Looks == token.Piece || t.Looks == token.Overlong
}

// refusalDecidesNothing reports whether the provider's refusing the token decides nothing.
func (t TokenState) refusalDecidesNothing() bool {
	return t.Spent && (t.Status == job.StatusRefused || t.Status == job.StatusUnconfirmed)
}

func (t TokenState) isWebhook() bool { return t.Kind == token.Webhook }

func (t TokenState) isSettled() bool { return t.Settled }

func (t TokenState) skipped(format string, details ...any) job.Skipped {
	why := job.Because(format, details...)
	return job.Skipped{Key: t.Key, Kind: t.Kind, Fingerprint: t.Fingerprint, Provider: t.Provider, Reason: why}
}

// TokenStates is a list that holds each token once, however many places it is stored in.
type TokenStates []TokenState

// Where returns the tokens that pass the test.
func (ts TokenStates) Where(test func(TokenState) bool) TokenStates { return slice.Where(ts, test) }

// Without returns the tokens that fail the test.
func (ts TokenStates) Without(test func(TokenState) bool) TokenStates { return slice.Without(ts, test) }

// ToAsk returns the tokens that are not settled.
func (ts TokenStates) ToAsk() TokenStates { return ts.Without(TokenState.isSettled) }

// Updated returns the tokens, with those among newer in the place of their older selves.
func (ts TokenStates) Updated(newer TokenStates) TokenStates {
	byValue := map[token.Token]TokenState{}
	for _, t := range newer {
		byValue[t.Value] = t
	}
	updated := slices.Clone(ts)
	for i, t := range ts {
		if replacement, ok := byValue[t.Value]; ok {
			updated[i] = replacement
		}
	}
	return updated
}

// ByProvider returns a list for each provider that has tokens among them.
func (ts TokenStates) ByProvider() []TokenStates {
	return slice.GroupBy(ts, func(t TokenState) string { return t.Provider })
}

// Fingerprints returns the tokens' fingerprints.
func (ts TokenStates) Fingerprints() []string {
	return slice.Map(ts, func(t TokenState) string { return t.Fingerprint })
}

// Values returns the tokens themselves.
func (ts TokenStates) Values() []token.Token { return slice.Map(ts, TokenState.value) }

func (t TokenState) value() token.Token { return t.Value }

func (ts TokenStates) keys() []string {
	return slice.Map(ts, func(t TokenState) string { return t.Key })
}

func (ts TokenStates) withStatus(status job.TokenStatus) TokenStates {
	return ts.Where(func(t TokenState) bool { return t.Status == status })
}

func (ts TokenStates) heldBy(value secret.Value) TokenStates {
	return ts.Where(func(t TokenState) bool { return value.Holds(t.Value) })
}

func (ts TokenStates) holds(value token.Token) bool {
	return slices.ContainsFunc(ts, func(t TokenState) bool { return t.Value == value })
}

// unique keeps the first place of each token.
func (ts TokenStates) unique() TokenStates { return slice.UniqueBy(ts, TokenState.value) }
