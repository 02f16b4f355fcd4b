// Package gitlab knows GitLab's access tokens, and the calls that test and revoke them.
package gitlab

import (
	"net/http"

	"revoker/internal/provider"
)

// Name is GitLab's name in settings and results.
const Name = "gitlab"

// Provider describes GitLab.
var Provider = &provider.Provider{
	Name: Name, Title: "GitLab", URL: "https://gitlab.com/",
	Formats: formats,
	AlertTypes: []string{
		"gitlab_access_token", "gitlab_ci_build_token", "gitlab_deploy_token", "gitlab_feature_flag_client_token", "gitlab_feed_token_v2",
		"gitlab_incoming_email_token", "gitlab_kubernetes_agent_token", "gitlab_oauth_app_secret", "gitlab_pipeline_trigger_token",
		"gitlab_runner_auth_token", "gitlab_runner_registration_token", "gitlab_scim_oauth_token",
	},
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
