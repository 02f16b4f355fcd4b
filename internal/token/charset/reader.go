package charset

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"io"
	"unicode/utf8"
)

const (
	// ahead is how many bytes it takes to tell the encodings apart.
	ahead = 6
	// heldBack is how many wait for the next read. With an odd number, the kernel's copies are not aligned, and far slower.
	heldBack = 64
)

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
	err   error // comes after all that was read before it, since a cut-off file may still hold a token
}

// NewReader returns a Reader that reads from in.
func NewReader(in io.Reader) *Reader {
	return &Reader{in: bufio.NewReaderSize(in, 64<<10), start: true}
}

// Read implements io.Reader.
func (r *Reader) Read(p []byte) (int, error) {
	for r.done == len(r.out) {
		size := r.in.Size()
		if r.err != nil {
			size = r.in.Buffered()
		}
		data, err := r.in.Peek(size)
		if r.err = cmp.Or(r.err, err); len(data) == 0 {
			return 0, r.err
		}
		limit := len(data)
		if r.err == nil {
			limit -= heldBack
		}
		if r.order == nil && len(p) > 0 && bytes.IndexByte(data, 0) < 0 { // the usual case, with one copy less
			n := copy(p, data[:limit])
			r.start = data[n-1] == '\n'
			return r.in.Discard(n)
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
	i := 0
	for i < limit {
		// UTF-16 can begin only at a mark, or where one of two bytes is zero.
		from := i
		for r.order == nil && i+1 < limit && data[i] < 0xfe && (data[i] == 0) == (data[i+1] == 0) {
			i++
		}
		if i > from {
			r.out, r.start = append(r.out, data[from:i]...), data[i-1] == '\n'
		}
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
