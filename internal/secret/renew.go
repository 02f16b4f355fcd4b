package secret

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"revoker/internal/token"
)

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
	renewed := Parse(v.content.encoding.Encode(text), v.content.providers)
	renewed.ARN = v.ARN
	renewed.Binary = v.Binary
	return renewed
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
