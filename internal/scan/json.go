package scan

import (
	"bytes"
	"slices"
)

const space = " \t\r\n"

// An object is the JSON around the name of a rule, which stands from from to to in the window.
type object struct {
	text     []byte // nil if what looked like the name of a rule is none
	from, to int
	cutOff   bool
}

// keyBefore returns the key of the JSON string that text ends in, if that has no more than a rule's namespace so far.
func keyBefore(text []byte) []byte {
	text = text[max(0, len(text)-160):]
	quote := bytes.LastIndexByte(text, '"')
	if quote < 0 {
		return nil
	}
	last := text[len(text)-1]
	onlyNamespace := last == '"' || last == '.' || last == '-'
	if !onlyNamespace {
		return nil
	}
	text, ok := bytes.CutSuffix(bytes.TrimRight(text[:quote], space+`\`), []byte(":"))
	if !ok {
		return nil
	}
	text, ok = bytes.CutSuffix(bytes.TrimRight(text, space), []byte(`"`))
	if !ok {
		return nil
	}
	return bytes.TrimRight(text[bytes.LastIndexByte(text, '"')+1:], `\`)
}

// objectAt returns the entry that a string belongs to, if from at on that is the name of one of the provider's rules.
func (w *window) objectAt(at int, provider string) *object {
	length := w.ruleLength(w.text[at:], provider)
	if length == 0 {
		return &object{}
	}
	rest := w.text[at+length:]
	switch {
	case hasPrefix(rest, `\"`): // a report that a log has quoted
		from, to := w.lines(at, 0, 0)
		o := enclosing(unquote(w.text[from:to]), len(unquote(w.text[from:at])))
		o.from, o.to = from, to
		return o
	case hasPrefix(rest, `"`), hasPrefix(rest, " ("):
		return enclosing(w.text, at)
	}
	return &object{}
}

func unquote(text []byte) []byte { return bytes.ReplaceAll(text, []byte(`\"`), []byte(`"`)) }

// A position says whether a place in JSON is in a string.
type position bool

const inString, outOfString position = true, false

// enclosing returns the object around the string that at is in. That of a "rule" speaks of the object around it.
func enclosing(text []byte, at int) *object {
	start, end := max(0, at-margin), min(len(text), at+margin)
	from, ok := opening(text[start:at], inString)
	levels := 1
	before := bytes.TrimRight(text[start:start+from], space+":")
	if ok && bytes.HasSuffix(before, []byte(`"rule"`)) {
		from, _ = opening(text[start:start+from], outOfString)
		levels++
	}
	length, closed := closing(text[at:end], inString, levels)
	return &object{text: text[start+from : at+length], from: start + from, to: at + length, cutOff: ok && !closed}
}

// opening returns where the last object that is still open at the end of text begins.
func opening(text []byte, p position) (int, bool) {
	depth := 1
	for i, c := range slices.Backward(text) {
		switch {
		case c == '"' && !isEscaped(text, i):
			p = !p
		case c == '\n': // no string has a line break, so a stray quotation mark spoils only its own line
			p = outOfString
		case c == '}' && p == outOfString:
			depth++
		case c == '{' && p == outOfString:
			depth--
		}
		if depth == 0 {
			return i, true
		}
	}
	return 0, false
}

func isEscaped(text []byte, i int) bool {
	backslashes := i - len(bytes.TrimRight(text[:i], `\`))
	return backslashes%2 == 1
}

// closing returns the length of text up to where so many open objects and arrays, or with none its string, have ended.
func closing(text []byte, p position, depth int) (int, bool) {
	for i := 0; i < len(text); i++ {
		c := text[i]
		switch {
		case c == '\\' && p == inString:
			i++
		case c == '"':
			p = !p
		case c == '\n':
			p = outOfString
		case (c == '{' || c == '[') && p == outOfString:
			depth++
		case (c == '}' || c == ']') && p == outOfString:
			depth--
		}
		if depth <= 0 && p == outOfString {
			return i + 1, true
		}
	}
	return len(text), false
}

// has reports whether the object is an entry of that scanner. One that is cut off may have lost what would tell.
func (o *object) has(sign *objectSign) bool {
	return o.text != nil && (bytes.Contains(o.text, []byte(sign.has)) || o.cutOff && sign.key == "RuleID")
}

// withholds reports whether the object, which is an entry of that scanner, does not give its token.
func (w *window) withholds(o *object, sign *objectSign, provider string) bool {
	if sign.unless != "" && bytes.Contains(o.text, []byte(sign.unless)) {
		return false
	}
	return !slices.ContainsFunc(sign.value, func(key string) bool { return w.gives(o.value(key), provider) })
}

// value returns the first value that the key has, at any depth.
func (o *object) value(key string) []byte {
	for rest, found := o.text, true; found; {
		_, rest, found = bytes.Cut(rest, []byte(`"`+key+`"`))
		if value, ok := bytes.CutPrefix(bytes.TrimLeft(rest, space), []byte(":")); ok {
			value = bytes.TrimLeft(value, space)
			if length, closed := closing(value, outOfString, 0); closed {
				return value[:length]
			}
			return nil
		}
	}
	return nil
}
