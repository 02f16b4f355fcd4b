package scan

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"revoker/internal/token"
)

// maxPacked bounds the base64 that is kept for one piece of compressed data. The finder refuses far less.
const maxPacked = 32 << 20

// A longPacked is compressed data in base64 that goes on past its window. Its text is gathered until it ends.
type longPacked struct {
	place    Place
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
	w.gathering = append(w.gathering, &longPacked{place: w.place(start), text: bytes.Clone(w.text[from:w.to]), start: start - from})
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
			w.unread(p.place, m.Unread)
		case !m.Masked:
			w.leak(m.Token, m.Shape, p.place)
		case w.isFullLength(m.Token):
			w.leak(m.Token, token.Unusual, p.place)
		default:
			w.unusable(Unusable{Place: p.place, Provider: m.Format.Provider, Advice: maskedAdvice})
		}
	}
	return true
}

func (w *window) unread(place Place, why error) {
	w.unreadable(w.name, fmt.Errorf("on line %d, %w", place.Line, why))
}
