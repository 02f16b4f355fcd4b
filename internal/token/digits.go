package token

import (
	"bytes"
	"encoding/hex"
	"io"
	"slices"

	"revoker/internal/token/sieve"
)

const (
	alphabet  = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
	notBase64 = 0xff
	// A stretch is decoded if this many groups of four in a row stand for ASCII. Any text of 14 bytes has them.
	leastGroups = 4
	// Text that is divided into groups in another way may begin within this many characters of a stretch's end.
	maxOverlap = 16
	// maxStray is how many characters of a word after base64 may pass for text.
	maxStray = 12
)

// sextets has the value of each character of either alphabet.
var sextets = func() (values [256]byte) {
	for c := range values {
		values[c] = notBase64
	}
	for value := range len(alphabet) {
		values[alphabet[value]] = byte(value)
	}
	values['-'], values['_'] = values['+'], values['/']
	return values
}()

// asciiInBase64 returns a pattern that stands where base64 stands for ASCII. The top bit of each byte
// is zero then, and each group of four characters has three such bits. So ids, hashes and paths are not decoded,
// and a hit tells where a group begins.
func asciiInBase64() sieve.Pattern {
	var group [4]string
	for i, topBit := range [4]byte{0x20, 0x08, 0x02, 0} {
		var allowed []byte
		for c, value := range sextets {
			if value != notBase64 && value&topBit == 0 {
				allowed = append(allowed, byte(c))
			}
		}
		group[i] = string(allowed)
	}
	return slices.Repeat(group[:], leastGroups)
}

// decodeBase64 decodes the groups from i on for as long as they stand for ASCII, and returns where that ends.
// It takes in the groups on either side, which may hold the first or last bytes of a token.
func decodeBase64(v *view, i int) (*view, int) {
	text, out := v.text, v.child()
	out.origin, out.from = i, i
	for out.from > i-4 && isBase64At(text, out.from-1) {
		out.origin, out.from = i-4, out.from-1
	}
	end := i
	for end+4 <= len(text) {
		a, b, c, d := sextets[text[end]], sextets[text[end+1]], sextets[text[end+2]], sextets[text[end+3]]
		notASCII := a&0xe0 | b&0xc8 | c&0xc2 | d&0xc0 // the bytes' top bits, and those of notBase64
		if notASCII != 0 {
			break
		}
		end += 4
	}
	out.to = end
	for out.to < end+8 && isBase64At(text, out.to) {
		out.to++
	}
	stopped := isBase64At(text, out.to)
	spare := out.decode()

	lastBytes := out.text[(end-out.origin)/4*3:]
	rest := text[out.to:]
	switch {
	case stopped || spare || slices.ContainsFunc(lastBytes, isBinary):
		out.trimStray(end)
	case hasPrefix(rest, "=="):
		out.to += 2
	case hasPrefix(rest, "="):
		out.to++
	case len(rest) == 0:
		out.open = v.open
	case endsLine(rest):
		out.open = !startsEntry(nextLine(rest))
	default:
		out.open = hasMask(rest)
	}
	return out, end
}

func isBase64At(text []byte, i int) bool {
	return i >= 0 && i < len(text) && sextets[text[i]] != notBase64
}

func isBinary(c byte) bool { return c == 0 || c > '~' }

// decode fills the text from the stretch, and reports whether bits are left over that no encoder writes.
func (v *view) decode() (spare bool) {
	v.text = v.text[:0]
	bits, count := uint(0), 6*(v.from-v.origin)
	for ; count >= 8; count -= 8 {
		v.text = append(v.text, ' ') // for the part of the first group that is missing
	}
	for _, c := range v.parent.text[v.from:v.to] {
		bits = bits<<6 | uint(sextets[c])
		count += 6
		if count >= 8 {
			count -= 8
			v.text = append(v.text, byte(bits>>(count&7)))
		}
	}
	return count == 6 || bits&(1<<count-1) != 0
}

// trimStray is for a stretch that stops making sense at end. With no padding, the next word runs on from it.
func (v *view) trimStray(end int) {
	sure := end - maxStray/2
	last := min(end+3, v.to-1)
	edited := v.parent.isEdited(end-maxStray-1, last+1)
	for at := last; edited && at >= end-maxStray; at-- {
		if v.parent.seamAt(at) == noSeam {
			continue
		}
		if startsEntry(v.parent.text[at:]) {
			v.to = at
			v.decode()
			return
		}
		sure = at
		break
	}
	v.unsure = len(v.text) - (sure-v.origin)*3/4
}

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
