package secret

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"revoker/internal/provider"
	"revoker/internal/token"
	"revoker/internal/token/charset"
)

// padding is what people leave around a value when they paste it.
const padding = " \t\r\n\x00\"'`,;\u00a0\u200b\ufeff\u2018\u2019\u201c\u201d"

// Parse finds the providers' tokens in a value by their prefix, whatever its shape: bare, JSON
// (also malformed, or inside a string) or KEY=value lines, in UTF-8, UTF-16 or base64.
func Parse(data []byte, providers provider.Set) Value {
	c := &content{providers: providers}
	c.text, c.encoding = charset.Decode(data)
	p := parser{value: Value{content: c}, shapes: token.Shapes{}}
	walked := walk(c.text, providers.Finder, func(f field) string {
		p.add(f)
		return f.text
	})
	if walked.byLine {
		p.addWrapped()
	}
	p.value.addUnopened(walked.byLine)
	p.shapes.FindPieces()
	v := p.value
	for i, found := range v.Tokens {
		v.Tokens[i].Shape = p.shapes[found.Token]
	}
	v.pair()
	v.Tokens = withBeginnings(v.Tokens, p.shapes)
	return v
}

// withBeginnings lists the beginning of each value that is longer than usual, after that value.
func withBeginnings(tokens []StoredToken, found token.Shapes) []StoredToken {
	shapes := maps.Clone(found)
	var all []StoredToken
	for _, run := range tokens {
		all = append(all, run)
		beginning, shape := token.BeginningOf(run.Token, run.Shape)
		if beginning.IsZero() {
			continue
		}
		all = append(all, StoredToken{Key: run.Key, Token: beginning, Encoded: run.Encoded, IsBeginning: true, field: run.field})
		if shape == token.Unusual || shapes[beginning] == "" {
			shapes.Add(beginning, shape)
		}
	}
	for i, t := range all {
		all[i].Shape = shapes[t.Token]
	}
	return all
}

// A parser builds a Value, one field at a time.
type parser struct {
	value  Value
	shapes token.Shapes
}

// add sorts what a field holds into tokens, an installation's details, and anything else.
func (p *parser) add(f field) {
	c := p.value.content
	c.fields = append(c.fields, f)
	var ours []token.Match
	hasOff := false
	for _, m := range c.tokensIn(f.text) {
		p.addToken(m)
		if c.providers.IsOn(m.Format.Provider) {
			ours = append(ours, m)
		} else {
			hasOff = true
		}
	}
	isMereKey := f.isKey && !hasOff
	isOnlyTokens := len(ours) > 0 && onlyTokens(f.text, ours)
	if isMereKey || f.isEmpty() || isOnlyTokens {
		return
	}
	if len(ours) == 0 && !hasOff && f.isMetadata() {
		p.value.addDetail(f)
	} else {
		p.value.addOther(f)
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

// addToken adds a token of the last field.
func (p *parser) addToken(m token.Match) {
	v := &p.value
	last := len(v.content.fields) - 1
	f := v.content.fields[last]
	found := StoredToken{Key: f.path, Token: m.Token, Shape: m.Shape, Encoded: m.Encoded || f.encoded, field: last}
	if !v.content.providers.IsOn(m.Format.Provider) {
		v.Off = append(v.Off, found)
		return
	}
	v.Tokens = append(v.Tokens, found)
	p.shapes.Add(m.Token, m.Shape)
}

// addWrapped adds the tokens that go on over a line's end, which no one field holds.
func (p *parser) addWrapped() {
	c := p.value.content
	for _, m := range c.tokensIn(c.text) {
		if _, known := p.shapes[m.Token]; known {
			p.shapes.Add(m.Token, m.Shape)
			continue
		}
		if !holds(p.value.Off, m.Token) {
			c.fields = append(c.fields, field{text: c.text[m.Start:m.End], encoded: true})
			p.addToken(m)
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
		isLetterForLetter := m.End-m.Start == len(m.Token.Reveal())
		if m.Start >= done && isLetterForLetter && m.Token.Kind() != token.Webhook {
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

// metadata names the fields that describe an installation and are no credential, as plain spells them.
var metadata = strings.Fields(`
	appid authversion tokentype isenterpriseinstall installedat ok scope scopes
	team teamid teamname enterpriseid enterprisename enterpriseurl
	botid botuserid botscopes userid userscopes
	expiresat expiresin expiry exp iat bottokenexpiresat usertokenexpiresat`)

// holders are the objects whose "id" and "name" are metadata too.
var holders = []string{"bot", "user", "autheduser", "team", "enterprise"}

// plain spells a key so that bot_token, botToken and SLACK_BOT_TOKEN are the same.
func plain(key string) string {
	key = strings.Map(func(r rune) rune {
		if !isAlnum(r) {
			return -1
		}
		return r
	}, key[:min(len(key), maxPath)])
	return strings.TrimPrefix(strings.ToLower(key), "slack")
}

func (f field) isMetadata() bool {
	name := plain(f.name)
	if slices.Contains(metadata, name) {
		return true
	}
	return (name == "id" || name == "name") && slices.Contains(holders, plain(f.parent))
}

// isIDOf reports whether the field is the id of a "team" or an "enterprise".
func (f field) isIDOf(holder string) bool {
	name := plain(f.name)
	return name == holder+"id" || name == "id" && plain(f.parent) == holder
}

// Client returns the Slack app's client id and secret. An app that uses PKCE has only an id.
// Only fields at the top, under "slack" or beside a token count, so that another service's are never sent to Slack.
func (v Value) Client() (id string, secret token.Token) {
	if v.content == nil {
		return "", token.Token{}
	}
	id = v.slackField("clientid")
	text := v.slackField("clientsecret")
	if id == "" || text == "" {
		return id, token.Token{}
	}
	return id, token.Opaque(text)
}

// slackField returns the text of the field with this plain name that is under "slack", or else the first at the top or beside a token.
func (v Value) slackField(name string) string {
	besideToken := map[int]bool{}
	for _, found := range v.Tokens {
		besideToken[v.content.fields[found.field].group] = true
	}
	first := ""
	for _, f := range v.content.fields {
		if f.isKey || f.isEmpty() || plain(f.name) != name {
			continue
		}
		text := strings.Trim(f.text, padding)
		if strings.Contains(strings.ToLower(f.path), "slack") {
			return text
		}
		if f.parent == "" || besideToken[f.group] {
			first = cmp.Or(first, text)
		}
	}
	return first
}

// addUnopened notes the compressed data that could not be searched, and so may hold any token.
// Base64 may go on over lines, so a text that is no JSON is searched as a whole.
func (v *Value) addUnopened(byLine bool) {
	c := v.content
	fields := c.fields
	if byLine {
		fields = []field{{text: c.text}}
	}
	for _, f := range fields {
		for _, m := range c.providers.Finder.Find(f.text) {
			if m.Unread != nil {
				c.rest = append(c.rest, Item{Is: Other, StoredToken: StoredToken{Key: f.path}, Err: m.Unread})
			}
		}
	}
}
