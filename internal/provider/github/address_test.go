package github_test

import (
	"testing"

	"revoker/internal/provider"
	"revoker/internal/provider/github"
)

func TestAnAlertsAddressCountsOnlyOnTheConfiguredGitHub(t *testing.T) {
	const (
		public, server, cloud = "https://api.github.com/", "https://git.example/api/v3/", "https://api.acme.ghe.com/"
		page, route           = "/acme/site/security/secret-scanning/7", "/repos/acme/site/secret-scanning/alerts/7"
	)
	for _, c := range []struct {
		text, api string
		isRead    bool
	}{
		{" acme/site#7\n", server, true},
		{"https://GitHub.com" + page + "/?a=b#8", public, true},
		{"github.com" + page, public, true},
		{"https://api.github.com" + route, public, true},
		{"https://git.example" + page, server, true},
		{"https://git.example/api/v3" + route, server, true},
		{"https://acme.ghe.com" + page, cloud, true},
		{"https://github.com" + page, server, false},
		{"https://git.example" + page, public, false},
		{"https://git.example:8443" + page, server, false},
		{"https://github.com/acme/site/security/code-scanning/7", public, false},
		{"acme/..#7", public, false},
		{"acme/site#0", public, false},
	} {
		alert, err := github.ParseAlert(c.text, c.api)
		isRight := alert == provider.Alert{Repository: "acme/site", Number: 7}
		if isRight != c.isRead || (err == nil) != c.isRead {
			t.Errorf("%q at %s: got %v, %v", c.text, c.api, alert, err)
		}
	}
}
