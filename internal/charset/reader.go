package charset

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"unicode/utf8"
)

// ahead is how many bytes it takes to tell the encodings apart.
const ahead = 6

// A Reader turns UTF-16 into UTF-8, and passes all else through. The encoding may change
// on the way, as it does when PowerShell's >> appends to a file that another program began.
// Characters beyond U+FFFF come out as U+FFFD.
type Reader struct {
	in    *bufio.Reader
	order binary.ByteOrder // nil while the text is not UTF-16
	big   bool             // the last UTF-16 was big-endian
	start bool             // at the start of a line
	out   []byte
	done  int
}

// NewReader returns a Reader that reads from in.
func NewReader(in io.Reader) *Reader {
	return &Reader{in: bufio.NewReaderSize(in, 64<<10), start: true}
}

// Read implements io.Reader.
func (r *Reader) Read(p []byte) (int, error) {
	for r.done == len(r.out) {
		data, err := r.in.Peek(r.in.Size())
		if len(data) == 0 || err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		limit := len(data)
		if err == nil {
			limit -= ahead
		}
		r.out, r.done = r.out[:0], 0
		_, _ = r.in.Discard(r.convert(data, limit)) // they are in the buffer
	}
	n := copy(p, r.out[r.done:])
	r.done += n
	return n, nil
}

// convert takes data up to limit, or a little past it, and returns how much it took.
func (r *Reader) convert(data []byte, limit int) int {
	if r.order == nil && bytes.IndexByte(data, 0) < 0 {
		r.out, r.start = append(r.out, data[:limit]...), data[limit-1] == '\n'
		return limit
	}
	i := 0
	for i < limit {
		rest := data[i:]
		r.detect(rest)
		char := rune(rest[0])
		if r.order == nil || len(rest) == 1 {
			r.out, i = append(r.out, rest[0]), i+1
		} else {
			char = rune(r.order.Uint16(rest))
			r.out, i = utf8.AppendRune(r.out, char), i+2
		}
		r.start = char == '\n'
	}
	return i
}

func (r *Reader) detect(rest []byte) {
	if len(rest) < ahead {
		return
	}
	isText := func(b byte) bool { return b >= ' ' && b < 0x7f || b == '\t' || b == '\r' || b == '\n' }
	wide := func(at int) bool {
		return isText(rest[at]) && isText(rest[at+2]) && isText(rest[at+4]) && rest[1-at] == 0 && rest[3-at] == 0 && rest[5-at] == 0
	}
	switch {
	case r.start && rest[0] == 0xff && rest[1] == 0xfe, r.order == nil && !r.big && wide(0):
		r.order, r.big = binary.LittleEndian, false
	case r.start && rest[0] == 0xfe && rest[1] == 0xff, r.order == nil && (r.big || r.start) && wide(1):
		r.order, r.big = binary.BigEndian, true
	case r.order != nil && !bytes.ContainsFunc(rest[:ahead], func(c rune) bool { return c > 0x7f || !isText(byte(c)) }):
		r.order = nil // six ASCII bytes in a row; if they were Chinese, the next token still switches back
	}
}
