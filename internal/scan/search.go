package scan

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"revoker/internal/token"
)

const maskedAdvice = "Give revoker leak the file that holds the whole token, or run the scanner again with no redaction."

// matches returns those that begin between from and to.
func (w *window) matches(from, to int) []token.Match {
	offset := max(0, from-tokenMargin)
	end := min(len(w.text), to+tokenMargin)
	if bytes.Contains(w.text[min(to, end):end], []byte("</")) { // a document may have tags around each letter of a token
		end = len(w.text)
	}
	matches := w.Providers.Finder.FindBytes(w.text[offset:end])
	for i := range matches {
		matches[i].Start += offset
		matches[i].End += offset
	}
	return slices.DeleteFunc(matches, func(m token.Match) bool { return m.Start < from || m.Start >= to })
}

// found has the matches in and near a chunk, and its entries that withhold their token.
type found struct {
	matches  []token.Match
	withheld []reportEntry
}

// find changes nothing, so it may run beside the work on other windows.
func (w *window) find() found {
	return found{w.matches(max(0, w.from-nearby), w.to+nearby), w.withheld()}
}

// search takes the tokens and entries that begin in the chunk, in order.
func (w *window) search(matches []token.Match, withheld []reportEntry) {
	w.goOnGathering()
	cut := w.cutStart(matches)
	reported := 0 // of withheld
	for i, m := range matches {
		if m.Start < w.from || m.Start >= w.to || m.Inside {
			continue
		}
		for reported < len(withheld) && withheld[reported].at <= m.Start {
			w.takeWithheld(withheld[reported])
			reported++
		}
		switch {
		case m.Start == cut: // what it holds is taken once it has ended
			if isCutAt(m, w.to+nearby+tokenMargin) {
				w.gather(cut)
			}
		case m.Unread != nil:
			w.unread(w.positionOf(m.Start), m.Unread)
		default:
			w.take(m, around(matches, i, 8), around(withheld, reported, 4))
		}
	}
	for _, f := range withheld[reported:] {
		w.takeWithheld(f)
	}
}

// around returns the n items before place i, and the n from there on.
func around[T any](items []T, i, n int) []T { return items[max(0, i-n):min(len(items), i+n)] }

func (w *window) takeWithheld(f reportEntry) {
	w.unusable(Unusable{w.positionOf(f.at), f.provider, f.scanner.name, f.scanner.advice})
}

// take notes a match as a leak or as unusable, unless a match or an entry near it speaks for it.
func (w *window) take(m token.Match, near []token.Match, withheld []reportEntry) {
	if w.isWhole(m) {
		w.leak(m.Token, m.Shape, w.positionOf(m.Start))
		return
	}
	if !w.hasWhole(m, near) {
		w.takeMasked(m, w.positionOf(m.Start), withheld)
	}
}

// takeMasked notes a match that is masked or cut off, unless one of the entries has been noted for it.
func (w *window) takeMasked(m token.Match, at Position, withheld []reportEntry) {
	if w.isFullLength(m.Token) { // "Using TOKEN... done". If the provider does not know it, that still fails the run.
		w.leak(m.Token, token.Unusual, at)
		return
	}
	inEntry := slices.ContainsFunc(withheld, func(f reportEntry) bool {
		return f.provider == m.Format.Provider && f.from <= m.Start && m.Start < f.to
	})
	if !inEntry {
		w.unusable(Unusable{Position: at, Provider: m.Format.Provider, Advice: maskedAdvice})
	}
}

func (w *window) isWhole(m token.Match) bool { return !m.Masked && !w.endsInside(m) }

// isFullLength reports whether a token has the usual shape, and would not have it if it were longer.
func (w *window) isFullLength(t token.Token) bool {
	if t.IsZero() || token.ShapeOf(t) != token.Usual {
		return false
	}
	value := strings.ToUpper(t.Reveal())
	if strings.Contains(value, "XXXXXXXX") || strings.Contains(value, "REDACTED") {
		return false
	}
	longer := w.Providers.Finder.Token(t.Reveal() + "0")
	return token.ShapeOf(longer) != token.Usual
}

