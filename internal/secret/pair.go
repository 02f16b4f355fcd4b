package secret

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"revoker/internal/slice"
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
	type slot struct {
		provider, stem string
		group          int
	}
	taken := v.pairedByGroup()
	access := map[slot][]int{} // indexes of v.Tokens
	refresh := map[slot][]token.Token{}
	for i, found := range v.Tokens {
		if !found.Refresh.IsZero() {
			continue
		}
		f := v.content.fields[found.field]
		at := slot{provider: found.Token.Provider(), stem: stemOf(f.name), group: f.group}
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
	for at, indexes := range access {
		differs := func(i int) bool { return v.Tokens[i].Token != v.Tokens[indexes[0]].Token }
		if len(refresh[at]) != 1 || slices.ContainsFunc(indexes, differs) {
			continue
		}
		for _, i := range indexes {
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
	free := slice.Without(v.Tokens, func(f StoredToken) bool { return !f.Token.Rotating() || v.paired(f.Token) })
	hasRefresh := slices.ContainsFunc(free, func(f StoredToken) bool { return f.Token.Kind() == token.Refresh })
	hasAccess := slices.ContainsFunc(free, func(f StoredToken) bool { return f.Token.Kind() != token.Refresh })
	if !hasRefresh || !hasAccess {
		return nil
	}
	return free
}

// Pairs returns each access token that has a rotating refresh token, once for each refresh token.
func (v Value) Pairs() []StoredToken {
	pairs := slice.Where(v.Tokens, func(found StoredToken) bool { return found.Refresh.Rotating() })
	return slice.UniqueBy(pairs, func(pair StoredToken) token.Token { return pair.Refresh })
}

// Successor returns the pair that v holds in the place of old, if it has another refresh token there.
func (v Value) Successor(old StoredToken) (StoredToken, bool) {
	i := slices.IndexFunc(v.Tokens, func(f StoredToken) bool { return f.Key == old.Key && f.Refresh.Rotating() })
	if i < 0 || !old.Refresh.Rotating() || v.Holds(old.Refresh) {
		return StoredToken{}, false
	}
	return v.Tokens[i], true
}

// CanRenew reports whether Renew can write to every place of the refresh token and its access token.
func (v Value) CanRenew(refresh token.Token) bool {
	return !slices.ContainsFunc(v.Tokens, func(f StoredToken) bool {
		isOfPair := f.Token == refresh || f.Refresh == refresh
		return isOfPair && f.Encoded
	})
}

// Renew returns the value with the pair of the spent refresh token replaced, wherever it is stored,
// and its expiry written in the form that was there. Every other byte stays as it was.
// So does an access token of another kind than the new one: it was not of this pair after all.
func (v Value) Renew(spent, access, refresh token.Token, expires time.Time) Value {
	if v.content == nil {
		return v
	}
	tokens := map[token.Token]token.Token{spent: refresh}
	stems := map[int][]string{} // of this pair's access tokens, by group
	pairs := map[int]int{}      // how many there are in each group
	for _, found := range v.Tokens {
		f := v.content.fields[found.field]
		if found.Refresh == spent && found.Token.Kind() == access.Kind() {
			tokens[found.Token] = access
			stems[f.group] = append(stems[f.group], stem(f.name))
		}
		if !found.Refresh.IsZero() {
			pairs[f.group]++
		}
	}
	text := walk(v.content.text, v.content.providers.Finder, func(f field) string {
		owner, unit := expiryKey(f.name)
		namesThisPair := slices.Contains(stems[f.group], owner)
		// An expiry that names no pair is this one's only if no other pair stands beside it.
		isOnlyPair := pairs[f.group] > 0 && len(stems[f.group]) == pairs[f.group]
		ours := namesThisPair || owner == "" && isOnlyPair
		if unit != "" && ours && f.mayBeTime() {
			return expiry(unit, f.text, expires, spent.Format().Lifetime)
		}
		return v.content.replaceTokens(f.text, tokens)
	}).changed
	return v.withText(text)
}

// Replace returns the value with a new token in the place of one of its own. Every other byte stays as it was.
func (v Value) Replace(old StoredToken, next token.Token) Value {
	visited := 0
	text := walk(v.content.text, v.content.providers.Finder, func(f field) string {
		visited++
		if visited-1 != old.field {
			return f.text
		}
		return v.content.replaceTokens(f.text, map[token.Token]token.Token{old.Token: next})
	}).changed
	return v.withText(text)
}

func (v Value) withText(text string) Value {
	changed := Parse(v.content.encoding.Encode(text), v.content.providers)
	changed.ARN = v.ARN
	changed.Binary = v.Binary
	return changed
}

func (f field) mayBeTime() bool {
	return f.isEmpty() || strings.Trim(f.text, "0123456789-+:. TZUC") == ""
}

func (c *content) replaceTokens(text string, tokens map[token.Token]token.Token) string {
	var out strings.Builder
	done := 0
	for _, m := range c.tokensIn(text) {
		t, isReplaced := tokens[m.Token]
		if isReplaced && !m.Encoded && m.Start >= done {
			out.WriteString(text[done:m.Start] + t.Reveal())
			done = m.End
		}
	}
	return out.String() + text[done:]
}

// expiryKey splits a key such as bot_token_expires_at into its pair's stem and what it holds. unit is "" for other keys.
func expiryKey(key string) (owner, unit string) {
	for _, unit := range []string{"expiresat", "expiresin", "expiry", "exp", "iat"} {
		if owner, ok := strings.CutSuffix(stem(key), unit); ok {
			return owner, unit
		}
	}
	return "", ""
}

// expiry writes a time as old is written: Unix seconds or milliseconds, or a date and time.
func expiry(unit, old string, expires time.Time, lifetime time.Duration) string {
	switch unit {
	case "expiresin":
		return strconv.Itoa(int(time.Until(expires).Round(time.Minute).Seconds()))
	case "iat":
		expires = expires.Add(-lifetime)
	}
	number, err := strconv.ParseFloat(old, 64)
	isNumber := err == nil
	isDate := unit == "expiry" || strings.Contains(old, "-")
	switch {
	case isNumber && number > 1e11:
		return strconv.FormatInt(expires.UnixMilli(), 10)
	case isNumber, !isDate:
		return strconv.FormatInt(expires.Unix(), 10)
	}
	for _, layout := range []string{time.DateTime, "2006-01-02T15:04:05", time.DateTime + "-07:00"} {
		if _, err := time.Parse(layout, old); err == nil {
			return expires.UTC().Format(layout)
		}
	}
	return expires.UTC().Format(time.RFC3339)
}
