// Package charset tells UTF-8 from UTF-16, as editors and PowerShell save them, and converts between the two.
package charset

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"io"
	"math/bits"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// An Encoding is how a text was saved.
type Encoding struct {
	order interface { // nil for UTF-8
		binary.ByteOrder
		binary.AppendByteOrder
	}
	bom bool
}

const bom = "\ufeff"

// Decode returns data as UTF-8 with no byte-order mark. Bytes that are no text pass through.
func Decode(data []byte) (string, Encoding) {
	encoding := sniff(data)
	text := string(data)
	if encoding.order != nil {
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = encoding.order.Uint16(data[2*i:])
		}
		// An odd byte is usually a newline that a shell appended.
		text = string(utf16.Decode(units)) + string(data[2*len(units):])
	}
	text, encoding.bom = strings.CutPrefix(text, bom)
	return text, encoding
}

// Encode is the reverse of Decode.
func (e Encoding) Encode(text string) []byte {
	if e.bom {
		text = bom + text
	}
	if e.order == nil {
		return []byte(text)
	}
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = e.order.AppendUint16(data, unit)
	}
	return data
}

// sniff goes by the byte-order mark, or else by the zero bytes that ASCII has in UTF-16.
func sniff(data []byte) Encoding {
	var zeros [2]int
	for i, b := range data {
		if b == 0 {
			zeros[i%2]++
		}
	}
	quarter := len(data) / 4
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		return Encoding{order: binary.LittleEndian}
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		return Encoding{order: binary.BigEndian}
	case zeros[1] > quarter && zeros[0] <= zeros[1]/8:
		return Encoding{order: binary.LittleEndian}
	case zeros[0] > quarter && zeros[1] <= zeros[0]/8:
		return Encoding{order: binary.BigEndian}
	}
	return Encoding{}
}

const (
	// ahead is how many bytes it takes to tell the encodings apart.
	ahead = 6
	// heldBack is how many wait for the next read. With an odd number, the kernel's copies are not aligned, and far slower.
	heldBack = 64
)

// A Reader turns UTF-16 into UTF-8, and passes all else through. The encoding may change
// on the way, as it does when PowerShell's >> appends to a file that another program began.
// Characters beyond U+FFFF come out as U+FFFD.
//
// It is here for what it finds, not for speed. The decoder of golang.org/x/text takes one encoding from a mark at the
// start of the file, and so leaves UTF-16 as it is if it has no mark or follows UTF-8, and garbles UTF-8 that follows UTF-16.
// That decoder is about three times as fast on UTF-16. Both pass UTF-8 through at over 10 GB a second.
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

// Reset makes r read another text, with the buffers that it has.
func (r *Reader) Reset(in io.Reader) {
	r.in.Reset(in)
	*r = Reader{in: r.in, out: r.out[:0], start: true}
}

// Read implements io.Reader.
func (r *Reader) Read(p []byte) (int, error) {
	for r.done == len(r.out) {
		size := r.in.Size()
		if r.err != nil {
			size = r.in.Buffered()
		}
		data, err := r.in.Peek(size)
		r.err = cmp.Or(r.err, err)
		if len(data) == 0 {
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
		taken := r.convert(data, limit)
		_, _ = r.in.Discard(taken) // they are in the buffer
	}
	n := copy(p, r.out[r.done:])
	r.done += n
	return n, nil
}

// convert takes data up to limit, or a little past it, and returns how much it took.
func (r *Reader) convert(data []byte, limit int) int {
	i := 0
	for i < limit {
		from := i
		if r.order == nil {
			i = min(skipNarrow(data, i, limit), limit-1)
		}
		if i > from {
			r.out = append(r.out, data[from:i]...)
			r.start = data[i-1] == '\n'
		}
		rest := data[i:]
		r.detect(rest)
		char := rune(rest[0])
		if r.order == nil || len(rest) == 1 {
			r.out = append(r.out, rest[0])
			i++
		} else {
			char = rune(r.order.Uint16(rest))
			r.out = utf8.AppendRune(r.out, char)
			i += 2
		}
		r.start = char == '\n'
	}
	return i
}

// detect changes the encoding, if rest begins in another.
func (r *Reader) detect(rest []byte) {
	if len(rest) < ahead {
		return
	}
	narrow := r.order == nil
	mayBeBig := r.big || r.start
	switch {
	case r.start && rest[0] == 0xff && rest[1] == 0xfe, narrow && !r.big && isWide(rest, 0):
		r.order, r.big = binary.LittleEndian, false
	case r.start && rest[0] == 0xfe && rest[1] == 0xff, narrow && mayBeBig && isWide(rest, 1):
		r.order, r.big = binary.BigEndian, true
	case !narrow && isNarrow(rest):
		r.order = nil // if they were Chinese, the next token still switches back
	}
}

// isWide reports whether data begins with three characters of ASCII in UTF-16, each in byte low of its two.
func isWide(data []byte, low int) bool {
	for i := 0; i < ahead; i += 2 {
		if !isText(data[i+low]) || data[i+1-low] != 0 {
			return false
		}
	}
	return true
}

// isNarrow reports whether data begins with six bytes of ASCII.
func isNarrow(data []byte) bool {
	for _, b := range data[:ahead] {
		if !isText(b) {
			return false
		}
	}
	return true
}

func isText(b byte) bool { return b >= ' ' && b < 0x7f || b == '\t' || b == '\r' || b == '\n' }

// ones has the lowest bit of each byte of a word.
const ones = 0x0101010101010101

// skipNarrow returns a place from i to limit before which no UTF-16 begins. Compiled code is full of zero bytes,
// and a look at each of them takes longer than the search for tokens, so this tries eight places at a time.
// It stops at three zeros with a byte after each of the first two, and at a line that may begin with a mark.
func skipNarrow(data []byte, i, limit int) int {
	const needed = 8 + ahead
	if i+needed > limit || data[i] == 0 && data[i+1] != 0 || data[i] >= 0xfe { // what decides those stands before i
		return i
	}
	for i+needed <= limit {
		d := (*[needed]byte)(data[i:])
		if word(d[0:])|word(d[ahead:]) == 0 { // as in most of a disk image
			i += 8
			continue
		}
		w0, w1, w2 := word(d[0:]), word(d[1:]), word(d[2:])
		wide := zeros(w1|word(d[3:])|word(d[5:])) &^ zeros(w2) &^ zeros(word(d[4:]))
		marked := zeros((w0 ^ '\n'*ones) | (^w1 & (0xfe * ones)))
		if wide|marked != 0 {
			return i + bits.TrailingZeros64(wide|marked)/8
		}
		i += 8
	}
	return i
}

func word(data []byte) uint64 { return binary.LittleEndian.Uint64(data) }

// zeros returns the top bit of each byte that is zero.
func zeros(w uint64) uint64 {
	const low = 0x7f * ones
	return ^((w&low + low) | w | low)
}
