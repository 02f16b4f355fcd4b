package sandbox

import (
	"cmp"
	"net/http"
)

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
