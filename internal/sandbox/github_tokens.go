package sandbox

import (
	"fmt"
	"net/http"
	"strings"
	"time"
)

const (
	gitHubPerRequest = 1000
	gitHubPerHour    = 60

	// GitHub says only that several bad tokens in a short time lock a caller out for a while. These numbers are assumptions.
	badTokens   = 30
	badTokensIn = 3 * time.Second
	lockOut     = 5 * time.Minute
)

func (s *Sandbox) gitHubUser(r *http.Request, _ []byte) (Call, func() Reply) {
	call := Call{Name: "github.test", Token: bearerOf(r)}
	return call, func() Reply {
		token := s.issued(call.Token, gitHubPrefixes)
		switch {
		case call.Token == "":
			return message(http.StatusUnauthorized, "Requires authentication")
		case time.Now().Before(s.lockedUntil):
			return message(http.StatusForbidden, "Maximum number of login attempts exceeded. Please try again later.")
		case token.failure() != "", strings.HasPrefix(call.Token, "ghr_"): // a refresh token gets this while it is live
			if s.overLimit("github.401", badTokens, badTokensIn) > 0 {
				s.lockedUntil = time.Now().Add(lockOut)
			}
			return message(http.StatusUnauthorized, "Bad credentials")
		case token.Limited:
			reply := message(http.StatusForbidden, "API rate limit exceeded for user ID 1001.")
			reset := time.Now().Add(time.Hour).Unix()
			reply.Header = map[string]string{"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": fmt.Sprint(reset)}
			return reply
		case token.Fenced:
			return message(http.StatusForbidden, "The organization has an IP allow list, and your address is not on it.")
		case strings.HasPrefix(call.Token, "ghs_"):
			return message(http.StatusForbidden, "Resource not accessible by integration")
		}
		return ok(object{"login": "deploybot", "id": 1001, "type": "User"})
	}
}

func (s *Sandbox) gitHubRevoke(r *http.Request, body []byte) (Call, func() Reply) {
	call := revocation("github.revoke", body)
	return call, func() Reply {
		switch {
		case r.Header.Get("Authorization") != "":
			return message(http.StatusForbidden, "This endpoint takes no authentication.")
		case s.overLimit(call.Name, gitHubPerHour, time.Hour) > 0, len(call.Tokens) == 0, len(call.Tokens) > gitHubPerRequest:
			return message(http.StatusUnprocessableEntity, "Validation Failed")
		}
		for _, value := range call.Tokens {
			token := s.issued(value, gitHubPrefixes)
			if token.failure() == "" && !strings.HasPrefix(value, "ghs_") {
				token.endAfter(s.GitHubDelay)
			}
		}
		return Reply{Status: http.StatusAccepted, Body: object{}}
	}
}

func (*Sandbox) gitHubRateLimit(*http.Request, []byte) (Call, func() Reply) {
	return Call{Name: "github.ping"}, func() Reply { return ok(object{"resources": object{"core": object{"limit": gitHubPerHour}}}) }
}

// endAfter never puts off an end that is set already, so a repeated revocation does not prolong a token's life.
func (t *IssuedToken) endAfter(delay time.Duration) {
	end := time.Now().Add(delay)
	switch {
	case delay <= 0:
		t.Dead = "token_revoked"
	case t.Expires.IsZero() || end.Before(t.Expires):
		t.Expires = end
	}
}
