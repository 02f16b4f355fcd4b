package token

import (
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
// It sees through terminal escape sequences, URL and JSON escapes, quoted-printable, line breaks, two layers of base64,
// and compressed data in base64.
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
