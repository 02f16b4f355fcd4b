package scan

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"runtime"
	"strings"

	"revoker/internal/flow"
	"revoker/internal/token/charset"
)

const (
	chunk = 256 << 10
	// A chunk is read with this much text on either side, so that no entry of a scanner is split.
	margin = 32 << 10
	// tokenMargin is the part of that which a token may take, in all its encodings.
	tokenMargin = 4 << 10
	// nearby is how close a shortened copy stands to its whole token, as TruffleHog's Redacted does to its Raw.
	nearby = 1 << 10
	// maxAhead is how many chunks of one file may be searched at once.
	maxAhead = 8
)

// A window is a chunk of one file, from from to to, with the text around it.
type window struct {
	*worker
	*textFile
	text     []byte
	from, to int
	// last is set if the file ends with the text, and broken if that is for an error.
	last, broken bool

	found        *flow.Future[found]
	line, lineOf int // the line of a place in the text, and that place
}

// A textFile is what the windows of one file share.
type textFile struct {
	name, printed string // the second is made on first use
	head          []byte // the beginning of the file
	linesBefore   int    // in the windows that have been taken
	gathering     []*longPacked
}

// readText searches a file that is not packed. It reads UTF-8 and UTF-16.
// The chunks of a large file are searched side by side, and taken in order.
func (w *worker) readText(name string, in io.Reader) error {
	counted := &counter{in: in}
	if w.decoder == nil {
		w.decoder = charset.NewReader(counted)
	}
	w.decoder.Reset(counted)
	file := &textFile{name: name}
	var (
		ahead []*window
		kept  []byte
	)
	for {
		next, err := w.readWindow(file, kept)
		if next.last || w.queue.full.Load() {
			last := next.find()
			for _, earlier := range ahead {
				earlier.finish(earlier.found.Wait())
			}
			next.finish(last)
			w.report.files++
			w.report.bytes += counted.total
			if next.broken {
				return err
			}
			return nil
		}
		next.found = flow.Start(next.find)
		ahead = append(ahead, next)
		if len(ahead) > min(4*runtime.GOMAXPROCS(0), maxAhead) {
			ahead[0].finish(ahead[0].found.Wait())
			ahead = ahead[1:]
		}
		kept = next.text[next.to-margin:]
	}
}

// readWindow reads the next chunk. kept has the margins around the end of the one before it.
func (w *worker) readWindow(file *textFile, kept []byte) (*window, error) {
	buffer := w.takeBuffer()
	copy(buffer, kept)
	n, err := fill(w.decoder, buffer[len(kept):])
	next := &window{worker: w, textFile: file, text: buffer[:len(kept)+n], from: min(len(kept), margin)}
	next.lineOf = next.from
	next.last = err != nil
	next.broken = next.last && !errors.Is(err, io.EOF)
	next.to = len(next.text)
	if !next.last {
		next.to -= margin
	}
	next.useUnixLines()
	if file.head == nil {
		file.head = next.text[:min(len(next.text), nearby)]
		if !next.last {
			file.head = bytes.Clone(file.head) // the buffer is used again
		}
	}
	return next, err
}

func (w *worker) takeBuffer() []byte {
	if len(w.spare) == 0 {
		return make([]byte, margin+chunk+margin)
	}
	buffer := w.spare[len(w.spare)-1]
	w.spare = w.spare[:len(w.spare)-1]
	return buffer
}

// finish notes what was found in the window, and gives its buffer back. The earlier windows must be finished.
func (w *window) finish(f found) {
	w.line = w.linesBefore + 1
	w.search(f.matches, f.withheld)
	if why := w.whyCompressed(); why != nil {
		w.unreadable(w.name, why)
	}
	if !w.last {
		w.countLinesTo(w.to)
		w.linesBefore = w.line - 1
	}
	w.spare = append(w.spare, w.text[:cap(w.text)])
}

// beginsWith reports whether the beginning of the file has the words, which are in lower case.
func (f *textFile) beginsWith(words string) bool {
	return bytes.Contains(bytes.ToLower(f.head), []byte(words))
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

// positionOf takes places in the order of the text.
func (w *window) positionOf(at int) Position {
	w.countLinesTo(at)
	if w.printed == "" {
		w.printed = printable(w.name)
	}
	return Position{w.printed, w.line}
}

func (w *window) countLinesTo(at int) {
	w.line += bytes.Count(w.text[w.lineOf:at], []byte("\n"))
	w.lineOf = at
}

var colours = regexp.MustCompile(`\x1b\[[\d;]*[mK]`)

// plain returns text in lower case and with no colours.
func plain(text []byte) string {
	if bytes.IndexByte(text, 0x1b) >= 0 {
		text = colours.ReplaceAll(text, nil)
	}
	return strings.ReplaceAll(strings.ToLower(string(text)), "\u00a0", " ")
}

// maxBefore is longer than any lineSign's before.
const maxBefore = 16

// A lead is what stands before the name of a rule. It is an array, since one is made for every mention of a provider.
type lead struct {
	text [maxBefore]byte
	from int
}

func (l *lead) endsIn(suffix string) bool { return hasSuffix(l.text[l.from:], suffix) }

func (l *lead) prepend(c byte) {
	l.from--
	l.text[l.from] = c
}

// squeeze returns the end of text in lower case, with no spaces and no colours.
// The start of the text is a line break, and so is one with a quotation mark after it.
func squeeze(text []byte) lead {
	l := lead{from: maxBefore}
	i := len(text) - 1
	for ; l.from > 0 && i >= max(0, len(text)-128); i-- {
		c := text[i]
		if c == ' ' || isNoBreakSpace(c) {
			continue
		}
		if c == '"' && l.from == maxBefore && beginsCell(text, i) {
			continue
		}
		if c == 'm' && endsColour(text, i) {
			i = bytes.LastIndexByte(text[:i], 0x1b)
			continue
		}
		l.prepend(lower(c))
	}
	if l.from > 0 && i < 0 {
		l.prepend('\n')
	}
	return l
}

// beginsCell reports whether byte i is the first of a cell in CSV.
func beginsCell(text []byte, i int) bool { return i == 0 || text[i-1] == '\n' || text[i-1] == ',' }

// endsColour reports whether the m at i ends a terminal's sequence for a colour.
func endsColour(text []byte, i int) bool {
	return bytes.HasSuffix(bytes.TrimRight(text[max(0, i-24):i], "0123456789;"), []byte("\x1b["))
}

// isNoBreakSpace is for either byte of the space that a browser or a chat puts in copied text.
func isNoBreakSpace(c byte) bool { return c == 0xc2 || c == 0xa0 }

func lower(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}

// hasSuffix and hasPrefix try one byte first, since they are called for every mention of a provider.
func hasSuffix(text []byte, suffix string) bool {
	return len(text) >= len(suffix) && text[len(text)-1] == suffix[len(suffix)-1] && string(text[len(text)-len(suffix):]) == suffix
}

func hasPrefix(text []byte, prefix string) bool {
	return len(text) >= len(prefix) && text[0] == prefix[0] && string(text[:len(prefix)]) == prefix
}
