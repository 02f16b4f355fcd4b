package token

import (
	"bytes"
	"slices"
	"strings"
)

// A Shape says how much a value looks like a real token. It never keeps a value from being sent to a provider.
// It decides only what it means when the provider does not know the value.
type Shape string

// The shapes. They are stored in queue messages.
const (
	Usual       Shape = "usual"       // it has its kind's usual shape
	Placeholder Shape = "placeholder" // an example, such as xoxb-your-token
	Piece       Shape = "piece"       // the beginning of another token in the same input
	Overlong    Shape = "overlong"    // a token that the provider knows, with other text after it
	Unusual     Shape = "unusual"     // perhaps cut off, or pasted with other text
)

// ShapeOf returns the shape of a value that stands alone. A Match knows more, since it has the text around it.
func ShapeOf(t Token) Shape {
	format := t.Format()
	body := strings.TrimPrefix(t.Reveal(), format.Prefix)
	if !isOneLetter(body) && format.isUsual(body) {
		return Usual
	}
	if format.beginsWithExample(body) {
		return Placeholder
	}
	if strings.ContainsAny(body, "0123456789") {
		return Unusual
	}
	// Where a body must look random to be a token at all, one that is cut off may well have no digit.
	if format.Least == "" || isOneCase(body) {
		return Placeholder
	}
	return Unusual
}

func isOneLetter(body string) bool { return body != "" && strings.Trim(body, body[:1]) == "" }

func isOneCase(body string) bool {
	return body == strings.ToLower(body) || body == strings.ToUpper(body)
}

// Shapes has the shape of each token in one input.
type Shapes map[Token]Shape

// Add notes a place where t was found. If the places differ, the one that leaves doubt counts.
func (s Shapes) Add(t Token, shape Shape) {
	if s[t] != Unusual {
		s[t] = shape
	}
}

// FindPieces gives the shape Piece to each token that a longer one of the usual shape begins with.
// Call it once the whole input has been added.
func (s Shapes) FindPieces() {
	var whole []string
	for t, shape := range s {
		if shape == Usual {
			whole = append(whole, t.Reveal())
		}
	}
	slices.Sort(whole)
	for t, shape := range s {
		i, _ := slices.BinarySearch(whole, t.Reveal()+"\x00")
		if shape != Usual && i < len(whole) && strings.HasPrefix(whole[i], t.Reveal()) {
			s[t] = Piece
		}
	}
}

// maxLook bounds every look at the text around a token, so that the time to read any text is linear.
const maxLook = 512

// tooLongForAWord is how many letters and digits in a row pass for no word or name.
const tooLongForAWord = 20

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
func isUpper(c byte) bool { return 'A' <= c && c <= 'Z' }
func isLower(c byte) bool { return 'a' <= c && c <= 'z' }
func isAlnum(c byte) bool { return isLower(c) || isUpper(c) || isDigit(c) }

func hasPrefix(text []byte, prefix string) bool {
	return len(text) >= len(prefix) && string(text[:len(prefix)]) == prefix
}

// word returns the run of letters, digits and the bytes in also that text begins with.
func word(text []byte, also string) []byte {
	i := 0
	for i < len(text) && (isAlnum(text[i]) || strings.IndexByte(also, text[i]) >= 0) {
		i++
	}
	return text[:i]
}

func near(text []byte) []byte { return text[:min(len(text), maxLook)] }

// looksRandom tells a part of a token from a word, a number or a date: letters and digits or both cases are mixed in it.
func looksRandom(text []byte) bool {
	run := 0
	for i, c := range text {
		if !isAlnum(c) {
			run = 0
			continue
		}
		run++
		if run < 2 {
			continue
		}
		previous := text[i-1]
		digitMeetsLetter := isDigit(c) != isDigit(previous)
		capitalAfterSmall := isUpper(c) && isLower(previous)
		smallAfterCapitals := run >= 3 && isLower(c) && isUpper(previous) && isUpper(text[i-2])
		if run >= tooLongForAWord || digitMeetsLetter || capitalAfterSmall || smallAfterCapitals {
			return true
		}
	}
	return false
}

func isPlainWord(text []byte) bool {
	return len(text) > 2 && len(word(text, "")) == len(text) && !looksRandom(text)
}

// endsLine reports whether nothing but spaces stands before the next line break.
func endsLine(rest []byte) bool {
	return hasPrefix(bytes.TrimLeft(near(rest), " \r"), "\n")
}

func nextLine(rest []byte) []byte {
	_, line, _ := bytes.Cut(near(rest), []byte("\n"))
	return bytes.TrimLeft(line, " \t")
}

// startsEntry reports whether a line plainly does not go on from the line before:
// it gives a value to a name, as OTHER=1 and "other: 1" do, or it has no letter or digit.
func startsEntry(line []byte) bool {
	line, _, _ = bytes.Cut(near(line), []byte("\n"))
	if !slices.ContainsFunc(line, isAlnum) {
		return true
	}
	line = bytes.TrimPrefix(bytes.TrimLeft(line, `-"' `), []byte("export "))
	name := word(line, "_-.")
	after := bytes.TrimLeft(line[len(name):], `"' `)
	getsValue := hasPrefix(after, ":") || hasPrefix(after, "=")
	if len(name) == 0 || isDigit(name[0]) || !getsValue {
		return false
	}
	isBase64Padding := after[0] == '=' && len(word(after[1:], "")) == 0 && len(name) < 4
	return !isBase64Padding && isName(name)
}

// isName reports whether text is written as a name: all in capitals, or in camel case, where a capital has two small letters after it.
func isName(text []byte) bool {
	if len(word(text, "")) >= tooLongForAWord {
		return false
	}
	if !slices.ContainsFunc(text, isLower) {
		return true
	}
	for i, c := range text {
		capitalAfterDigit := isDigit(c) && i+1 < len(text) && isUpper(text[i+1])
		beginsHump := isUpper(c) && i > 0 && isLower(text[i-1])
		shortHump := beginsHump && i+2 < len(text) && isUpper(text[i+2])
		if capitalAfterDigit || shortHump {
			return false
		}
	}
	return true
}
