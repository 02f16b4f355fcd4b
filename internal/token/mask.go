package token

import (
	"bytes"
	"slices"
	"strings"
)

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
