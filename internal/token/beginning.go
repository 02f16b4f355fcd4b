package token

import "strings"

// longestFixed is more than follows the prefix in any token of a fixed length.
const longestFixed = 512

// Beginning returns the token that t may be if other text has run into its end: its longest beginning of the usual shape.
// It is zero if t has that shape itself, if the shape does not tell where a token ends, or if no call revokes such a token.
func (t Token) Beginning() Token {
	format := t.Format()
	body := strings.TrimPrefix(t.Reveal(), format.Prefix)
	if !t.Revocable() || format.isUsual(body) || format.usualStart([]byte(body)) == nil {
		return Token{}
	}
	for end := min(len(body)-1, longestFixed); end > 0; end-- {
		start := body[:end]
		if !format.isUsual(start) {
			continue
		}
		mayGoOn := format.isUsual(start + "0")
		isWords := ShapeOf(t) == Placeholder && isOneCase(start)
		if mayGoOn || isWords || isOneLetter(start) {
			return Token{}
		}
		return format.token(format.Prefix + start)
	}
	return Token{}
}

// BeginningOf returns the beginning that is sent along with a value of this shape, and the beginning's own shape.
// That is never Usual, since it is only a guess that the token ends there. The token is zero if there is none to send.
func BeginningOf(t Token, shape Shape) (Token, Shape) {
	switch shape {
	case Unusual, Placeholder:
		return t.Beginning(), shape
	default: // it is whole, or another token in the input explains it
		return Token{}, ""
	}
}

// Begins reports whether t is the beginning of a longer value.
func (t Token) Begins(longer Token) bool {
	return t != longer && !t.IsZero() && strings.HasPrefix(longer.Reveal(), t.Reveal())
}

// beginsWithExample reports whether X's fill a whole token of the usual shape, whatever has run into its end.
// Fewer of them may be a mask that shows a real token's last characters.
func (f *Format) beginsWithExample(body string) bool {
	blank := body[:len(body)-len(strings.TrimLeft(body, "xX-_"))]
	zeros := strings.ReplaceAll(strings.ToUpper(blank), "X", "0")
	for end := min(len(zeros), longestFixed); end > 0; end-- {
		if f.isUsual(zeros[:end]) {
			return true
		}
	}
	return false
}
