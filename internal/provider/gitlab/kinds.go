package gitlab

import "revoker/internal/token"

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
	byHand("glrt-", token.Runner, "Reset the runner's authentication token, or delete the runner, under CI/CD, Runners."),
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

// byHand describes a kind of token that cannot use the route by which a token tests or revokes itself.
func byHand(prefix string, kind token.Kind, how string) *token.Format {
	return &token.Format{
		Provider: Name, Prefix: prefix, Kind: kind, Chars: "-_.", Usual: otherShape, Whole: routableShape, Least: otherLeast, Shortest: 16,
		NoRevoke: true, NoTest: true, Advice: "GitLab has no call by which such a token revokes itself. " + how,
	}
}
