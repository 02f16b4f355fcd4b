package sandbox

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"time"
)

// GitHubToken is the API token that the sandbox's GitHub accepts.
const GitHubToken = "sandbox-github-token"

type alert struct {
	Secret, State, Resolution string

	movedTo       string // its path since its repository was renamed
	needsReviewer bool
}

func alertPath(repository string, number int) string {
	return fmt.Sprintf("/repos/%s/secret-scanning/alerts/%d", repository, number)
}

// Leak opens a secret scanning alert for the value.
func (s *Sandbox) Leak(repository string, number int, value string) {
	defer s.lock()()
	s.alerts[alertPath(repository, number)] = &alert{Secret: value, State: "open"}
}

// MoveAlert gives an alert to its repository's new name. The old name then answers with a redirect.
func (s *Sandbox) MoveAlert(repository string, number int, newName string) {
	defer s.lock()()
	from, to := alertPath(repository, number), alertPath(newName, number)
	s.alerts[to] = s.alerts[from]
	s.alerts[from] = &alert{movedTo: to}
}

// RequireReviewer has GitHub refuse to close the alert, as it does where a dismissal needs a review.
func (s *Sandbox) RequireReviewer(repository string, number int) {
	defer s.lock()()
	s.alerts[alertPath(repository, number)].needsReviewer = true
}

// Resolution returns how an alert was resolved, or "" while it is open.
func (s *Sandbox) Resolution(repository string, number int) string {
	defer s.lock()()
	return s.alerts[alertPath(repository, number)].Resolution
}

func (s *Sandbox) gitHubAlert(r *http.Request, body []byte) (Call, func() Reply) {
	return Call{Name: r.Method + " alert"}, func() Reply {
		a := s.alerts[r.URL.Path]
		switch {
		case r.Header.Get("Authorization") != "Bearer "+GitHubToken:
			return message(http.StatusUnauthorized, "Bad credentials")
		case a == nil:
			return message(http.StatusNotFound, "Not Found")
		case a.movedTo != "":
			return moved(r, a.movedTo)
		case r.Method == http.MethodPatch && a.needsReviewer:
			return message(http.StatusForbidden, "Forbidden")
		case r.Method == http.MethodPatch:
			return a.change(body)
		}
		return a.reply()
	}
}

// moved answers a read with 301, and a write with 307, which keeps the method.
func moved(r *http.Request, path string) Reply {
	reply := message(http.StatusTemporaryRedirect, "Moved Permanently")
	if r.Method == http.MethodGet {
		reply.Status = http.StatusMovedPermanently
	}
	reply.Header = map[string]string{"Location": cmp.Or(r.URL.Scheme, "http") + "://" + cmp.Or(r.Host, r.URL.Host) + path}
	return reply
}

func (a *alert) change(body []byte) Reply {
	var to alert
	err := json.Unmarshal(body, &to)
	resolving := to.State == "resolved"
	isKnownState := resolving || to.State == "open"
	hasResolution := to.Resolution != ""
	switch {
	case err != nil, !isKnownState, resolving != hasResolution:
		return message(http.StatusUnprocessableEntity, "Validation Failed")
	case resolving && a.State == "resolved":
		return message(http.StatusBadRequest, "The alert is resolved already.")
	}
	a.State = to.State
	a.Resolution = to.Resolution
	return a.reply()
}

func (a *alert) reply() Reply {
	body := object{"secret": a.Secret, "state": a.State, "resolution": nil}
	if a.Resolution != "" {
		body["resolution"] = a.Resolution
	}
	return ok(body)
}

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
