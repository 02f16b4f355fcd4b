package secrets

import (
	"slices"
	"time"

	"revoker/internal/provider/all"
	"revoker/internal/provider/slack"
	"revoker/internal/secret"
	released "revoker/internal/slack"
	"revoker/internal/token"
)

// A Token is a Slack credential. It prints, logs and marshals as its fingerprint; only its Reveal method gives its value.
type Token = released.Token

// A Value is one version of a secret. Printing it shows no credential.
type Value struct {
	ARN, Version string
	Created      time.Time
	Binary       bool

	// Tokens are the Slack tokens and webhook URLs in it, once for each place.
	Tokens []Found
	// Other has the keys of all that is neither a token nor an installation's metadata. Text with no key is "".
	Other []string
	// Teams are the ids of the workspaces that it names.
	Teams []string

	parsed secret.Value
}

// Found is a token at its place in a value.
type Found struct {
	Key   string // a dotted path such as "bot.token"; empty for a bare token
	Token Token
	// Refresh is the refresh token that renews this access token, if one is stored beside it.
	Refresh Token
}

var onlySlack = all.Providers.Only(slack.Name)

// Parse finds the Slack tokens in a value by their prefix, whatever its shape: bare, JSON
// (also malformed, or inside a string) or KEY=value lines, in UTF-8, UTF-16 or base64.
func Parse(data []byte) Value { return exportValue(secret.Parse(data, onlySlack)) }

func exportValue(parsed secret.Value) Value {
	v := Value{
		ARN:     string(parsed.ARN),
		Version: parsed.Version,
		Created: parsed.Created,
		Binary:  parsed.Binary,
		Other:   parsed.Other,
		Teams:   parsed.Teams,
		parsed:  parsed,
	}
	for _, found := range parsed.Tokens {
		if !found.IsBeginning {
			v.Tokens = append(v.Tokens, exportFound(found))
		}
	}
	return v
}

func exportFound(found secret.StoredToken) Found {
	return Found{found.Key, Token(found.Token), Token(found.Refresh)}
}

// Reveal returns the value as it is stored.
func (v Value) Reveal() []byte { return v.parsed.Reveal() }

// Holds reports whether the value holds the token.
func (v Value) Holds(token Token) bool {
	return slices.ContainsFunc(v.Tokens, func(f Found) bool { return f.Token == token })
}

// Redact returns text without anything of the value's that may be a credential.
func (v Value) Redact(text string) string { return v.parsed.Redact(text) }

// Client returns the Slack app's client id and secret, or "" if the value lacks either.
// Only fields at the top, under "slack" or beside a token count, so that another service's are never sent to Slack.
func (v Value) Client() (id string, secret Token) {
	id, found := v.parsed.Client()
	if found.IsZero() {
		return "", Token{}
	}
	return id, Token(found)
}

// Renew returns the value with the pair of the spent refresh token replaced, and its expiry written in the form
// that was there. Every other byte stays as it was, and so does a token in base64 or one of another kind than access.
func (v Value) Renew(spent, access, refresh Token, expires time.Time) Value {
	renewed := exportValue(v.parsed.Renew(token.Token(spent), token.Token(access), token.Token(refresh), expires))
	renewed.ARN = v.ARN
	renewed.Binary = v.Binary
	return renewed
}

// Successor returns the pair that v holds in the place of old, if it has another refresh token there.
func (v Value) Successor(old Found) (Found, bool) {
	found, ok := v.parsed.Successor(secret.StoredToken{Key: old.Key, Token: token.Token(old.Token), Refresh: token.Token(old.Refresh)})
	return exportFound(found), ok
}
