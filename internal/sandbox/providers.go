package sandbox

import (
	"cmp"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

// The workspace and the user of a token that is given no others.
const (
	Team = "T0001"
	User = "U0001"
)

const lifetime = 12 * time.Hour

// An IssuedToken is one that a provider has issued.
type IssuedToken struct {
	Value                  string
	Team, User, Enterprise string
	Dead                   string // the error that it gets, such as token_revoked; empty while it is live
	Fenced                 bool   // its app has an IP allow-list that the caller is not on
	FineGrained            bool   // at GitLab, it has no permission to read or revoke itself
	Limited                bool   // at GitHub, its user has reached the rate limit
	Expires                time.Time
	From                   string // the refresh token that was spent on it

	family      *family   // of a refresh token
	usableUntil time.Time // of a refresh token that has been spent
}

// A family is the pairs of one installation.
type family struct {
	prefix string
	access []*IssuedToken
}

// Add registers a token and returns its value. A value that is only a prefix is made up to a whole one.
func (s *Sandbox) Add(token IssuedToken) string {
	defer s.lock()()
	return s.add(token).Value
}

// Token issues a live token with the prefix.
func (s *Sandbox) Token(prefix string) string { return s.Add(IssuedToken{Value: prefix}) }

// Pair issues a rotating access token of the kind that prefix names, such as "xoxb-", and its refresh token.
func (s *Sandbox) Pair(prefix string) (access, refresh string) {
	return s.PairOf(prefix, IssuedToken{})
}

// PairOf is Pair for the owner's workspace and user.
func (s *Sandbox) PairOf(prefix string, owner IssuedToken) (access, refresh string) {
	defer s.lock()()
	return s.pair(&family{prefix: "xoxe." + prefix + "1-"}, owner)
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
func (s *Sandbox) Tokens() []IssuedToken {
	defer s.lock()()
	var all []IssuedToken
	for _, value := range slices.Sorted(maps.Keys(s.tokens)) {
		all = append(all, *s.tokens[value])
	}
	return all
}

func (s *Sandbox) add(token IssuedToken) *IssuedToken {
	if value, ok := madeUp(token.Value, s.serial+1); ok {
		token.Value = value
		s.serial++
	} else if strings.HasSuffix(token.Value, "-") {
		token.Value += slackBody(token.Value, s.next())
	}
	token.Team = cmp.Or(token.Team, Team)
	token.User = cmp.Or(token.User, User)
	s.tokens[token.Value] = &token
	return &token
}

// slackBody returns what follows the prefix in the nth token, in its kind's usual shape.
func slackBody(prefix string, n int) string {
	random := fmt.Sprintf("%x", sha512.Sum512(fmt.Append(nil, n)))
	switch {
	case prefix == "xoxb-":
		return fmt.Sprintf("0-%d-Sandbox%.17s", n, random)
	case prefix == "xoxp-":
		return fmt.Sprintf("0-0-%d-%.32s", n, random)
	case prefix == "xapp-":
		return fmt.Sprintf("1-ASANDBOX-%d-%.64s", n, random)
	case strings.HasPrefix(prefix, "xoxe"):
		return fmt.Sprintf("Sandbox%06d%s", n, random)
	}
	return fmt.Sprintf("sandbox-%d-%.24s", n, random)
}

func (s *Sandbox) pair(f *family, spent IssuedToken) (access, refresh string) {
	accessToken := s.add(IssuedToken{
		Value: f.prefix, Team: spent.Team, User: spent.User, From: spent.Value, Expires: time.Now().Add(lifetime),
	})
	f.access = append(f.access, accessToken)
	if n := len(f.access); n > 2 { // a third access token revokes the oldest
		f.access[n-3].Dead = "token_revoked"
	}
	refreshToken := s.add(IssuedToken{Value: "xoxe-1-", Team: spent.Team, User: spent.User, From: spent.Value, family: f})
	return accessToken.Value, refreshToken.Value
}

func (t *IssuedToken) failure() string {
	switch {
	case t == nil:
		return "invalid_auth"
	case t.Dead == "" && !t.Expires.IsZero() && time.Now().After(t.Expires):
		return "token_expired"
	case t.Dead == "" && !t.usableUntil.IsZero() && !time.Now().Before(t.usableUntil):
		return "token_revoked"
	}
	return t.Dead
}

// The prefixes of each provider but Slack. All share one map of tokens, so a provider knows its own by these.
var (
	gitHubPrefixes      = []string{"ghp_", "github_pat_", "gho_", "ghu_", "ghr_", "ghs_"}
	gitLabPrefixes      = []string{"glpat-"}
	huggingFacePrefixes = []string{"hf_"}
)

// usualLengths has the length of each part of a token after its prefix.
var usualLengths = map[string][]int{
	"ghp_": {36}, "github_pat_": {22, 59}, "gho_": {36}, "ghu_": {36}, "ghr_": {76}, "ghs_": {36}, "glpat-": {20}, "hf_": {34},
}

// madeUp returns the nth token of the usual shape for a bare prefix of GitHub, GitLab or Hugging Face.
func madeUp(prefix string, n int) (value string, ok bool) {
	var parts []string
	for i, length := range usualLengths[prefix] {
		sum := sha256.Sum256(fmt.Append(nil, prefix, n, i))
		// The word makes it plainly fake, and the digits keep it from passing for a name or a placeholder.
		parts = append(parts, fmt.Sprintf("0x0Sandbox%X%X", sum, sum)[:length])
	}
	if parts == nil {
		return "", false
	}
	return prefix + strings.Join(parts, "_"), true
}

// issued returns the token, or nil if the provider with these prefixes has never heard of it.
func (s *Sandbox) issued(value string, prefixes []string) *IssuedToken {
	token := s.tokens[value]
	isOwn := slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(value, prefix) })
	if !isOwn || token.failure() == "invalid_auth" {
		return nil
	}
	return token
}

