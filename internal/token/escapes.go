package token

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"unicode/utf8"
)

// An escape is an encoding that writes one character, or none, in some other way.
type escape struct {
	mark byte // each such sequence has this byte
	// read returns the sequence around the mark at text[i], and its character or none. If there is no sequence,
	// from and to are equal, and the search goes on there.
	read   func(text []byte, i int) (from, to int, char rune)
	leaves seam
}

const (
	none = -1
	esc  = 0x1b
	// maxRounds is how many times escapes may have been escaped again.
	maxRounds = 5
)

var (
	percent = &escape{mark: '%', read: readPercent}
	escapes = []*escape{
		{mark: 0, read: readWide},
		{mark: '=', read: readQuotedPrintable, leaves: mailSeam}, // early, since it may break any other escape in two
		{mark: '\\', read: readBackslash},
		{mark: esc, read: readTerminal, leaves: softSeam},
		percent,
		{mark: '&', read: readEntity},
	}
	// Lines are joined last, when every other escape has given up its line breaks.
	lineBreak = &escape{mark: '\n', read: readLineBreak, leaves: lineSeam}
)

// A byteSet has a bit for each of the escapes, by its place in that list.
type byteSet uint8

// marks has, for each byte, the escapes that it is the mark of.
var marks = func() (sets [256]byteSet) {
	for n, e := range escapes {
		sets[e.mark] |= 1 << n
	}
	return sets
}()

// unescape returns v with all its escapes decoded and its lines joined.
func unescape(v *view) *view {
	pending := ^byteSet(0) // the escapes that the text may still have
	if !v.hasZero {
		pending &^= marks[0]
	}
	for range maxRounds {
		for _, e := range escapes {
			if pending&marks[e.mark] == 0 {
				continue
			}
			decoded, uncovered := e.decode(v)
			v = decoded
			pending = pending&^marks[e.mark] | uncovered
		}
	}
	joined, _ := lineBreak.decode(v)
	return joined
}

// decode returns v without this escape, or v itself if it has none, and the marks among the characters that it put in.
func (e *escape) decode(v *view) (out *view, uncovered byteSet) {
	out = v
	text, copied := v.text, 0
	for i := 0; ; {
		n := bytes.IndexByte(text[i:], e.mark)
		if n < 0 {
			break
		}
		from, to, char := e.read(text, i+n)
		i = to
		if from == to || from < copied {
			continue
		}
		if out == v {
			out = v.child()
			out.text = slices.Grow(out.text, len(text))
			out.escape, out.unsure, out.open = e, v.unsure, v.open
		}
		out.text = append(out.text, text[copied:from]...)
		at := len(out.text)
		if char != none {
			out.text = utf8.AppendRune(out.text, char)
			uncovered |= marks[out.text[at]]
		}
		if char == none && e.leaves == mailSeam { // it may have stood in another escape
			uncovered |= ^marks[e.mark]
		}
		if char == '\n' && followsEquals(out.text[:at]) { // a mail in a string of JSON
			uncovered |= marks['=']
		}
		out.edits = append(out.edits, edit{at, len(out.text) - at, from, to})
		copied = to
	}
	if out != v {
		out.text = append(out.text, text[copied:]...)
	}
	return out, uncovered
}

// readWide takes out the zero bytes of ASCII in UTF-16. One that stands alone ends a string, and is kept.
func readWide(text []byte, i int) (from, to int, char rune) {
	if isWideZero(text, i) && isOneOfThree(text, i) {
		return i, i + 1, none
	}
	i = pastZeros(text, i)
	return i, i, none
}

// pastZeros returns where the zero bytes from i on end. A disk image is mostly those.
func pastZeros(text []byte, i int) int {
	const word = 8
	for i+word <= len(text) && binary.LittleEndian.Uint64(text[i:]) == 0 {
		i += word
	}
	for i < len(text) && text[i] == 0 {
		i++
	}
	return i
}

// isWideZero reports whether byte i is a zero that follows another byte.
func isWideZero(text []byte, i int) bool {
	return i > 0 && i < len(text) && text[i] == 0 && text[i-1] != 0
}

// isOneOfThree reports whether the zero at i is the first, the middle or the last of three wide characters in a row.
func isOneOfThree(text []byte, i int) bool {
	if isWideZero(text, i-2) {
		return isWideZero(text, i+2) || isWideZero(text, i-4)
	}
	return isWideZero(text, i+2) && isWideZero(text, i+4)
}

// readBackslash reads the escapes of JSON, and those that Go, Python and shells print. Each time that a text
// is quoted again its backslashes double, so any number of them count as one.
func readBackslash(text []byte, i int) (from, to int, char rune) {
	at := i
	for at < len(text) && text[at] == '\\' {
		at++
	}
	rest := text[at:]
	if len(rest) == 0 {
		return at, at, none
	}
	c := rest[0]
	switch c {
	case 'n', 'r', 't', 'b', 'f', '/':
		return i, at + 1, rune("\n\r\t\b\f/"[strings.IndexByte("nrtbf/", c)])
	case 'u':
		if char, ok := hexAt(rest, 1, 4); ok {
			return i, at + 5, char
		}
	case 'x':
		// PostgreSQL writes one \x before all of a value's hex. systemd writes \x2d before the hex that ends a token.
		isWholeValue := hexEnd(near(rest), 1) > shortestPacked && !hasPrefix(rest, "x2d")
		if char, ok := hexAt(rest, 1, 2); ok && !isWholeValue {
			return i, at + 3, char
		}
	case '0', 'e':
		for _, name := range []string{"033", "e"} {
			if hasPrefix(rest, name+"[") {
				return i, at + len(name), esc
			}
		}
	case '\r', '\n': // a shell's or a Makefile's line goes on
		return i, at + 1, rune(c)
	}
	return at, at, none
}

