package rules

import (
	"slices"
	"strings"

	"revoker/internal/provider"
	"revoker/internal/settings"
	"revoker/internal/token"
)

// sortedValues are tokens in the order of their values, so that each stands just before those that it begins.
type sortedValues []token.Token

func byValue(a, b token.Token) int { return strings.Compare(a.Reveal(), b.Reveal()) }

func sortValues(tokens []token.Token) sortedValues {
	return slices.Compact(slices.SortedFunc(slices.Values(tokens), byValue))
}

func (list sortedValues) has(t token.Token) bool {
	_, found := slices.BinarySearchFunc(list, t, byValue)
	return found
}

func (list sortedValues) hasLonger(t token.Token) bool {
	i, found := slices.BinarySearchFunc(list, t, byValue)
	if found {
		i++
	}
	return i < len(list) && t.Begins(list[i])
}

// shapeBeside says what an unknown value is, given the tokens in the same input that the provider knows.
// It is "" if none of them explains the value.
func shapeBeside(t token.Token, known sortedValues) token.Shape {
	switch {
	case known.hasLonger(t):
		return token.Piece
	case known.has(t.Beginning()):
		return token.Overlong
	}
	return ""
}

// Compare judges each unknown value again, by what the provider has said of the other tokens in the same input.
func Compare(ts TokenStates, set settings.Settings) TokenStates {
	return explain(ts, knownAmong(ts, set), set)
}

// Compared returns the verdicts after Compare, for which all of a secret is one input.
func (v Verdicts) Compared(set settings.Settings) Verdicts {
	known := knownAmong(slices.Concat(v.Tokens, v.Others), set)
	v.Tokens = explain(v.Tokens, known, set)
	v.Others = explain(v.Others, known, set)
	return v
}

// AtBest returns the verdicts as they would be if the provider knew every selected token.
// While those have no answer yet, this tells whether the secret may come to be deleted.
func (v Verdicts) AtBest(set settings.Settings) Verdicts {
	v.Others = explain(v.Others, sortValues(v.Tokens.Values()), set)
	return v
}

func explain(ts TokenStates, known sortedValues, set settings.Settings) TokenStates {
	ts = slices.Clone(ts)
	for i, t := range ts {
		if !t.isUnknown(set) {
			continue
		}
		shape := shapeBeside(t.Value, known)
		if shape != "" {
			t.Looks = shape
			t.explained = true
			ts[i] = t.judged(set)
		}
	}
	return ts
}

// knownAmong returns the tokens that the host has shown live or called dead. An assumption shows nothing.
func knownAmong(ts TokenStates, set settings.Settings) sortedValues {
	return sortValues(ts.Where(func(t TokenState) bool {
		wasLive := slices.Concat(t.Heard, t.Memory).From(set.Host(t.Provider)).Has(provider.Live)
		return wasLive || t.Dead() && t.ground != assumed
	}).Values())
}

func (t TokenState) isUnknown(set settings.Settings) bool {
	isProvedDead := t.Dead() && t.ground != assumed
	return t.Heard.From(set.Host(t.Provider)).Answer().Says == provider.Unknown && !isProvedDead && !t.wasEverLive()
}

// settleExplained settles the values that an earlier try has found to be no tokens, since each question would get another 401.
func settleExplained(ts TokenStates, set settings.Settings) TokenStates {
	explained := Compare(ts, set).Where(func(t TokenState) bool { return t.explained })
	for i := range explained {
		explained[i].Settled = true
	}
	return ts.Updated(explained)
}
