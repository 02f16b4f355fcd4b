package token

import (
	"bytes"
	"slices"
	"strings"
)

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
