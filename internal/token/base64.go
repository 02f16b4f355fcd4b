package token

import (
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
