package token

import (
	"bytes"
	"regexp"
	"sync"
	"unicode/utf8"
)

// maxCuts bounds how many ends of each kind are tried for one token.
const maxCuts = 32

// A candidate is the text after one prefix. Since lines are joined and escapes taken out, it may hold more than
// the token. It has the places where the token may end.
type candidate struct {
	*view
	format      *Format
	start, body int
	cuts        []cut // the last is where the characters of a token end
	inside      bool
	split       bool // the prefix itself is broken over lines
}

// A cut is a place where the token may end.
type cut struct {
	at   int
	seam seam
}

// read returns the reading with its cuts, for which it looks at limit bytes after the prefix at most.
func (f *Finder) read(begun candidate, limit int) *candidate {
	r, v, start := &begun, begun.view, begun.start
	rest := v.text[r.body:]
	end := r.body + len(word(rest[:min(len(rest), limit)], r.format.Chars))
	if !r.inside {
		end = f.nextToken(r, end)
		end = r.body + len(r.format.withoutSuffix(v.text[r.body:end]))
	}
	var counts [lineSeam + 1]int
	for i := start + 1; i < end && v.parent != nil; i++ {
		s := v.seamAt(i)
		if i < r.body {
			r.split = r.split || s == lineSeam
			continue
		}
		mayBeginWord := s != noSeam || len(r.cuts) > 0 && !isAlnum(v.text[i-1])
		if mayBeginWord && f.prefixAt(v.text[i:]) != nil {
			end = i // another token begins
			break
		}
		if s != noSeam && counts[s] < maxCuts {
			counts[s]++
			r.cuts = append(r.cuts, cut{i, s})
		}
	}
	r.cuts = append(r.cuts, cut{end, v.seamAt(end)})
	return r
}

// isLongToken reports whether the reading is a token that goes on past maxLook.
func (r *candidate) isLongToken() bool {
	reachesLimit := r.end() == r.body+maxLook && len(r.cuts) == 1
	return reachesLimit && !r.inside && r.format.isToken(r.bodyTo(r.end()))
}

func (r *candidate) end() int { return r.cuts[len(r.cuts)-1].at }

// bodyTo returns what follows the prefix, without the punctuation of the sentence around it.
func (r *candidate) bodyTo(end int) []byte {
	body := r.text[r.body:end]
	body, _, _ = bytes.Cut(body, []byte(".."))
	bare := bytes.TrimRight(body, "-_.")
	if len(bare) == len(body) {
		return body
	}
	// A random token may end in a hyphen of its own.
	withHyphens := bytes.TrimRight(body, ".")
	if r.format.isUsual(string(withHyphens)) {
		return withHyphens
	}
	return bare
}

func (r *candidate) isUsual(end int) bool { return r.format.isUsual(string(r.bodyTo(end))) }

// isOpen reports whether the shape of a usual token leaves its length open.
func (r *candidate) isOpen(end int) bool { return r.format.isUsual(string(r.bodyTo(end)) + "0") }

// lineEnd returns the first of the cuts from n on that ends a line, or the last.
func (r *candidate) lineEnd(n int) int {
	for n < len(r.cuts)-1 && r.cuts[n].seam != lineSeam {
		n++
	}
	return n
}

// after returns the text from cut n to the end of its line.
func (r *candidate) after(n int) []byte { return r.text[r.cuts[n].at:r.cuts[r.lineEnd(n+1)].at] }

// goesOn reports whether the line after cut n looks like more of a token.
func (r *candidate) goesOn(n int) bool {
	return looksRandom(r.after(n)) && !r.nextIsEntry(n)
}

// nextIsEntry reports whether the line after cut n plainly begins something else.
func (r *candidate) nextIsEntry(n int) bool {
	next := r.lineEnd(n + 1)
	if r.cuts[next].seam == lineSeam {
		return false // the whole line is one word
	}
	return startsEntry(r.text[r.cuts[n].at:])
}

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
func (f *Finder) nextToken(r *candidate, end int) int {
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