// endsInside reports whether the file was cut off in the match: reading it failed there, or a string of JSON is still open.
func (w *window) endsInside(m token.Match) bool {
	rest := w.text[m.End:]
	endsFile := w.last && len(rest) <= 4 && len(bytes.TrimRight(rest, "-_")) == 0
	if !endsFile {
		return false
	}
	line := w.text[bytes.LastIndexByte(w.text[:m.Start], '\n')+1 : m.Start]
	quotes := bytes.Count(line, []byte(`"`)) - bytes.Count(line, []byte(`\"`))
	inOpenString := quotes%2 == 1 && bytes.Contains(line, []byte(`":`))
	return w.broken || inOpenString
}

// hasWhole reports whether a whole token that begins like the shortened one is in the same entry.
func (w *window) hasWhole(short token.Match, near []token.Match) bool {
	if short.Token.IsZero() {
		return false
	}
	for _, m := range near {
		if m.Inside || !w.isWhole(m) || !strings.HasPrefix(m.Token.Reveal(), short.Token.Reveal()) {
			continue
		}
		between := w.text[min(m.Start, short.Start):max(m.Start, short.Start)]
		if isInOneEntry(between) {
			return true
		}
	}
	return false
}

// isInOneEntry reports whether text is short, and on one line or in one object of JSON.
func isInOneEntry(text []byte) bool {
	if len(text) >= nearby || bytes.ContainsAny(text, "{}") {
		return false
	}
	breaks := bytes.Count(text, []byte("\n"))
	breaksAfterComma := bytes.Count(text, []byte(",\n")) + bytes.Count(text, []byte(",\r\n"))
	oneObject := breaks == breaksAfterComma && bytes.Contains(text, []byte(`":`))
	return breaks == 0 || oneObject
}

// maxPacked bounds the base64 that is kept for one piece of compressed data. The finder refuses far less.
const maxPacked = 32 << 20

// A longPacked is compressed data in base64 that goes on past its window. Its text is gathered until it ends.
type longPacked struct {
	position Position
	text     []byte
	start    int // of the data, in text
	searched int // how long text was when it was last searched
}

// isCutAt reports whether the match is compressed data that ends only because the searched text does, at end.
func isCutAt(m token.Match, end int) bool {
	return errors.Is(m.Unread, token.ErrCutOff) && m.End > end-nearby
}

// cutStart returns where compressed data begins in the chunk that goes on past what was searched, or -1.
func (w *window) cutStart(matches []token.Match) int {
	if w.last {
		return -1
	}
	for _, m := range matches {
		if m.Start >= w.from && m.Start < w.to && isCutAt(m, w.to+nearby+tokenMargin) {
			return m.Start
		}
	}
	return -1
}

// gather begins to keep the text from start on.
func (w *window) gather(start int) {
	from := max(0, start-nearby)
	w.gathering = append(w.gathering, &longPacked{position: w.positionOf(start), text: bytes.Clone(w.text[from:w.to]), start: start - from})
}

// goOnGathering adds the chunk to the data that began in earlier windows, and takes what has ended.
func (w *window) goOnGathering() {
	var open []*longPacked
	for _, p := range w.gathering {
		p.text = append(p.text, w.text[w.from:w.to]...)
		if !w.takeIfEnded(p) {
			open = append(open, p)
		}
	}
	w.gathering = open
}

// takeIfEnded searches only when the text has doubled, which keeps the time linear.
func (w *window) takeIfEnded(p *longPacked) bool {
	const group = 4 // base64 in base64 is placed to within a group
	isLastTry := w.last || len(p.text) > maxPacked
	if !isLastTry && len(p.text) < 2*p.searched {
		return false
	}
	p.searched = len(p.text)
	matches := slices.DeleteFunc(w.Providers.Finder.FindBytes(p.text), func(m token.Match) bool {
		return m.Inside || m.Start < p.start-group || m.Start > p.start+group
	})
	goesOn := slices.ContainsFunc(matches, func(m token.Match) bool { return isCutAt(m, len(p.text)) })
	if goesOn && !isLastTry {
		return false
	}
	for _, m := range matches {
		switch {
		case m.Unread != nil:
			w.unread(p.position, m.Unread)
		case !m.Masked:
			w.leak(m.Token, m.Shape, p.position)
		default:
			w.takeMasked(m, p.position, nil)
		}
	}
	return true
}

func (w *window) unread(at Position, why error) {
	w.unreadable(w.name, fmt.Errorf("on line %d, %w", at.Line, why))
}
