package token

import (
	"bytes"
	"cmp"
	"slices"
	"sync"

	"revoker/internal/token/sieve"
)

// A Finder finds the tokens of some formats. It is safe for concurrent use.
type Finder struct {
	byFirst [256][]*prefix // by the first byte, longest first
	sieve   func() *sieve.Sieve
}

// A prefix is a format's own prefix, or another spelling of it.
type prefix struct {
	text   string
	format *Format
}

// NewFinder returns a Finder for the formats.
func NewFinder(formats ...*Format) *Finder {
	var (
		prefixes []*prefix
		texts    []string
	)
	for _, format := range formats {
		for _, text := range append([]string{format.Prefix}, format.Spellings...) {
			prefixes = append(prefixes, &prefix{text, format})
			texts = append(texts, text)
		}
	}
	slices.SortStableFunc(prefixes, func(a, b *prefix) int { return cmp.Compare(len(b.text), len(a.text)) })
	// The sieve is made on first use, to keep it out of the function's start-up.
	f := &Finder{sieve: sync.OnceValue(func() *sieve.Sieve { return newSieve(texts) })}
	for _, p := range prefixes {
		f.byFirst[p.text[0]] = append(f.byFirst[p.text[0]], p)
	}
	return f
}

// Token wraps a value that is known to be a token. If no format has its prefix, it is Opaque.
func (f *Finder) Token(value string) Token {
	p := f.prefixAt([]byte(value))
	if p != nil && p.text == p.format.Prefix {
		return p.format.token(value)
	}
	return Opaque(value)
}

// Tokens returns the tokens in text, in order, once for each place.
func (f *Finder) Tokens(text string) []Token {
	var tokens []Token
	for _, m := range f.Find(text) {
		if !m.Inside && !m.Token.IsZero() {
			tokens = append(tokens, m.Token)
		}
	}
	return tokens
}

// Find returns every match in text, ordered by Start. Matches may overlap.
// Only the prefix counts, since tokens have grown over the years.
//
// It sees through terminal escape sequences, URL and JSON escapes, quoted-printable, line breaks, markup,
// two layers of base64 or hex, and compressed data in either.
// A token that is wrapped over lines has a match for each line that it may end with.
// Only the longest of those can be Usual.
func (f *Finder) Find(text string) []Match { return f.FindBytes([]byte(text)) }

// FindBytes is Find for text in a buffer, which it neither changes nor keeps.
func (f *Finder) FindBytes(text []byte) []Match {
	matches := f.search(&view{text: text}, topLevel(text))
	matches = withoutStrayBytes(matches, text)
	for i, m := range matches {
		matches[i].Encoded = m.isEncodedIn(text)
	}
	slices.SortStableFunc(matches, func(a, b Match) int { return cmp.Compare(a.Start, b.Start) })
	return matches
}

func (f *Finder) prefixAt(text []byte) *prefix {
	if len(text) == 0 {
		return nil
	}
	for _, p := range f.byFirst[text[0]] {
		if hasPrefix(text, p.text) {
			return p
		}
	}
	return nil
}

const (
	// maxBase64 is how many layers of base64 or hex are taken off.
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
	text.hasZero = bytes.IndexByte(text.text, 0) >= 0
	v := unescape(text)
	defer v.release(text)
	v.hasZero = text.hasZero
	matches := f.searchDecoded(v, at)
	seen, _ := markup.decode(v)
	if seen == v {
		return matches
	}
	defer seen.release(v)
	seen.hasZero = v.hasZero
	return withSplitTokens(matches, f.searchDecoded(seen, at))
}

// searchDecoded is search for a text that has no escapes left.
func (f *Finder) searchDecoded(v *view, at level) []Match {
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
	return append(matches, f.searchRuns(v, at)...)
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
	begun := candidate{view: v, format: p.format, start: i, body: i + len(p.text), inside: !followsToken && v.isInsideWord(i, p)}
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
