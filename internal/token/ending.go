package token

import "bytes"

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
