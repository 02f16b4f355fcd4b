package token

import (
	"bytes"
	"strings"
)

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
