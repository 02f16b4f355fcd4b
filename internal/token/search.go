package token

import (
	"bytes"
	"slices"

	"revoker/internal/token/sieve"
)

const (
	// maxBase64 is how many layers of base64 are taken off.
	maxBase64 = 2
	// base64Pattern is the number of that pattern in the sieve. The others are for prefixes.
	base64Pattern = 0
)

// newSieve returns a sieve that stops at the prefixes, and at base64 of text.
func newSieve(prefixes []string) *sieve.Sieve {
	patterns := []sieve.Pattern{base64Pattern: asciiInBase64()}
	patterns = append(patterns, sieve.Words(prefixes...)...)
	return sieve.New(patterns...)
}

// search returns the matches in a text that is at that level.
func (f *Finder) search(text *view, at level) []Match {
	v := unescape(text)
	defer v.release(text)
	v.hasZero = bytes.IndexByte(text.text, 0) >= 0
	var (
		matches []Match
		matched int // how far the text is read
		decoded decodedEnds
	)
	for i, pattern := range f.sieve().All(v.text) {
		switch {
		case pattern != base64Pattern && i >= matched:
			found, next := f.matchesAt(v, i, matched, at.layers)
			matches = append(matches, found...)
			matched = next
		case pattern == base64Pattern && at.layers < maxBase64 && !decoded.cover(i):
			inner, end := decodeBase64(v, i)
			decoded[i%4] = end
			matches = append(matches, f.search(inner, at.inBase64())...)
			inner.release(v)
		}
	}
	return append(matches, f.searchPacked(v, at)...)
}

// decodedEnds has how far a text is decoded from base64, for each way to divide it into groups of four.
type decodedEnds [4]int

// cover reports whether base64 that begins at i has been decoded already.
func (d *decodedEnds) cover(i int) bool {
	return i < d[i%4] || i < slices.Max(d[:])-maxOverlap
}

// matchesAt returns the matches that begin at i, and where the search goes on. The token before them ends at lastEnd.
func (f *Finder) matchesAt(v *view, i, lastEnd, layers int) (matches []Match, next int) {
	p := f.prefixAt(v.text[i:])
	if p == nil {
		return nil, lastEnd
	}
	next = i + 1
	followsToken := i == lastEnd && i > 0 && v.isPlainlyToken(i, p)
	begun := reading{view: v, format: p.format, start: i, body: i + len(p.text), inside: !followsToken && v.isInsideWord(i, p)}
	r := f.read(begun, maxLook)
	if r.isLongToken() {
		r = f.read(begun, len(v.text)) // this is not read again, since it is a token
	}
	for _, e := range f.endings(r) {
		m, ok := r.match(e)
		if !ok {
			continue
		}
		if layers > 0 && m.Shape == Usual {
			m.Inside = false // base64 that begins in the middle of a word has a stray byte before it
		}
		if !m.Inside && !m.Token.IsZero() {
			next = m.End
		} else {
			next = max(next, r.body-1) // past a shorter prefix in this one; a real token may follow in the same word
		}
		m.Start, m.End = v.original(m.Start, m.End)
		matches = append(matches, m)
	}
	return matches, next
}

// withoutStrayBytes is for a token that decodes with a few bytes too many, which its shape does not tell.
// If the same text has it without them, that is the token.
func withoutStrayBytes(matches []Match, text []byte) []Match {
	if len(matches) < 2 {
		return matches
	}
	clean := map[string]Token{}
	for _, m := range matches {
		if m.Shape == Usual && !m.Inside {
			clean[m.Token.Reveal()] = m.Token
		}
	}
	mended := slices.Clone(matches)
	for i, m := range matches {
		if m.Shape != Unusual || m.Masked || hasPrefix(text[m.Start:], m.Format.Prefix) {
			continue
		}
		value := m.Token.Reveal()
		for end := len(value); end > max(0, len(value)-maxStray); end-- {
			if t, ok := clean[value[:end]]; ok {
				mended[i].Token, mended[i].Shape = t, Usual
				break
			}
		}
	}
	return mended
}
