package rules

import (
	"slices"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/token"
)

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
func (ts TokenStates) Where(test func(TokenState) bool) TokenStates {
	return slices.DeleteFunc(slices.Clone(ts), func(t TokenState) bool { return !test(t) })
}

// Without returns the tokens that fail the test.
func (ts TokenStates) Without(test func(TokenState) bool) TokenStates {
	return slices.DeleteFunc(slices.Clone(ts), test)
}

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
	var lists []TokenStates
	for len(ts) > 0 {
		name := ts[0].Provider
		isTheirs := func(t TokenState) bool { return t.Provider == name }
		lists = append(lists, ts.Where(isTheirs))
		ts = ts.Without(isTheirs)
	}
	return lists
}

// Fingerprints returns the tokens' fingerprints.
func (ts TokenStates) Fingerprints() (list []string) {
	for _, t := range ts {
		list = append(list, t.Fingerprint)
	}
	return list
}

// Values returns the tokens themselves.
func (ts TokenStates) Values() (list []token.Token) {
	for _, t := range ts {
		list = append(list, t.Value)
	}
	return list
}

func (ts TokenStates) keys() (list []string) {
	for _, t := range ts {
		list = append(list, t.Key)
	}
	return list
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
func (ts TokenStates) unique() TokenStates {
	var unique TokenStates
	seen := map[token.Token]bool{}
	for _, t := range ts {
		if !seen[t.Value] {
			unique = append(unique, t)
		}
		seen[t.Value] = true
	}
	return unique
}
