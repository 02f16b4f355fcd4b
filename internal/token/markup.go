package token

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// markup takes out the tags between the pieces of a word, so that a document is read as a person sees it.
// The text is searched with its tags too, since their attributes may hold a token.
var markup = &escape{mark: '<', read: readTags, leaves: softSeam}

// longestTag bounds a tag with its attributes.
const longestTag = 2 << 10

// readTags reads the tags from i on, if they stand inside a word and none of them ends it.
func readTags(text []byte, i int) (from, to int, char rune) {
	char = none
	if i == 0 || !inWord(text[i-1]) {
		return i + 1, i + 1, none
	}
	to = i
	for wasOffice := false; ; {
		space := len(text[to:]) - len(bytes.TrimLeft(text[to:], " \t\r\n"))
		name, length := tagAt(text[to+space:])
		isOffice := isOfficeTag(name)
		isSpaceShown := space > 0 && !isOffice && !wasOffice
		if !isOffice && !slices.Contains(inlineTags, name) || isSpaceShown {
			break
		}
		if name == "w:nobreakhyphen" {
			char = '-'
		}
		to += space + length
		wasOffice = isOffice
	}
	if to == i || to == len(text) || !inWord(text[to]) {
		return max(to, i+1), max(to, i+1), none
	}
	return i, to, char
}

// unseen has the ends of what is left out with its content: a comment, and Word's deleted text and field codes.
var unseen = map[string]string{"!--": "-->", "w:deltext": "</w:delText>", "w:instrtext": "</w:instrText>"}

// tagAt returns the name in lower case and the length of the tag that the text begins with. The name is empty if there is none.
func tagAt(text []byte) (name string, length int) {
	const longestName = 32
	if !hasPrefix(text, "<") {
		return "", 0
	}
	text = text[:min(len(text), longestTag)]
	name = "!--"
	if !hasPrefix(text, "<!--") {
		named := bytes.TrimPrefix(text[1:], []byte("/"))
		name = strings.ToLower(string(word(named[:min(len(named), longestName)], ":-")))
	}
	ending := ">"
	if !hasPrefix(text, "</") {
		ending = cmp.Or(unseen[name], ending)
	}
	end := bytes.Index(text, []byte(ending))
	if end < 0 {
		return "", 0
	}
	return name, end + len(ending)
}

var (
	// inlineTags are those of HTML and OpenDocument that can stand inside a word. Space between two of them is shown.
	inlineTags = strings.Fields(`!-- a abbr b bdi bdo big cite code data del dfn em font i ins kbd mark nobr o:p s samp small span
		strike strong sub sup time tt u var wbr text:span text:a text:bookmark text:bookmark-start text:bookmark-end text:change
		text:change-start text:change-end text:soft-page-break text:reference-mark-start text:reference-mark-end`)
	// runTags are those of Excel's runs of text, and their fonts.
	runTags = strings.Fields("r t rpr rfont sz color family scheme charset vertalign outline shadow condense extend")
	// wordEnds are the tags of Word, PowerPoint and Excel that end a word: paragraphs, line breaks, tabs and cells.
	wordEnds = strings.Fields("p br cr tab ptab tc tr si is c v row")
)

// isOfficeTag reports whether a tag of Word, PowerPoint or Excel can stand inside a word. Space around it is not shown.
func isOfficeTag(name string) bool {
	space, local, hasSpace := strings.Cut(name, ":")
	if !hasSpace {
		return slices.Contains(runTags, name)
	}
	return slices.Contains([]string{"w", "w14", "a", "x"}, space) && !slices.Contains(wordEnds, local)
}

// withSplitTokens adds the matches that only the text without tags has. Each takes the place of its first piece, if it is plainly whole.
func withSplitTokens(raw, seen []Match) []Match {
	rawAt := map[int]Match{}
	for _, m := range raw {
		if rawAt[m.Start].Shape != Usual || rawAt[m.Start].Token.IsZero() {
			rawAt[m.Start] = m
		}
	}
	isWhole := func(m Match) bool { return !m.Token.IsZero() && m.Shape == Usual && !m.Inside && !m.Masked }
	replaced := map[int]bool{}
	var split []Match
	for _, m := range seen {
		first := rawAt[m.Start]
		if first.End == m.End || isWhole(first) && !isWhole(m) {
			continue
		}
		split = append(split, m)
		replaced[m.Start] = replaced[m.Start] || isWhole(m) && !isWhole(first)
	}
	return append(slices.DeleteFunc(raw, func(m Match) bool { return replaced[m.Start] }), split...)
}

// entities are the named ones that can stand in a token. The last four are not seen.
var entities = map[string]rune{
	"hyphen": '-', "dash": '-', "lowbar": '_', "UnderBar": '_', "period": '.', "sol": '/', "colon": ':', "plus": '+', "equals": '=',
	"percnt": '%', "shy": none, "zwj": none, "zwnj": none, "ZeroWidthSpace": none,
}

// readEntity reads a character reference of HTML or XML.
func readEntity(text []byte, i int) (from, to int, char rune) {
	const longest = 16
	name, _, isEnded := bytes.Cut(text[i+1:min(len(text), i+longest)], []byte(";"))
	to = i + len(name) + 2
	if !isEnded {
		return i + 1, i + 1, none
	}
	if named, ok := entities[string(name)]; ok {
		return i, to, named
	}
	if string(name) == "amp" && hasPrefix(text[to:], "#") { // it was escaped twice
		return i, to, '&'
	}
	digits, isNumber := bytes.CutPrefix(name, []byte("#"))
	base := 10
	if hasPrefix(digits, "x") || hasPrefix(digits, "X") {
		digits, base = digits[1:], 16
	}
	number, err := strconv.ParseUint(string(digits), base, 21)
	switch {
	case !isNumber || err != nil:
		return i + 1, i + 1, none
	case unicode.Is(unicode.Cf, rune(number)): // a soft hyphen, or a space of no width
		return i, to, none
	}
	return i, to, rune(number)
}
