// Package gitlab knows GitLab's access tokens, and the calls that test and revoke them.
package gitlab

import (
	"net/http"

	"revoker/internal/provider"
	"revoker/internal/token"
)

// Name is GitLab's name in settings and results.
const Name = "gitlab"

// Provider describes GitLab.
var Provider = &provider.Provider{
	Name: Name, Title: "GitLab", URL: "https://gitlab.com/",
	// Project and group access tokens are the personal tokens of bot users, and have the same prefix.
	Formats: []*token.Format{
		{Provider: Name, Prefix: "glpat-", Kind: token.Personal, Chars: "-_.", Usual: classicShape + "|" + routableShape},
	},
	AlertTypes: []string{"gitlab_access_token"},
	Detectors:  []string{"gitlab_token", "gitlab_personal", "gitlab_enterprise_token", "gitlab_enterprise_personal"},
	Connect:    func(url string, client *http.Client) provider.Client { return Client{URL: url, HTTP: client} },
	WhyUnknown: "It may be a live token of another GitLab instance. Check that REVOKER_GITLAB_URL names the instance that issued it.",
	ByHand:     "Revoke it in GitLab, under Access tokens in the settings of its user, project or group.",
	Warning:    "GitLab emails the owner of a token that is revoked.",
	Refusals: map[string]string{
		noPermission: "It is a live fine-grained token that has no permission to revoke itself." +
			" Have its owner or an administrator revoke it in GitLab, under Access tokens in the owner's settings.",
	},
}

const (
	classicShape = `[\w-]{20}`
	// A payload, a version that the first of these tokens lack, and then the payload's length and a checksum.
	routableShape = `[\w-]{27,}\.([0-9a-z]{2}\.)?[0-9a-z]{9}`
)
