package token

import (
	"sort"
	"sync"
)

// A view is a text with one more encoding taken off. It knows where each of its bytes came from.
type view struct {
	text   []byte
	parent *view // nil for the text that Find was given

	// A view that comes from escapes has the edits that made it, in order.
	edits  []edit
	escape *escape

	// A view that comes from base64 has the stretch of its parent that it decodes. origin is where the first group
	// of four begins, which is before from if a part of that group is missing.
	origin, from, to int

	// Base64 has no end mark, so the last few bytes may come from a word that follows it.
	// unsure is their number, and open is set if the text may have gone on.
	unsure int
	open   bool

	hasZero bool // the text had a zero byte before its escapes were decoded
}

// An edit put size bytes, at out, in the place of the parent's bytes from from to to.
type edit struct{ out, size, from, to int }

// A seam is a place where something was taken out between two bytes. A token may end or begin there.
type seam int

const (
	noSeam   seam = iota
	mailSeam      // a mail's soft line break
	softSeam      // a terminal's escape sequence, or a line break in base64
	lineSeam      // a line break
)

// views keeps the buffers, which are as large as the text, from one call to the next.
var views = sync.Pool{New: func() any { return new(view) }}

func (v *view) child() *view {
	c := views.Get().(*view)
	*c = view{text: c.text[:0], edits: c.edits[:0], parent: v}
	return c
}

// release gives back v and its parents, up to but without kept.
func (v *view) release(kept *view) {
	for v != kept {
		parent := v.parent
		v.parent = nil
		views.Put(v)
		v = parent
	}
}

// source returns the bytes of the parent that byte i came from.
func (v *view) source(i int) (from, to int) {
	if v.escape == nil {
		from = max(v.origin+i*4/3, v.from)
		if i == len(v.text)-1 {
			return from, v.to
		}
		return from, v.origin + i*4/3 + 2
	}
	n := sort.Search(len(v.edits), func(n int) bool { return v.edits[n].out > i })
	if n == 0 {
		return i, i + 1
	}
	e := v.edits[n-1]
	if i < e.out+e.size {
		return e.from, e.to
	}
	from = e.to + i - e.out - e.size
	return from, from + 1
}

// span returns the bytes of the parent that those from start to end came from.
func (v *view) span(start, end int) (from, to int) {
	from, _ = v.source(start)
	_, to = v.source(end - 1)
	return from, to
}

// original returns the bytes of the text that Find was given which those from start to end came from.
func (v *view) original(start, end int) (from, to int) {
	for ; v.parent != nil; v = v.parent {
		start, end = v.span(start, end)
	}
	return start, end
}

// isEdited is a quick way to rule out a seam between start and end.
func (v *view) isEdited(start, end int) bool {
	length := end - start
	for ; v.escape != nil; v = v.parent {
		start, end = v.span(start, end)
	}
	return v.parent != nil || end-start != length
}

// seamAt returns what was taken out just before byte i, by this view or by any that it was made from. The strongest seam counts.
//
// Each view knows only its own edits. In `xoxb-1%0A2`:
//  1. One view decodes %0A, and leaves a line break.
//  2. The next joins the lines, and reads xoxb-12. Only the seam shows that the token may end after the 1.
func (v *view) seamAt(i int) seam {
	if v.parent == nil || i >= len(v.text) {
		return noSeam
	}
	if v.escape == nil { // the view is decoded base64, whose three bytes come from four characters
		if i <= 0 {
			return noSeam
		}
		return min(v.parent.seamAt(v.origin+(i*4+2)/3), softSeam)
	}
	from, _ := v.source(i)
	before := 0
	if i > 0 {
		_, before = v.source(i - 1)
	}
	found := v.parent.seamAt(from)
	if before < from {
		found = max(found, v.escape.leaves, v.parent.seamAt(before))
	}
	return found
}

// continuesWord reports whether byte i follows a letter or digit, with nothing taken out between them.
func (v *view) continuesWord(i int) bool {
	return i > 0 && isAlnum(v.text[i-1]) && v.seamAt(i) == noSeam
}
