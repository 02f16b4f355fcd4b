package secret

import (
	"slices"
	"strings"

	"revoker/internal/token"
)

var roleWords = strings.NewReplacer("refresh", "", "access", "", "token", "")

// stem is what the keys of one pair share: "bot" for bot_token, bot_refresh_token and bot_token_expires_at.
func stem(key string) string { return roleWords.Replace(plain(key)) }

// pair gives each refresh token to its access token, where only one can be meant. The two are in the same object.
func (v *Value) pair() {
	anyStem := func(string) string { return "" }
	v.pairWith(token.Token.Rotating, stem)
	v.pairWith(token.Token.Rotating, anyStem)

	// A long-lived token may have been exchanged for the pair, but only if no rotating one is left that could own the refresh token.
	waiting := map[string]bool{}
	for _, found := range v.Tokens {
		if found.Token.Rotating() && found.Token.Kind() != token.Refresh && !v.paired(found.Token) {
			waiting[found.Token.Provider()] = true
		}
	}
	v.pairWith(func(t token.Token) bool { return t.Testable() && !waiting[t.Provider()] }, stem)
}

// pairWith pairs where exactly one free refresh token stands beside exactly one free token that may be its access token.
// The keys of the two must have the same stemOf.
func (v *Value) pairWith(mayBeAccess func(token.Token) bool, stemOf func(key string) string) {
	type place struct {
		provider, stem string
		group          int
	}
	taken := v.pairedByGroup()
	access := map[place][]int{} // indexes of v.Tokens
	refresh := map[place][]token.Token{}
	for i, found := range v.Tokens {
		if !found.Refresh.IsZero() {
			continue
		}
		f := v.content.fields[found.field]
		at := place{provider: found.Token.Provider(), stem: stemOf(f.name), group: f.group}
		if found.Token.Kind() == token.Refresh {
			isFree := !slices.Contains(taken[f.group], found.Token)
			if isFree && !slices.Contains(refresh[at], found.Token) {
				refresh[at] = append(refresh[at], found.Token)
			}
			continue
		}
		isBareLongLived := !found.Token.Rotating() && f.name == ""
		if mayBeAccess(found.Token) && !isBareLongLived {
			access[at] = append(access[at], i)
		}
	}
	for at, places := range access {
		differs := func(i int) bool { return v.Tokens[i].Token != v.Tokens[places[0]].Token }
		if len(refresh[at]) != 1 || slices.ContainsFunc(places, differs) {
			continue
		}
		for _, i := range places {
			v.Tokens[i].Refresh = refresh[at][0]
		}
	}
}

// pairedByGroup returns the tokens of each object that are in a pair already.
func (v Value) pairedByGroup() map[int][]token.Token {
	paired := map[int][]token.Token{}
	for _, found := range v.Tokens {
		if !found.Refresh.IsZero() {
			group := v.content.fields[found.field].group
			paired[group] = append(paired[group], found.Token, found.Refresh)
		}
	}
	return paired
}

func (v Value) paired(t token.Token) bool {
	return slices.ContainsFunc(v.Tokens, func(f StoredToken) bool {
		hasRefresh := f.Token == t && !f.Refresh.IsZero()
		return hasRefresh || f.Refresh == t
	})
}

// Unpaired returns the rotating tokens of which it cannot be told which belong together.
// It is empty unless both an access token and a refresh token are among them.
func (v Value) Unpaired() []StoredToken {
	free := slices.DeleteFunc(slices.Clone(v.Tokens), func(f StoredToken) bool { return !f.Token.Rotating() || v.paired(f.Token) })
	hasRefresh := slices.ContainsFunc(free, func(f StoredToken) bool { return f.Token.Kind() == token.Refresh })
	hasAccess := slices.ContainsFunc(free, func(f StoredToken) bool { return f.Token.Kind() != token.Refresh })
	if !hasRefresh || !hasAccess {
		return nil
	}
	return free
}

// Pairs returns each access token that has a rotating refresh token, once for each refresh token.
func (v Value) Pairs() []StoredToken {
	var pairs []StoredToken
	for _, found := range v.Tokens {
		isListed := slices.ContainsFunc(pairs, func(p StoredToken) bool { return p.Refresh == found.Refresh })
		if found.Refresh.Rotating() && !isListed {
			pairs = append(pairs, found)
		}
	}
	return pairs
}

// Successor returns the pair that v holds in the place of old, if it has another refresh token there.
func (v Value) Successor(old StoredToken) (StoredToken, bool) {
	i := slices.IndexFunc(v.Tokens, func(f StoredToken) bool { return f.Key == old.Key && f.Refresh.Rotating() })
	if i < 0 || !old.Refresh.Rotating() || v.Holds(old.Refresh) {
		return StoredToken{}, false
	}
	return v.Tokens[i], true
}
