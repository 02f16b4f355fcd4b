package secret

import (
	"slices"
	"strings"
	"time"

	"revoker/internal/provider"
	"revoker/internal/token"
	"revoker/internal/token/charset"
	"revoker/internal/token/redact"
)

// A Value is one version of a secret. Printing it shows no credential.
type Value struct {
	ARN     Address
	Version string
	Created time.Time
	Binary  bool

	// Tokens are those of the providers that are on, once for each place.
	Tokens []StoredToken
	// Off are the tokens of the providers that are off. They count as Other too.
	Off []StoredToken
	// Other has the keys of all that is neither a token nor an installation's metadata. Text with no key is "".
	Other []string
	// Teams and Enterprises are the ids of the Slack workspaces and organisations that it names.
	Teams, Enterprises []string

	content *content // behind a pointer, which fmt does not follow
}

// StoredToken is a token at its place in a value.
type StoredToken struct {
	Key   string // a dotted path such as "bot.token"; empty for a bare token
	Token token.Token
	Shape token.Shape
	// Refresh is the refresh token that renews this access token, if one is stored beside it.
	Refresh token.Token
	// Encoded is set if the token is not stored letter for letter, as in base64.
	Encoded bool

	field int
}

type content struct {
	text      string
	encoding  charset.Encoding
	providers provider.Set
	fields    []field
	rest      []Item // all that is not a token
}

// padding is what people leave around a value when they paste it.
const padding = " \t\r\n\x00\"'`,;\u00a0\u200b\ufeff\u2018\u2019\u201c\u201d"

// Parse finds the providers' tokens in a value by their prefix, whatever its shape: bare, JSON
// (also malformed, or inside a string) or KEY=value lines, in UTF-8, UTF-16 or base64.
func Parse(data []byte, providers provider.Set) Value {
	c := &content{providers: providers}
	c.text, c.encoding = charset.Decode(data)
	v, shapes := Value{content: c}, token.Shapes{}
	byLine := walk(c.text, providers.Finder, func(f field) string {
		v.add(f, shapes)
		return f.text
	}).byLine
	if byLine {
		v.addWrapped(shapes)
	}
	shapes.FindPieces()
	for i, found := range v.Tokens {
		v.Tokens[i].Shape = shapes[found.Token]
	}
	v.pair()
	return v
}

func (v *Value) add(f field, shapes token.Shapes) {
	v.content.fields = append(v.content.fields, f)
	var ours []token.Match
	off := len(v.Off)
	for _, m := range v.content.tokensIn(f.text) {
		if v.addToken(m, shapes) {
			ours = append(ours, m)
		}
	}
	switch {
	case f.isKey && len(v.Off) == off, f.isEmpty():
	case len(ours) > 0 && onlyTokens(f.text, ours):
	case len(ours) == 0 && len(v.Off) == off && f.isMetadata():
		v.addDetail(f)
	default:
		v.addOther(f)
	}
}

func (v *Value) addDetail(f field) {
	v.content.rest = append(v.content.rest, Item{Is: Detail, StoredToken: StoredToken{Key: f.path}})
	if f.isIDOf("team") && !slices.Contains(v.Teams, f.text) {
		v.Teams = append(v.Teams, f.text)
	}
	if f.isIDOf("enterprise") && !slices.Contains(v.Enterprises, f.text) {
		v.Enterprises = append(v.Enterprises, f.text)
	}
}

func (v *Value) addOther(f field) {
	v.content.rest = append(v.content.rest, Item{Is: Other, StoredToken: StoredToken{Key: f.path}, IsWord: isWord(f.text)})
	if len(v.Other) == 0 || v.Other[len(v.Other)-1] != f.path {
		v.Other = append(v.Other, f.path)
	}
}

// addToken adds a token of the last field, and reports whether its provider is on.
func (v *Value) addToken(m token.Match, shapes token.Shapes) bool {
	last := len(v.content.fields) - 1
	f := v.content.fields[last]
	found := StoredToken{Key: f.path, Token: m.Token, Shape: m.Shape, Encoded: m.Encoded || f.encoded, field: last}
	if !v.content.providers.IsOn(m.Format.Provider) {
		v.Off = append(v.Off, found)
		return false
	}
	v.Tokens = append(v.Tokens, found)
	shapes.Add(m.Token, m.Shape)
	return true
}

// addWrapped adds the tokens that go on over a line's end, which no one field holds.
func (v *Value) addWrapped(shapes token.Shapes) {
	for _, m := range v.content.tokensIn(v.content.text) {
		switch _, known := shapes[m.Token]; {
		case known:
			shapes.Add(m.Token, m.Shape)
		case !holds(v.Off, m.Token):
			v.content.fields = append(v.content.fields, field{text: v.content.text[m.Start:m.End], encoded: true})
			v.addToken(m, shapes)
		}
	}
}

func (c *content) tokensIn(text string) []token.Match {
	return slices.DeleteFunc(c.providers.Finder.Find(text), func(m token.Match) bool { return m.Inside || m.Token.IsZero() })
}

// onlyTokens reports whether text is nothing but the tokens and what is pasted with them.
// A webhook URL is something else, and so is an encoding that may hold more than the token.
func onlyTokens(text string, matches []token.Match) bool {
	var rest strings.Builder
	done := 0
	for _, m := range matches {
		if m.Start >= done && m.End-m.Start == len(m.Token.Reveal()) && m.Token.Kind() != token.Webhook {
			rest.WriteString(text[done:m.Start] + " ")
			done = m.End
		}
	}
	// PowerShell and echo without -e leave the newline as two characters.
	left := strings.NewReplacer(`\n`, " ", `\r`, " ").Replace(rest.String() + text[done:])
	for word := range strings.FieldsFuncSeq(left, func(r rune) bool { return strings.ContainsRune(padding, r) }) {
		if !strings.EqualFold(word, "Bearer") {
			return false
		}
	}
	return true
}

// Reveal returns the value as it is stored.
func (v Value) Reveal() []byte {
	if v.content == nil {
		return nil
	}
	return v.content.encoding.Encode(v.content.text)
}

// Holds reports whether the value holds the token.
func (v Value) Holds(t token.Token) bool { return holds(v.Tokens, t) }

// Places returns each place where the value holds the token.
func (v Value) Places(t token.Token) []StoredToken {
	return slices.DeleteFunc(slices.Clone(v.Tokens), func(f StoredToken) bool { return f.Token != t })
}

func holds(list []StoredToken, t token.Token) bool {
	return slices.ContainsFunc(list, func(f StoredToken) bool { return f.Token == t })
}

// Redact returns text without anything of the value's that may be a credential.
func (v Value) Redact(text string) string {
	if v.content == nil || text == "" {
		return text
	}
	var known []string
	for _, f := range v.content.fields {
		if !f.isKey && !f.isMetadata() {
			known = append(known, f.text)
		}
	}
	for _, found := range slices.Concat(v.Tokens, v.Off) {
		known = append(known, found.Token.Tail())
	}
	return redact.Prose(text, known...)
}
