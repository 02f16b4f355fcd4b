package token

import (
	"bytes"
	"slices"
	"strings"
)

// A Match is a place in a text where a token stands, or stood before it was masked.
type Match struct {
	// Token is the value as its provider issued it. It is zero if only a prefix is left, as in "xoxb-****".
	Token  Token
	Format *Format
	Shape  Shape // never Piece, which takes the whole input: see Shapes
	// The text from Start to End holds all of the token. Unless it is Encoded, it is exactly the token.
	Start, End int
	Encoded    bool
	// Masked is set when stars, an ellipsis or REDACTED stand for a part of the token,
	// or when a line ends after its prefix and the rest cannot be found.
	Masked bool
	// Inside is set when the prefix continues a longer word, as in "myxapp-password", and no token plainly follows it.
	// That is somebody else's text: it is hidden from logs in case it is a token, but never sent anywhere.
	Inside bool
	// Unread is set, with no Token and no provider, where compressed data could not be searched to its end.
	Unread error
}

// isEncodedIn reports whether the text has the match in another form than its provider's.
func (m Match) isEncodedIn(text []byte) bool {
	written := text[m.Start:m.End]
	if !hasPrefix(written, m.Format.Prefix) {
		return true
	}
	value := m.Token.Reveal()
	return value != "" && value != string(written)
}

// match returns what the reading is if it has that ending. Start and End are places in the view.
func (r *candidate) match(e ending) (m Match, ok bool) {
	body := r.bodyTo(e.at)
	m = Match{Format: r.format, Start: r.start, End: r.body + len(body), Inside: r.inside, Shape: Placeholder}
	if r.format.isToken(body) {
		m.Token = r.format.token(r.format.Prefix + string(r.keepPercent(body, m.End)))
		m.Shape = ShapeOf(m.Token)
		if e.doubt && m.Shape == Usual {
			m.Shape = Unusual
		}
	}
	if m.Inside {
		return m, !m.Token.IsZero()
	}
	before, after := r.text[:r.start], r.text[m.End:]
	lastOnLine := endsLine(r.text[e.at:])
	if r.seamAt(e.at) == lineSeam {
		after = r.text[m.End:e.at]
		lastOnLine = true
	}
	cutOff := lastOnLine && m.Token.IsZero() && r.isCutOff(body, e.at)
	if cutOff || isMasked(r.format, before, body, after) {
		m.Masked, m.Shape = true, Unusual
	}
	return m, m.Masked || !m.Token.IsZero()
}

// isCutOff reports whether a prefix and body that are no token, at the end of a line, must be the beginning of one.
func (r *candidate) isCutOff(body []byte, end int) bool {
	if r.format.Least != "" {
		return isScrambled(body, 12)
	}
	return end == r.body && r.format.Kind != Webhook && hasPrefix(r.text[r.start:], r.format.Prefix)
}

// keepPercent returns the body as it was before its last URL escapes were decoded, if they are a part of the token.
func (r *candidate) keepPercent(body []byte, end int) []byte {
	if !strings.Contains(r.format.Chars, "%") {
		return body
	}
	for v, start := r.view, r.body; v.escape != nil; v = v.parent {
		length := end - start
		start, end = v.span(start, end)
		raw := v.parent.text[start:end]
		hadEscapes := v.escape == percent && len(raw) != length
		if hadEscapes && len(word(raw, r.format.Chars)) == len(raw) {
			return raw
		}
	}
	return body
}

var masks = []string{"..", "…", "•", "**", "[REDACTED", "<REDACTED", "[redacted", "<redacted", "[MASKED", "[masked"}

func hasMask(text []byte) bool {
	return slices.ContainsFunc(masks, func(mask string) bool { return hasPrefix(text, mask) })
}

// isMasked reports whether body, which follows a prefix, is only a part of a token: a mask follows it, or stands in it.
func isMasked(format *Format, before, body, after []byte) bool {
	after = bytes.TrimLeft(near(after), "-_")
	stars := len(after) - len(bytes.TrimLeft(after, "*"))
	if bytes.HasSuffix(before, []byte("*")) && stars <= 3 { // Markdown's emphasis
		return false
	}
	upper := strings.ToUpper(string(body))
	switch {
	case strings.Contains(upper, "REDACTED"):
		return format.Least == "" || string(body) == "REDACTED"
	case strings.Contains(upper, "XXXXXXXX") && format.beginsWithExample(string(body)):
		return false
	case strings.Contains(upper, "XXXXXXXX"): // with no digit, it is a placeholder
		return strings.ContainsAny(upper, "0123456789") && (format.Least == "" || !bytes.Contains(body, []byte("_")))
	case !hasMask(after) && (stars == 0 || len(body) == 0): // one star after a bare prefix is a pattern
		return false
	case format.Least == "" || format.isToken(body):
		return true
	}
	return isMaskedName(body, after, stars)
}

// isMaskedName is for a prefix that ordinary names have too, which stand before stars and dots in code and prose.
// after begins with a mask, which has so many stars.
func isMaskedName(body, after []byte, stars int) bool {
	if bytes.Contains(body, []byte("_")) && !looksRandom(body) {
		return false
	}
	clearMask := stars >= 4 || hasPrefix(after, "••••") || after[0] == '[' || after[0] == '<'
	shown := word(bytes.TrimLeft(after, "*.…•"), "")
	showsOnlyItsEnd := len(body) == 0 && len(shown) >= 4 && looksRandom(shown)
	return clearMask || showsOnlyItsEnd || isScrambled(body, 4)
}

// isScrambled is stricter than looksRandom, so that a name such as llama2 or modelName does not pass.
func isScrambled(text []byte, least int) bool {
	changes := 0
	for i := 1; i < len(text); i++ {
		if isDigit(text[i]) != isDigit(text[i-1]) || isUpper(text[i]) != isUpper(text[i-1]) {
			changes++
		}
	}
	return len(text) >= least && changes >= 2 && changes*5 >= len(text)*2
}
