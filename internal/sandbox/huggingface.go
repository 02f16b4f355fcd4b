package sandbox

import "net/http"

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
