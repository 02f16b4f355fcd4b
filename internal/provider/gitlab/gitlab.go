// Package gitlab knows GitLab's access tokens, and the calls that test and revoke them.
package gitlab

import (
	"context"
	"net/http"
	"strings"

	"revoker/internal/provider"
	"revoker/internal/token"
)

// self is where a token of any scope can read and revoke itself. Only a fine-grained token needs a permission for that.
const self = "api/v4/personal_access_tokens/self"

// noPermission is GitLab's error for a fine-grained token that has authenticated, and may not make the call.
const noPermission = "insufficient_granular_scope"

// A Client calls GitLab's REST API.
type Client provider.API

// Test reads the token's own record. That has its owner's id, but not their name.
func (c Client) Test(ctx context.Context, t token.Token) provider.Answer {
	reply := provider.API(c).Call(ctx, http.MethodGet, self, http.Header{"Private-Token": {t.Reveal()}}, "")
	if lacksPermission(reply) {
		return provider.Answer{Says: provider.Live}
	}
	if reply.Status != http.StatusOK || reply.Fields["active"] != true {
		return failure(reply)
	}
	return provider.Answer{Says: provider.Live, Identity: provider.Identity{UserID: reply.ID("user_id")}}
}

// Revoke has the token revoke itself.
func (c Client) Revoke(ctx context.Context, tokens []token.Token) provider.Answer {
	header := provider.Repeatable(http.Header{"Private-Token": {tokens[0].Reveal()}})
	reply := provider.API(c).Call(ctx, http.MethodDelete, self, header, "")
	if lacksPermission(reply) {
		return provider.Answer{Says: provider.Refused, Code: noPermission, Authenticated: true}
	}
	if reply.Status != http.StatusNoContent {
		return failure(reply)
	}
	return provider.Answer{Says: provider.Revoked}
}

// Ping sends no token.
func (c Client) Ping(ctx context.Context) provider.Answer {
	return provider.API(c).PingWithoutToken(ctx, self, Name)
}

func lacksPermission(reply provider.Reply) bool {
	return reply.Status == http.StatusForbidden && reply.Text("error") == noPermission
}

// failure reads any reply but the call's success.
func failure(reply provider.Reply) provider.Answer {
	if answer, failed := reply.Failure(); failed {
		return answer
	}
	// Only the description tells: the error invalid_token is also given for some live tokens.
	invalid := reply.Text("error") == "invalid_token"
	description := reply.Text("error_description")
	switch {
	case reply.Status == http.StatusOK:
		return reply.NotFrom(Name)
	case reply.Status != http.StatusUnauthorized:
		return reply.ByStatus(provider.Refused)
	case invalid && strings.HasPrefix(description, "Token was revoked"):
		return provider.Answer{Says: provider.Dead, Code: "token_revoked"}
	case invalid && strings.HasPrefix(description, "Token is expired"):
		return provider.Answer{Says: provider.Dead, Code: provider.Expired}
	case invalid && strings.HasPrefix(description, "Token "), reply.Text("message") == "401 Unauthorized":
		return provider.Answer{Says: provider.Unknown, Code: "unauthorized"}
	}
	return reply.NotFrom(Name) // such as a proxy's 401
}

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

const (
	// The other kinds differ in length, and a runner's or a job's token may have dots.
	otherShape = `[\w-]{20,}(\.[\w-]+)*`
	// otherLeast tells a token from a name such as glrt-k8s-runner: it mixes the cases, or letters and digits throughout.
	otherLeast = `.*([a-z].*[A-Z]|[A-Z].*[a-z]|\d[A-Za-z]+\d+[A-Za-z]).*`
)

var formats = []*token.Format{
	// Project and group access tokens are the personal tokens of bot users, and have the same prefix.
	{Provider: Name, Prefix: "glpat-", Kind: token.Personal, Chars: "-_.", Usual: classicShape + "|" + routableShape, Whole: routableShape},

	byHand("gldt-", token.Deploy, "Revoke it in its project's or group's settings, under Repository, Deploy tokens."),
	runner("glrt-"),
	runner("glrtr-"),
	byHand("glwt-", token.Workspace, "It works only while its workspace runs. Stop that workspace."),
	byHand("GR1348941", token.Registration, "Reset the registration token under CI/CD, Runners, and look there for unknown runners."),
	byHand("glptt-", token.Trigger, "Revoke it in its project's settings, under CI/CD, Pipeline trigger tokens."),
	byHand("gloas-", token.ClientSecret, "Renew the secret of its OAuth application, under Applications."),
	byHand("glcbt-", token.Job, "It works only while its CI/CD job runs. Cancel that job."),
	byHand("glimt-", token.Mail, "Have its owner reset the incoming email token, under Access tokens in their settings."),
	byHand("glagent-", token.Agent, "Revoke it in its project, under Kubernetes clusters, in the agent's Access tokens."),
	byHand("glsoat-", token.SCIM, "Reset the SCIM token in its group's SAML SSO settings, or in the instance's Admin area."),
	byHand("glft-", token.Feed, "Have its owner reset the feed token, under Access tokens in their settings."),
	byHand("glffct-", token.FeatureFlags, "Regenerate the instance ID in its project, under Feature flags, Configure."),
}

// runner describes a runner's token. revoker does not reset it, since it has nowhere to put the new one.
func runner(prefix string) *token.Format {
	format := byHand(prefix, token.Runner, "")
	format.Advice = "Whoever has a runner's token can reset it, and so keep the runner. " +
		"Delete the runner under CI/CD, Runners, and register a new one."
	return format
}

// byHand describes a kind of token that cannot use the route by which a token tests or revokes itself.
func byHand(prefix string, kind token.Kind, how string) *token.Format {
	return &token.Format{
		Provider: Name, Prefix: prefix, Kind: kind, Chars: "-_.", Usual: otherShape, Whole: routableShape, Least: otherLeast, Shortest: 16,
		NoRevoke: true, NoTest: true, Advice: "GitLab has no call by which such a token revokes itself. " + how,
	}
}
