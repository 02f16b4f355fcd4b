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

// An ending is where a token ends. It is in doubt if the token may go on, or if its last part may be another word.
type ending struct {
	at    int
	doubt bool
}

func sureEnd(at int) ending     { return ending{at: at} }
func doubtfulEnd(at int) ending { return ending{at: at, doubt: true} }

// endings returns where the token ends. There are several only if it may end with each of some lines.
func (f *Finder) endings(r *candidate) []ending {
	first, last := r.usualCuts()
	switch {
	case first < 0:
		return r.unusualEnd()
	case r.isOpen(r.cuts[last].at):
		return f.openEnds(r, first)
	case !r.hasTwoLengths(first, last):
		return r.fixedEnd(last)
	case r.goesOn(first): // the next line may make up the longer length by chance
		return []ending{doubtfulEnd(r.cuts[first].at), sureEnd(r.cuts[last].at)}
	}
	return []ending{sureEnd(r.cuts[first].at)}
}

// usualCuts returns the first and the last cut at which the token has its usual shape, or -1.
func (r *candidate) usualCuts() (first, last int) {
	first, last = -1, -1
	for n, c := range r.cuts {
		if !r.isUsual(c.at) {
			continue
		}
		if first < 0 {
			first = n
		}
		last = n
	}
	return first, last
}

// hasTwoLengths reports whether the token has one usual length at the end of a line, and a longer one further on.
func (r *candidate) hasTwoLengths(first, last int) bool {
	if first == last || r.cuts[first].seam != lineSeam {
		return false
	}
	return len(r.bodyTo(r.cuts[first].at)) < len(r.bodyTo(r.cuts[last].at))
}

// fixedEnd is for a token that has its usual length at that cut.
func (r *candidate) fixedEnd(last int) []ending {
	n := last - 1 // the line break before its last part
	for n >= 0 && r.cuts[n].seam != lineSeam {
		n--
	}
	if n < 0 || looksRandom(r.after(n)) {
		return []ending{sureEnd(r.cuts[last].at)}
	}
	// Only a plain word on the next line makes it the usual length, and that may be chance.
	if len(r.after(n)) > 2 && r.nextIsEntry(n) {
		return r.unusualEnd()
	}
	return []ending{doubtfulEnd(r.cuts[last].at)}
}

// unusualEnd is for a value that has the usual shape at none of its cuts. It ends with its line.
func (r *candidate) unusualEnd() []ending {
	if r.unsure > 0 {
		sure := max(len(r.text)-r.unsure, r.body)
		for end := r.end() - 1; end >= sure; end-- {
			if r.isUsual(end) {
				return []ending{sureEnd(end)}
			}
		}
	}
	n := r.lineEnd(0)
	prefixEndsLine := n < len(r.cuts)-1 && len(r.bodyTo(r.cuts[n].at)) == 0
	if prefixEndsLine && r.goesOn(n) {
		n = r.lineEnd(n + 1)
	}
	if n > 0 && r.isStray(n-1) {
		n--
	}
	if r.split && !looksRandom(r.bodyTo(r.cuts[n].at)) {
		return nil // one word's end and another's beginning
	}
	return []ending{doubtfulEnd(r.cuts[n].at)}
}

// isStray reports whether what follows cut n is another word.
func (r *candidate) isStray(n int) bool {
	c := r.cuts[n]
	if c.seam != softSeam || !bytes.ContainsAny(r.text[r.body:c.at], "0123456789") {
		return false
	}
	if r.unsure > 0 && c.at >= len(r.text)-r.unsure {
		return true // base64 stops making sense there
	}
	colouredAsAWhole := r.seamAt(r.start) == softSeam
	return colouredAsAWhole && isPlainWord(r.after(n))
}

// openEnds is for a shape that does not tell where the token ends, from the first cut at which it is usual.
func (f *Finder) openEnds(r *candidate, first int) []ending {
	var endings []ending
	for n := first; n < len(r.cuts)-1; n++ {
		c := r.cuts[n]
		restOfLineFits := r.isUsual(r.cuts[r.lineEnd(n+1)].at)
		if c.seam != lineSeam {
			nextPartFits := restOfLineFits || r.isUsual(r.cuts[n+1].at)
			if nextPartFits && !r.isStray(n) {
				continue
			}
			return append(endings, doubtfulEnd(c.at))
		}
		if r.nextIsEntry(n) || r.endsShortLine(n) {
			return append(endings, sureEnd(c.at))
		}
		endings = append(endings, doubtfulEnd(c.at))
		if !restOfLineFits || !r.goesOn(n) {
			return endings
		}
	}
	return append(endings, ending{at: r.end(), doubt: f.doubtsLastCut(r)})
}

// doubtsLastCut reports whether a token of open length may end elsewhere than its characters do.
func (f *Finder) doubtsLastCut(r *candidate) bool {
	last := len(r.cuts) - 1
	rest := r.text[r.end():]
	switch {
	case r.cuts[last].seam == lineSeam: // the next line is joined on already
		return !f.startsAnother(rest) && !r.endsShortLine(last)
	case endsLine(rest):
		return !f.startsAnother(nextLine(rest)) && !r.endsShortLine(last)
	}
	base64MayGoOn := r.open && len(rest) == 0
	return base64MayGoOn || len(rest) < r.unsure
}

// startsAnother reports whether a line begins an entry, or another token.
func (f *Finder) startsAnother(line []byte) bool {
	return startsEntry(line) || f.prefixAt(bytes.TrimLeft(near(line), `-"' `)) != nil
}

// endsShortLine reports whether cut n ends a line of a wrapped token that is clearly shorter than the one before.
// No wrapping made that line break.
func (r *candidate) endsShortLine(n int) bool {
	const indentation = 8
	breaks := []int{r.start}
	for _, c := range r.cuts[:n] {
		if c.seam == lineSeam {
			breaks = append(breaks, c.at)
		}
	}
	last := len(breaks) - 1
	return last > 0 && r.cuts[n].at-breaks[last]+indentation < breaks[last]-breaks[last-1]
}
