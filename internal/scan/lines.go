package scan

import (
	"bytes"
	"strings"
)

// withLines returns the finding with the lines that it takes, if the sign fits it.
func (w *window) withLines(f finding, sign *lineSign) (finding, bool) {
	if sign.header != "" && !w.hasHeader(f.at, sign.header) {
		return finding{}, false
	}
	length := w.ruleLength(w.text[f.at:], f.provider)
	if length == 0 {
		return finding{}, false
	}
	from, to := w.lines(f.at, 0, 0)
	line := plain(w.text[from:f.at]) + "NAME" + plain(w.text[f.at+length:to])
	if !sign.line.MatchString(line) {
		return finding{}, false
	}
	f.from, f.to = w.lines(f.at, sign.above, sign.below)
	if sign.above == 0 && !sign.gives {
		f.from = f.at
	}
	return f, strings.Contains(plain(w.text[f.from:f.to]), sign.has)
}

func (w *window) hasHeader(at int, header string) bool {
	const above = 4 << 10
	if w.beginsWith(header) {
		return true
	}
	// Only a row of a table is worth the longer look.
	from, _ := w.lines(at, 0, 0)
	return at-from <= 2 && bytes.Contains(bytes.ToLower(w.text[max(0, at-above):at]), []byte(header))
}

// lines returns the line of at with so many around it. A very long line is cut.
func (w *window) lines(at, above, below int) (from, to int) {
	const longest = 4 << 10
	start, end := max(0, at-longest), min(len(w.text), at+longest)
	from, to = at+1, at-1
	for n := 0; n <= above && from > start; n++ {
		from = start + bytes.LastIndexByte(w.text[start:from-1], '\n') + 1
	}
	for n := 0; n <= below && to < end; n++ {
		i := bytes.IndexByte(w.text[to+1:end], '\n')
		if i < 0 {
			return from, end
		}
		to += 1 + i
	}
	return from, to
}

// isCountOnly reports whether Gitleaks gives its count at at, and has listed no finding.
func (w *window) isCountOnly(at int) bool {
	from, to := w.lines(at, 0, 0)
	if !countOnlyLine.MatchString(plain(w.text[from:to])) {
		return false
	}
	around := bytes.ToLower(w.text[max(0, at-nearby*4):min(len(w.text), at+nearby*4)])
	return !w.beginsWith("ruleid") && !bytes.Contains(around, []byte("ruleid"))
}
