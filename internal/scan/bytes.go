package scan

import (
	"bytes"
	"regexp"
	"strings"
)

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
