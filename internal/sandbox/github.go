package sandbox

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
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
