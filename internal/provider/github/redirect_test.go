package github_test

import (
	"context"
	"net/http"
	"testing"

	"revoker/internal/provider"
	"revoker/internal/provider/github"
	"revoker/internal/sandbox"
)

// redirector stands for every host, with no socket. It sends each call on to the location, and counts them.
type redirector struct {
	location string
	calls    int
}

func (r *redirector) RoundTrip(*http.Request) (*http.Response, error) {
	r.calls++
	return &http.Response{StatusCode: http.StatusMovedPermanently, Header: http.Header{"Location": {r.location}}, Body: http.NoBody}, nil
}

func TestARedirectIsFollowedOnlyToTheAlertUnderTheAPIAndNotForEver(t *testing.T) {
	const route = "/repositories/1/secret-scanning/alerts/7"
	for location, want := range map[string]int{
		"https://ghe.test/api/v3" + route: 4, "https://GHE.test:443/api/v3" + route: 4, "/api/v3" + route: 4,

		"https://other.test/api/v3" + route: 1, "//other.test/api/v3" + route: 1, "https://ghe.test@other.test/api/v3" + route: 1,
		"http://ghe.test/api/v3" + route: 1, "https://ghe.test:8443/api/v3" + route: 1, "/api/v30" + route: 1,
		"/api/v3/.." + route: 1, "/api/v3/%2e%2e" + route: 1, "/api/v3/user": 1, "/api/v3" + route + "0": 1, "": 1,
	} {
		transport := &redirector{location: location}
		client := &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
		alerts := github.Alerts{
			API:   provider.API{URL: "https://ghe.test/api/v3/", HTTP: client},
			Token: func(context.Context) (string, error) { return sandbox.GitHubToken, nil },
		}
		_, err := alerts.Secret(t.Context(), provider.Alert{Repository: "acme/site", Number: 7})
		if err == nil || transport.calls != want {
			t.Errorf("%q: got %v after %d calls, want an error after %d", location, err, transport.calls, want)
		}
	}
}
