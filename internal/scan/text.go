package scan

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"

	"revoker/internal/flow"
	"revoker/internal/provider/all"
	"revoker/internal/token"
	"revoker/internal/token/charset"
)

const (
	chunk = 256 << 10
	// A chunk is read with this much text on either side, so that no finding of a scanner is split.
	margin = 32 << 10
	// tokenMargin is the part of that which a token may take, in all its encodings.
	tokenMargin = 4 << 10
	// nearby is how close a shortened copy stands to its whole token, as TruffleHog's Redacted does to its Raw.
	nearby = 1 << 10
)

const maskedAdvice = "Give revoker leak the file that holds the whole token, or run the scanner again with no redaction."

// A window is a chunk of one file, from from to to, with the text around it.
type window struct {
	*Findings
	file     string
	head     []byte // the beginning of the file, in lower case
	text     []byte
	from, to int
	// last is set if the file ends with the text, and broken if that is for an error.
	last, broken bool

	line, lineOf int // the line of a place in the text, and that place
}

// readText searches a file that is not packed. It reads UTF-8 and UTF-16.
func (f *Findings) readText(name string, in io.Reader) error {
	if f.buffer == nil {
		f.buffer = make([]byte, margin+chunk+margin)
	}
	counted := &counter{in: in}
	defer func() { f.Files, f.Bytes = f.Files+1, f.Bytes+counted.total }()
	w, reader := &window{Findings: f, file: printable(name), line: 1}, charset.NewReader(counted)
	for kept := 0; ; {
		n, err := fill(reader, f.buffer[kept:])
		w.text, w.to = unixLines(f.buffer[:kept+n]), kept+n-margin
		if w.head == nil {
			w.head = bytes.ToLower(w.text[:min(len(w.text), nearby)])
		}
		if w.last, w.broken = err != nil, err != nil && !errors.Is(err, io.EOF); w.last {
			w.to = len(w.text)
		}
		if w.search(); w.broken {
			return err
		} else if w.last {
			return nil
		}
		w.place(w.to)
		kept, w.from, w.lineOf = copy(f.buffer, w.text[w.to-margin:]), margin, margin
	}
}

// fill is io.ReadFull, but does not take a cut-off stream for the end of the input.
func fill(in io.Reader, buffer []byte) (n int, err error) {
	for n < len(buffer) && err == nil {
		var more int
		more, err = in.Read(buffer[n:])
		n += more
	}
	return n, err
}

// unixLines takes a carriage return that stands alone, as in Excel's CSV for Macintosh, for the end of a line.
func unixLines(data []byte) []byte {
	for rest := data; ; {
		i := bytes.IndexByte(rest, '\r')
		if i < 0 || i == len(rest)-1 {
			return data
		}
		if rest[i+1] != '\n' {
			rest[i] = '\n'
		}
		rest = rest[i+1:]
	}
}

// place takes places in the order of the text.
func (w *window) place(at int) Place {
	w.line, w.lineOf = w.line+bytes.Count(w.text[w.lineOf:at], []byte("\n")), at
	return Place{w.file, w.line}
}

// matches returns those that begin between from and to.
func (w *window) matches(from, to int) []token.Match {
	offset := max(0, from-tokenMargin)
	matches := all.Providers.Finder.FindBytes(w.text[offset:min(len(w.text), to+tokenMargin)])
	for i := range matches {
		matches[i].Start += offset
		matches[i].End += offset
	}
	return slices.DeleteFunc(matches, func(m token.Match) bool { return m.Start < from || m.Start >= to })
}

// find returns the matches in and near the chunk, and its findings that withhold their token.
func (w *window) find() (matches []token.Match, withheld []finding) {
	from, to := max(0, w.from-nearby), w.to+nearby
	if w.last {
		return w.matches(from, to), w.withheld()
	}
	// The findings and a third of the matches take about as long as the other matches.
	split := from + chunk/3
	rest := flow.Start(func() []token.Match { return w.matches(split, to) })
	matches, withheld = w.matches(from, split), w.withheld()
	return append(matches, rest.Wait()...), withheld
}

// search takes the tokens and findings that begin in the chunk, in order.
func (w *window) search() {
	matches, withheld := w.find()
	next := 0
	reportUpTo := func(at int) {
		for ; next < len(withheld) && withheld[next].at <= at; next++ {
			f := withheld[next]
			w.unusable(Unusable{w.place(f.at), f.provider, f.scanner.name, f.scanner.advice})
		}
	}
	for i, m := range matches {
		if m.Start < w.from || m.Start >= w.to || m.Inside {
			continue
		}
		reportUpTo(m.Start)
		inFinding := func(f finding) bool { return f.provider == m.Format.Provider && f.from <= m.Start && m.Start < f.to }
		switch {
		case !m.Masked && !w.endsInside(m):
			w.leak(m.Token, m.Shape, w.place(m.Start))
		case w.hasWhole(matches, i):
		case isFullLength(m.Token): // "Using TOKEN... done". If the provider does not know it, that still fails the run.
			w.leak(m.Token, token.Unusual, w.place(m.Start))
		case !slices.ContainsFunc(withheld[max(0, next-4):min(len(withheld), next+4)], inFinding):
			w.unusable(Unusable{Place: w.place(m.Start), Provider: m.Format.Provider, Advice: maskedAdvice})
		}
	}
	reportUpTo(len(w.text))
}

// isFullLength reports whether a token has the usual shape, and would not have it if it were longer.
func isFullLength(t token.Token) bool {
	value := strings.ToUpper(t.Reveal())
	return !t.IsZero() && token.ShapeOf(t) == token.Usual && token.ShapeOf(all.Providers.Finder.Token(t.Reveal()+"0")) != token.Usual &&
		!strings.Contains(value, "XXXXXXXX") && !strings.Contains(value, "REDACTED")
}

// endsInside reports whether the file was cut off in the match: reading it failed there, or a string of JSON is still open.
func (w *window) endsInside(m token.Match) bool {
	if !w.last || len(w.text)-m.End > 4 || len(bytes.TrimRight(w.text[m.End:], "-_")) > 0 {
		return false
	}
	line := w.text[bytes.LastIndexByte(w.text[:m.Start], '\n')+1 : m.Start]
	quotes := bytes.Count(line, []byte(`"`)) - bytes.Count(line, []byte(`\"`))
	return w.broken || quotes%2 == 1 && bytes.Contains(line, []byte(`":`))
}

// hasWhole reports whether a whole token that begins like the shortened one, matches[i], is in the same finding:
// on the same line, or in the same object of JSON.
func (w *window) hasWhole(matches []token.Match, i int) bool {
	short := matches[i]
	if short.Token.IsZero() {
		return false
	}
	for _, m := range matches[max(0, i-8):min(len(matches), i+8)] {
		if m.Masked || m.Inside || w.endsInside(m) || !strings.HasPrefix(m.Token.Reveal(), short.Token.Reveal()) {
			continue
		}
		between := w.text[min(m.Start, short.Start):max(m.Start, short.Start)]
		oneObject := bytes.Contains(between, []byte(`":`)) && bytes.Count(between, []byte("\n")) == bytes.Count(between, []byte(",\n"))+bytes.Count(between, []byte(",\r\n"))
		if len(between) < nearby && !bytes.ContainsAny(between, "{}") && (oneObject || !bytes.Contains(between, []byte("\n"))) {
			return true
		}
	}
	return false
}