// revocation reads the body that GitHub and Hugging Face both take. A malformed one has no tokens.
func revocation(name string, body []byte) Call {
	var request struct{ Credentials []string }
	if json.Unmarshal(body, &request) != nil {
		return Call{Name: name}
	}
	call := Call{Name: name, Tokens: request.Credentials}
	if len(call.Tokens) == 1 {
		call.Token = call.Tokens[0]
	}
	return call
}

func bearerOf(r *http.Request) string {
	if value, isBearer := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer "); isBearer {
		return value
	}
	return ""
}

// message is how GitHub and GitLab send most errors.
func message(status int, text string) Reply {
	return Reply{Status: status, Body: object{"message": text}}
}

// The apps whose tokens the sandbox renews. The second uses PKCE, and so has no secret.
const (
	ClientID     = "1111.2222"
	ClientSecret = "00112233445566778899aabbccddeeff"
	PKCEClientID = "3333.4444"
)

const callsPerMinute = 50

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
			return s.auth(call, r.URL.Query(), form)
		case "oauth.v2.access", "tooling.tokens.rotate":
			id, secret, _ := r.BasicAuth()
			return s.refresh(call, cmp.Or(id, form.Get("client_id")), cmp.Or(secret, form.Get("client_secret")), form.Get("grant_type"))
		}
		return SlackError("unknown_method")
	}
}

func (s *Sandbox) auth(call Call, query, form url.Values) Reply {
	token := s.tokens[call.Token]
	inQuery := query.Has("token")
	onlyTest := form.Get("test") == "1" || form.Get("test") == "true"
	isFenced := token != nil && token.Fenced
	isSession := strings.HasPrefix(call.Token, "xoxc-") || strings.HasPrefix(call.Token, "xoxd-")
	switch {
	case call.Token == "" && !inQuery:
		return SlackError("not_authed")
	case inQuery, isFenced, isSession:
		return SlackError("invalid_auth")
	case token.failure() != "":
		return SlackError(token.failure())
	case call.Name == "auth.test" && token.family != nil:
		return SlackError("not_allowed_token_type")
	case call.Name == "auth.test":
		reply := object{"ok": true, "team": "Acme", "team_id": token.Team, "user": "deploybot", "user_id": token.User, "enterprise_id": nil}
		if token.Enterprise != "" {
			reply["enterprise_id"] = token.Enterprise
		}
		return ok(reply)
	case !onlyTest:
		token.Dead = "token_revoked"
	}
	return ok(object{"ok": true, "revoked": !onlyTest})
}