func readPercent(text []byte, i int) (from, to int, char rune) {
	if hasPrefix(text[i:], "%E2%80%A6") { // the one mask that is not ASCII
		return i, i + 9, '…'
	}
	if char, ok := hexAt(text, i+1, 2); ok {
		return i, i + 3, char
	}
	return i + 1, i + 1, none
}

// readTerminal reads the sequences that set a colour, erase or move the cursor. It knows their last letters,
// so that one which was cut off does not swallow the first letter of a token.
func readTerminal(text []byte, i int) (from, to int, char rune) {
	rest := text[i+1:]
	if hasPrefix(rest, "(B") { // tput sgr0
		return i, i + 3, none
	}
	if hasPrefix(rest, "[") {
		n := 1
		for n < len(rest) && '0' <= rest[n] && rest[n] <= '?' {
			n++
		}
		if n == len(rest) {
			return i, len(text), none
		}
		endsPrivateMode := rest[1] == '?' && isAlnum(rest[n])
		if endsPrivateMode || strings.IndexByte("ABCDEFGHJKSTdfmsu", rest[n]) >= 0 {
			n++
		}
		return i, i + 1 + n, none
	}
	return i + 1, i + 1, none
}

// readLineBreak reads a line break with its indentation, where it may stand in a token or in base64.
func readLineBreak(text []byte, i int) (from, to int, char rune) {
	from, to = i, i+1
	for from > 0 && (text[from-1] == '\r' || text[from-1] == ' ') {
		from--
	}
	for to < len(text) && (text[to] == ' ' || text[to] == '\t') {
		to++
	}
	if from > 0 && to < len(text) && inWord(text[from-1]) && inWord(text[to]) {
		return from, to, none
	}
	return to, to, none
}

func inWord(c byte) bool { return isAlnum(c) || strings.IndexByte("-_+/.:", c) >= 0 }

func hexAt(text []byte, i, digits int) (rune, bool) {
	if i+digits > len(text) {
		return 0, false
	}
	var char rune
	for _, c := range text[i : i+digits] {
		lower := c | 0x20
		switch {
		case isDigit(c):
			char = char<<4 | rune(c-'0')
		case 'a' <= lower && lower <= 'f':
			char = char<<4 | rune(lower-'a'+10)
		default:
			return 0, false
		}
	}
	return char, true
}

// A mail's encoder breaks its lines at 76 characters, or a few before that.
const shortestMailLine, longestMailLine = 70, 78

// readQuotedPrintable reads a mail's soft line breaks and escapes. Nothing says that a text is a mail, and other
// texts are full of "=". So it reads only what an encoder writes, and what matters to a token.
func readQuotedPrintable(text []byte, i int) (from, to int, char rune) {
	rest := text[i+1:]
	if len(rest) < 2 || rest[0] > 'F' {
		return i + 1, i + 1, none
	}
	end := i + 1
	for end < len(text)-1 && (text[end] == ' ' || text[end] == '\t' || text[end] == '\r') { // a mail server may pad a line
		end++
	}
	switch {
	case text[end] == '\n' && !isPadding(text, i):
		return i, end + 1, none
	case hasPrefix(rest, "E2=80=A6"): // the one mask that is not ASCII
		return i, i + 9, '…'
	}
	char, ok := hexAt(rest, 0, 2)
	if !ok || isLower(rest[1]) || !isEscapedInMail(byte(char)) {
		return i + 1, i + 1, none
	}
	mayBeNumber := len(rest) > 2 && isDigit(rest[2]) // as in status=200
	if mayBeNumber && !inWord(byte(char)) {
		return i + 1, i + 1, none
	}
	return i, i + 3, char
}

func isEscapedInMail(c byte) bool {
	if c < ' ' {
		return strings.IndexByte("\t\n\r\x1b", c) >= 0
	}
	return !isAlnum(c)
}

// isPadding reports whether the "=" at i, which ends a line, is the end of base64 and no soft line break.
func isPadding(text []byte, i int) bool {
	if i > 0 && text[i-1] == '=' {
		return true
	}
	// The bits that are zero in the last seven characters, where base64 of ASCII has one "=".
	zeros := [...]byte{0xe0, 0xc8, 0xc2, 0xc0, 0xe0, 0xc8, 0xc3}
	if i < len(zeros) {
		return false
	}
	for n, bits := range zeros {
		if sextets[text[i-len(zeros)+n]]&bits != 0 {
			return false
		}
	}
	before := text[max(0, i-longestMailLine):i]
	length := len(before) - bytes.LastIndexByte(before, '\n')
	return length < shortestMailLine || length > longestMailLine
}

func followsEquals(before []byte) bool {
	return bytes.HasSuffix(before, []byte("=")) || bytes.HasSuffix(before, []byte("=\r"))
}
