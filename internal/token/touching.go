package token

import (
	"regexp"
	"sync"
	"unicode/utf8"
)

// shortPrefix is the length up to which a prefix often stands in base64 by chance.
const shortPrefix = 4

// numberedSecret is how Slack's tokens of any length go on after their prefix, and names do not.
var numberedSecret = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(\d+-)+[A-Za-z0-9]{20}`) })

func (p *prefix) isShort() bool { return len(p.text) <= shortPrefix }

// isPlainlyToken reports whether what follows the prefix at i makes it a token, with no help from what stands before it.
func (v *view) isPlainlyToken(i int, p *prefix) bool {
	body := word(near(v.text[i+len(p.text):]), p.format.Chars)
	usual := p.format.usualStart(body)
	if looksRandom(usual) {
		return p.format.isToken(usual)
	}
	return p.format.Least == "" && numberedSecret().Match(body)
}

// isInsideWord reports whether the prefix at i is only a part of a longer word.
func (v *view) isInsideWord(i int, p *prefix) bool {
	if !v.continuesWord(i) || p.format.Kind == Webhook {
		return false
	}
	if p.isShort() && !v.isBinaryAt(i) && !v.isPickledAt(i, p) {
		return true
	}
	return !v.isPlainlyToken(i, p)
}

// isPickledAt is for Python's oldest pickles, which are text: a string has a V before it, and its number on the next line.
func (v *view) isPickledAt(i int, p *prefix) bool {
	if v.text[i-1] != 'V' {
		return false
	}
	body := i + len(p.text)
	end := body + len(p.format.usualStart(near(v.text[body:])))
	rest := v.text[end:]
	return v.seamAt(end) == lineSeam && len(rest) > 1 && rest[0] == 'p' && isDigit(rest[1])
}

// isBinaryAt reports whether byte i is in binary data. A zero byte counts however far away it is,
// since a program's table of strings is text for a long way. Serialised data may have none.
func (v *view) isBinaryAt(i int) bool {
	if v.hasZero {
		return true
	}
	const reach = 128
	from, to := max(0, i-reach), min(len(v.text), i+reach)
	for from > 0 && from < i && !utf8.RuneStart(v.text[from]) {
		from++
	}
	for from < to {
		char, size := utf8.DecodeRune(v.text[from:])
		if isControl(char) || char == utf8.RuneError && size == 1 {
			return true
		}
		from += size
	}
	return false
}

// isControl reports whether a character is one that neither a text nor a terminal's output has.
func isControl(char rune) bool { return char < '\a' || char > '\r' && char < ' ' && char != esc }

// nextToken returns where another token begins in the characters of the reading, or else end, where those end.
func (f *Finder) nextToken(r *reading, end int) int {
	for i := r.body + 1; i < end; i++ {
		p := f.prefixAt(r.text[i:])
		if p == nil || !r.isPlainlyToken(i, p) {
			continue
		}
		if !p.isShort() {
			return i
		}
		mayBegin := !r.isInsideWord(i, p) || r.isUsual(i)
		if mayBegin && !r.isUsual(end) { // a long token may hold a short prefix by chance
			return i
		}
	}
	return end
}
