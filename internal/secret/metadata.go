package secret

import (
	"cmp"
	"slices"
	"strings"

	"revoker/internal/token"
)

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