func (s *Sandbox) refresh(call Call, id, secret, grant string) Reply {
	token := s.tokens[call.Token]
	ofApp := call.Name == "oauth.v2.access"
	switch {
	case ofApp && grant != "refresh_token":
		return SlackError("invalid_grant_type")
	case ofApp && id != ClientID && id != PKCEClientID:
		return SlackError("invalid_client_id")
	case ofApp && id == ClientID && secret != ClientSecret:
		return SlackError("bad_client_secret")
	case token.failure() != "" || token.family == nil:
		return SlackError("invalid_refresh_token")
	}
	if token.usableUntil.IsZero() {
		token.usableUntil = time.Now().Add(s.RefreshGrace)
	}
	access, refresh := s.pair(token.family, *token)
	if ofApp {
		return ok(object{
			"ok": true, "access_token": access, "refresh_token": refresh, "expires_in": lifetime.Seconds(), "token_type": "bot",
		})
	}
	now := time.Now()
	return ok(object{"ok": true, "token": access, "refresh_token": refresh, "iat": now.Unix(), "exp": now.Add(lifetime).Unix()})
}

func (s *Sandbox) gitLabSelf(r *http.Request, _ []byte) (Call, func() Reply) {
	call := Call{Name: "gitlab.test", Token: cmp.Or(r.Header.Get("Private-Token"), bearerOf(r))}
	if r.Method == http.MethodDelete {
		call.Name = "gitlab.revoke"
		call.Tokens = []string{call.Token}
	}
	return call, func() Reply {
		token := s.issued(call.Token, gitLabPrefixes)
		switch {
		case token == nil:
			return message(http.StatusUnauthorized, "401 Unauthorized")
		case token.failure() == "token_expired":
			return invalidToken("Token is expired. You can either do re-authorization or token refresh.")
		case token.failure() != "":
			return invalidToken("Token was revoked. You have to re-authorize from the user.")
		case token.Fenced:
			return message(http.StatusForbidden, "403 Forbidden")
		case token.FineGrained:
			body := object{"error": "insufficient_granular_scope", "error_description": "Access denied."}
			return Reply{Status: http.StatusForbidden, Body: body}
		case r.Method == http.MethodDelete:
			token.Dead = "token_revoked"
			return Reply{Status: http.StatusNoContent, Body: ""}
		}
		return ok(object{"id": 7, "name": "deploy", "user_id": 2001, "active": true, "revoked": false, "scopes": []string{"read_api"}})
	}
}

func invalidToken(description string) Reply {
	return Reply{Status: http.StatusUnauthorized, Body: object{"error": "invalid_token", "error_description": description}}
}

func (s *Sandbox) huggingFaceWhoAmI(r *http.Request, _ []byte) (Call, func() Reply) {
	call := Call{Name: "huggingface.test", Token: bearerOf(r)}
	return call, func() Reply {
		token := s.issued(call.Token, huggingFacePrefixes)
		switch {
		case token.failure() != "":
			return Reply{Status: http.StatusUnauthorized, Body: object{"error": "Invalid credentials in Authorization header"}}
		case token.Fenced:
			return Reply{Status: http.StatusForbidden, Body: object{"error": "Forbidden"}}
		}
		return ok(object{"type": "user", "name": "deploybot", "id": "000000000000000000003001"})
	}
}

func (s *Sandbox) huggingFaceRevoke(_ *http.Request, body []byte) (Call, func() Reply) {
	call := revocation("huggingface.revoke", body)
	return call, func() Reply {
		for _, value := range call.Tokens {
			token := s.issued(value, huggingFacePrefixes)
			if token.failure() == "" {
				token.Dead = "token_revoked"
			}
		}
		return Reply{Status: http.StatusAccepted, Body: ""}
	}
}
