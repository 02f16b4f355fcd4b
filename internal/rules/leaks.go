package rules

import (
	"slices"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/token"
)

// LeakedTokens returns what a leak sends: its value, and then that value's beginning if it is longer than usual.
func LeakedTokens(j job.Leak, providers provider.Set) TokenStates {
	found := secret.StoredToken{Token: j.Token, Shape: shapeOfLeak(j)}
	ts := TokenStates{NewTokenState(found, providers)}
	beginning, shape := token.BeginningOf(found.Token, found.Shape)
	if beginning.IsZero() {
		return ts
	}
	return append(ts, NewTokenState(secret.StoredToken{Token: beginning, Shape: shape}, providers))
}

func shapeOfLeak(j job.Leak) token.Shape {
	if j.Shape == "" {
		return token.ShapeOf(j.Token)
	}
	return j.Shape
}

func beginningOfLeak(j job.Leak) token.Token {
	beginning, _ := token.BeginningOf(j.Token, shapeOfLeak(j))
	return beginning
}

// Sought returns the one of a leak's tokens that the secrets are searched for: the value if the provider knows it, and otherwise
// its beginning, which every secret that holds the value holds too.
func Sought(ts TokenStates) TokenState {
	value, beginning := ts[0], ts[len(ts)-1]
	if value.Dead() || value.IsLive() {
		return value
	}
	return beginning
}

// WithoutBeginnings leaves out the leaks whose token another of them sends, as its beginning.
func WithoutBeginnings(requests []job.Request) []job.Request {
	sent := map[token.Token]bool{}
	for _, req := range requests {
		if leak, ok := req.Job.(job.Leak); ok {
			sent[beginningOfLeak(leak)] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(requests), func(req job.Request) bool {
		leak, _ := req.Job.(job.Leak)
		return !leak.Token.IsZero() && sent[leak.Token]
	})
}

// LeakRounds orders the leaks of one input, and returns their indexes. A leak is in the second round if a token of the first
// may explain it: it begins another value, or has the same beginning as one.
func LeakRounds(leaks []job.Leak) (first, second []int) {
	var values []token.Token
	for _, leak := range leaks {
		values = append(values, leak.Token)
	}
	all := sortValues(values)
	sent := map[token.Token]bool{}
	for i, leak := range leaks {
		beginning := beginningOfLeak(leak)
		mayBePiece := leak.Shape != token.Piece && all.hasLonger(leak.Token)
		if mayBePiece || !beginning.IsZero() && sent[beginning] {
			second = append(second, i)
			continue
		}
		first = append(first, i)
		sent[beginning] = true
	}
	return first, second
}

// KnownTokens returns the tokens of a leak that its result shows the provider to know.
func KnownTokens(leak job.Leak, result job.Result) (known []token.Token) {
	for _, t := range []token.Token{leak.Token, beginningOfLeak(leak)} {
		isKnown := func(said job.TokenResult) bool {
			return said.Fingerprint == t.Fingerprint() && showsKnown(said.Verdict)
		}
		if slices.ContainsFunc(result.Tokens, isKnown) {
			known = append(known, t)
		}
	}
	return known
}

// showsKnown is for a verdict whose observations are not at hand. Only an assumption makes a leak dead on invalid_auth.
func showsKnown(v job.Verdict) bool {
	return v.Status == job.StatusLive || v.AwaitsProof() || v.Dead() && v.Error != "invalid_auth"
}

// Explained returns the leaks with the shapes that they have beside the known tokens.
func Explained(leaks []job.Leak, known []token.Token) []job.Leak {
	sorted := sortValues(known)
	leaks = slices.Clone(leaks)
	for i, leak := range leaks {
		shape := shapeBeside(leak.Token, sorted)
		if shape != "" {
			leaks[i].Shape = shape
		}
	}
	return leaks
}
