package sandbox

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"
	"time"
)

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
