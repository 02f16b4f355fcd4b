package sandbox

import (
	"encoding/json"
	"fmt"
	"net/http"
)

// GitHubToken is the API token that the sandbox's GitHub accepts.
const GitHubToken = "sandbox-github-token"

type alert struct {
	Secret     string `json:"secret"`
	State      string `json:"state"`
	Resolution string `json:"resolution,omitempty"`
}

func alertPath(repository string, number int) string {
	return fmt.Sprintf("/repos/%s/secret-scanning/alerts/%d", repository, number)
}

// Leak opens a secret scanning alert for the value.
func (s *Sandbox) Leak(repository string, number int, value string) {
	defer s.lock()()
	s.alerts[alertPath(repository, number)] = &alert{Secret: value, State: "open"}
}

// Resolution returns how an alert was resolved, or "" while it is open.
func (s *Sandbox) Resolution(repository string, number int) string {
	defer s.lock()()
	return s.alerts[alertPath(repository, number)].Resolution
}

func (s *Sandbox) gitHub(r *http.Request, body []byte) (Call, func() Reply) {
	return Call{Name: r.Method + " alert"}, func() Reply {
		a := s.alerts[r.URL.Path]
		switch {
		case r.Header.Get("Authorization") != "Bearer "+GitHubToken:
			return Reply{Status: http.StatusUnauthorized, Body: object{"message": "Bad credentials"}}
		case a == nil:
			return Reply{Status: http.StatusNotFound, Body: object{"message": "Not Found"}}
		case r.Method == http.MethodPatch:
			var change alert
			if json.Unmarshal(body, &change) != nil || change.State == "resolved" && change.Resolution == "" {
				return Reply{Status: http.StatusUnprocessableEntity, Body: object{"message": "Validation Failed"}}
			}
			a.State, a.Resolution = change.State, change.Resolution
		}
		return ok(*a)
	}
}
