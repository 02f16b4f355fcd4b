package sandbox

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

// The one app whose tokens the sandbox renews.
const (
	ClientID     = "1111.2222"
	ClientSecret = "00112233445566778899aabbccddeeff"
)

// Team is the workspace of a token that is given no other.
const Team = "T0001"

const (
	lifetime       = 12 * time.Hour
	callsPerMinute = 50
)

// A Token is one that Slack has issued.
type Token struct {
	Value   string
	Team    string
	Dead    string // the error that it gets, such as token_revoked; empty while it is live
	Fenced  bool   // its app has an IP allow-list that the caller is not on
	Expires time.Time
	From    string // the refresh token that was spent on it

	family *family // of a rotating token
}

// A family is the pairs of one installation.
type family struct {
	prefix string
	access []*Token
}

// Add registers a token and returns its value. A value that is only a prefix is made up to a whole one.
func (s *Sandbox) Add(token Token) string {
	defer s.lock()()
	return s.add(token).Value
}

// Token issues a live token with the prefix.
func (s *Sandbox) Token(prefix string) string { return s.Add(Token{Value: prefix}) }

// Pair issues a rotating access token of the kind that prefix names, such as "xoxb-", and its refresh token.
func (s *Sandbox) Pair(prefix string) (access, refresh string) {
	defer s.lock()()
	return s.pair(&family{prefix: "xoxe." + prefix + "1-"}, Token{})
}

// Kill has Slack answer code for the token from now on. An empty code brings it back.
func (s *Sandbox) Kill(token, code string) {
	defer s.lock()()
	s.tokens[token].Dead = code
}

// Live reports whether the token can be used.
func (s *Sandbox) Live(token string) bool {
	defer s.lock()()
	return s.tokens[token].failure() == ""
}

// Tokens returns every token that has been issued.
func (s *Sandbox) Tokens() []Token {
	defer s.lock()()
	var all []Token
	for _, value := range slices.Sorted(maps.Keys(s.tokens)) {
		all = append(all, *s.tokens[value])
	}
	return all
}

func (s *Sandbox) add(token Token) *Token {
	if strings.HasSuffix(token.Value, "-") {
		n := s.next()
		token.Value += fmt.Sprintf("sandbox-%d-%.12x", n, sha256.Sum256(fmt.Append(nil, n)))
	}
	token.Team = cmp.Or(token.Team, Team)
	s.tokens[token.Value] = &token
	return &token
}

func (s *Sandbox) pair(f *family, spent Token) (access, refresh string) {
	f.access = append(f.access, s.add(Token{Value: f.prefix, Team: spent.Team, From: spent.Value, Expires: time.Now().Add(lifetime)}))
	if n := len(f.access); n > 2 { // a third access token revokes the oldest
		f.access[n-3].Dead = "token_revoked"
	}
	return f.access[len(f.access)-1].Value, s.add(Token{Value: "xoxe-1-", Team: spent.Team, From: spent.Value, family: f}).Value
}

func (t *Token) failure() string {
	switch {
	case t == nil:
		return "invalid_auth"
	case t.Dead == "" && !t.Expires.IsZero() && time.Now().After(t.Expires):
		return "token_expired"
	}
	return t.Dead
}

func (s *Sandbox) slack(r *http.Request, body []byte) (Call, func() Reply) {
	form, _ := url.ParseQuery(string(body)) // what cannot be read is not there
	bearer, isBearer := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	if !isBearer {
		bearer = form.Get("token")
	}
	call := Call{Name: strings.TrimPrefix(r.URL.Path, "/api/"), Token: cmp.Or(form.Get("refresh_token"), bearer)}
	return call, func() Reply {
		token := s.tokens[call.Token]
		if token != nil {
			if wait := s.overLimit(call.Name+token.Team, callsPerMinute, time.Minute); wait > 0 {
				return RateLimited(wait)
			}
		}
		switch call.Name {
		case "api.test":
			return ok(object{"ok": true})
		case "auth.revoke", "auth.test":
			return s.auth(call, r.URL.Query().Has("token"), form.Get("test") == "1" || form.Get("test") == "true")
		case "oauth.v2.access", "tooling.tokens.rotate":
			id, secret, _ := r.BasicAuth()
			return s.refresh(call, cmp.Or(id, form.Get("client_id")), cmp.Or(secret, form.Get("client_secret")), form.Get("grant_type"))
		}
		return SlackError("unknown_method")
	}
}

func (s *Sandbox) auth(call Call, inQuery, onlyTest bool) Reply {
	token := s.tokens[call.Token]
	switch {
	case call.Token == "" && !inQuery:
		return SlackError("not_authed")
	case inQuery, token != nil && token.Fenced, strings.HasPrefix(call.Token, "xoxc-"), strings.HasPrefix(call.Token, "xoxd-"):
		return SlackError("invalid_auth")
	case token.failure() != "":
		return SlackError(token.failure())
	case call.Name == "auth.test" && token.family != nil:
		return SlackError("not_allowed_token_type")
	case call.Name == "auth.test":
		return ok(object{"ok": true, "team": "Acme", "team_id": token.Team, "user": "deploybot", "user_id": "U0001", "enterprise_id": nil})
	case !onlyTest:
		token.Dead = "token_revoked"
	}
	return ok(object{"ok": true, "revoked": !onlyTest})
}

func (s *Sandbox) refresh(call Call, id, secret, grant string) Reply {
	token, ofApp := s.tokens[call.Token], call.Name == "oauth.v2.access"
	switch {
	case ofApp && grant != "refresh_token":
		return SlackError("invalid_grant_type")
	case ofApp && id != ClientID:
		return SlackError("invalid_client_id")
	case ofApp && secret != ClientSecret:
		return SlackError("bad_client_secret")
	case token.failure() != "" || token.family == nil:
		return SlackError("invalid_refresh_token")
	}
	token.Dead = "token_revoked"
	access, refresh := s.pair(token.family, *token)
	if ofApp {
		return ok(object{"ok": true, "access_token": access, "refresh_token": refresh, "expires_in": lifetime.Seconds(), "token_type": "bot"})
	}
	return ok(object{"ok": true, "token": access, "refresh_token": refresh, "iat": time.Now().Unix(), "exp": time.Now().Add(lifetime).Unix()})
}
