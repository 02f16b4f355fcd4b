package token

import (
	"bytes"
	"encoding/hex"
	"io"
)

// A digitReader decodes base64 or hex from a place in a text, for as long as it goes on. It reads no further than it is asked to,
// since only the data inside can tell where it ends.
type digitReader struct {
	text        []byte
	at          int
	bits, count uint
	values      *[256]byte // of each digit
	width       uint       // the bits of one digit
}

const hexWidth = 4

func inBase64(text []byte, at int) *digitReader {
	return &digitReader{text: text, at: at, values: &sextets, width: 6}
}

func inHex(text []byte, at int) *digitReader {
	return &digitReader{text: text, at: at, values: &nibbles, width: hexWidth}
}

func (r *digitReader) isDigitAt(i int) bool {
	return i < len(r.text) && r.values[r.text[i]] != notBase64
}

func (r *digitReader) ReadByte() (byte, error) {
	for r.count < 8 {
		if !r.isDigitAt(r.at) && !r.skipGap() {
			return 0, io.EOF
		}
		r.bits = r.bits<<r.width | uint(r.values[r.text[r.at]])
		r.count += r.width
		r.at++
	}
	r.count -= 8
	return byte(r.bits >> r.count), nil
}

func (r *digitReader) Read(p []byte) (int, error) {
	for n := range p {
		c, err := r.ReadByte()
		if err != nil {
			return n, err
		}
		p[n] = c
	}
	return len(p), nil
}

// peek returns the next n bytes, or as many as there are.
func (r *digitReader) peek(n int) []byte {
	ahead, head := *r, make([]byte, n)
	n, _ = ahead.Read(head) // fewer bytes say that it ended
	return head[:n]
}

func (r *digitReader) skipRun() {
	for r.isDigitAt(r.at) {
		r.at++
	}
}

// gapMarks are what source code, a list, a comment or a reply puts between the pieces of a long string.
const (
	gapMarks   = "\"', +\\\t\r\n#>-"
	longestGap = 128
)

// skipGap goes on to the next line, or the next string of a list. A piece that ends in padding was encoded by itself.
func (r *digitReader) skipGap() bool {
	ahead := r.text[r.at:min(len(r.text), r.at+longestGap)]
	unpadded := bytes.TrimLeft(ahead, "=")
	rest := bytes.TrimLeft(unpadded, "\"', +\\\t\r\n#>")
	for _, opening := range []string{`b"`, `b'`, `- "`, `- '`, `- `} {
		rest = bytes.TrimPrefix(rest, []byte(opening))
	}
	gap := unpadded[:len(unpadded)-len(rest)]
	isBetweenPieces := bytes.Contains(gap, []byte("\n")) || bytes.Contains(gap, []byte(",")) && bytes.ContainsAny(gap, `"'`)
	next := r.at + len(ahead) - len(rest)
	if quote := bytes.LastIndexAny(gap, `"'`); quote >= 0 && len(bytes.Trim(gap[quote+1:], "+")) == 0 {
		next -= len(gap) - quote - 1 // a plus inside the quotes is a digit
	}
	if !isBetweenPieces || !r.isDigitAt(next) {
		return false
	}
	if len(unpadded) < len(ahead) {
		r.count = 0
	}
	r.at = next
	return true
}

// nibbles has the value of each hex digit.
var nibbles = func() (values [256]byte) {
	for c := range values {
		values[c] = notBase64
	}
	for value := range byte(16) {
		values["0123456789abcdef"[value]] = value
		values["0123456789ABCDEF"[value]] = value
	}
	return values
}()

func isHexAt(text []byte, i int) bool {
	return i >= 0 && i < len(text) && nibbles[text[i]] != notBase64
}

// hexEnd returns where the hex digits from i on end.
func hexEnd(text []byte, i int) int {
	for isHexAt(text, i) {
		i++
	}
	return i
}

// searchHex returns the matches in the hex of a run. A word before it may end in a digit, so either digit may begin a byte.
func (f *Finder) searchHex(v *view, from, to int, at level) (matches []Match) {
	for i := from; i+shortestPacked <= to && at.layers < maxBase64; i++ {
		if !isHexAt(v.text, i+shortestPacked-1) {
			i += shortestPacked - 1
			continue
		}
		end := hexEnd(v.text, i)
		for _, start := range [2]int{i, i + 1} {
			if end-i >= shortestPacked && hasTextInHex(v.text[start:end]) {
				matches = append(matches, f.searchDecodedHex(v, start, end, at)...)
			}
		}
		i = end
	}
	return matches
}

// hasTextInHex reports whether many bytes in a row may be ASCII, or the zeros of UTF-16. Hardly a hash has those.
func hasTextInHex(digits []byte) bool {
	const leastBytes = 16
	inRow := 0
	for i := 0; i < len(digits) && inRow < leastBytes; i += 2 {
		inRow++
		if digits[i] > '7' || digits[i] == '1' {
			inRow = 0
		}
	}
	return inRow == leastBytes
}

func (f *Finder) searchDecodedHex(v *view, start, end int, at level) []Match {
	data := make([]byte, (end-start)/2)
	_, _ = hex.Decode(data, v.text[start:start+2*len(data)]) // they are all digits
	matches := f.search(&view{text: data}, at.inBase64())
	for n, m := range matches {
		matches[n].Start, matches[n].End = v.original(start+2*m.Start, start+2*m.End)
	}
	return matches
}
