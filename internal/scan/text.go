package scan

import (
	"bytes"
	"errors"
	"io"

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
	w := &window{Findings: f, file: printable(name), line: 1}
	reader := charset.NewReader(counted)
	for kept := 0; ; {
		n, err := fill(reader, f.buffer[kept:])
		w.text = f.buffer[:kept+n]
		w.useUnixLines()
		if w.head == nil {
			w.head = bytes.ToLower(w.text[:min(len(w.text), nearby)])
		}
		w.last = err != nil
		w.broken = w.last && !errors.Is(err, io.EOF)
		w.to = len(w.text) - margin
		if w.last {
			w.to = len(w.text)
		}
		w.search()
		if w.broken {
			return err
		}
		if w.last {
			return nil
		}
		kept = w.slide()
	}
}

// slide moves the margins around the chunk's end to the front of the buffer, and returns their length.
func (w *window) slide() int {
	w.countLinesTo(w.to)
	kept := copy(w.buffer, w.text[w.to-margin:])
	w.from, w.lineOf = margin, margin
	return kept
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

// useUnixLines takes a carriage return that stands alone, as in Excel's CSV for Macintosh, for the end of a line.
func (w *window) useUnixLines() {
	for rest := w.text; ; {
		i := bytes.IndexByte(rest, '\r')
		if i < 0 || i == len(rest)-1 {
			return
		}
		if rest[i+1] != '\n' {
			rest[i] = '\n'
		}
		rest = rest[i+1:]
	}
}

// place takes places in the order of the text.
func (w *window) place(at int) Place {
	w.countLinesTo(at)
	return Place{w.file, w.line}
}

func (w *window) countLinesTo(at int) {
	w.line += bytes.Count(w.text[w.lineOf:at], []byte("\n"))
	w.lineOf = at
}
