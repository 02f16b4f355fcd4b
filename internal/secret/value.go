package secret

import (
	"slices"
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

	// Tokens are those of the providers that are on, once for each place. One that is longer than usual is followed by its beginning.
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
	// IsBeginning is set if the token is only the beginning of the longer value at this place.
	IsBeginning bool

	field int
}

type content struct {
	text      string
	encoding  charset.Encoding
	providers provider.Set
	fields    []field
	rest      []Item // all that is not a token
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
