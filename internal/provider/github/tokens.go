// Package github knows GitHub's tokens, and the calls that test and revoke them.
package github

import (
	"net/http"

	"revoker/internal/provider"
	"revoker/internal/token"
)

// Name is GitHub's name in settings and results.
const Name = "github"

// Provider describes GitHub.
var Provider = &provider.Provider{
	Name: Name, Title: "GitHub", URL: "https://api.github.com/",
	Formats: formats,
	// A ghu_ token has no type of its own. Whichever type it is reported under, its prefix decides what is done.
	AlertTypes: []string{
		"github_personal_access_token", "github_oauth_access_token", "github_refresh_token", "github_app_installation_access_token",
	},
	Detectors: []string{
		"github_access_token", "github_personal_access_token", "github_token", "github_fine_grained_pat",
		"github_oauth_token", "github_oauth_access_token", "github_user_to_server",
	},
	Connect:    func(url string, client *http.Client) provider.Client { return Client{URL: url, HTTP: client} },
	PerRequest: 1000, FewRequests: true, NeedsProof: true,
	WhyUnknown: "It may be dead, or a live token of another GitHub host, such as an Enterprise Server." +
		" Check that REVOKER_GITHUB_URL names the host that issued it.",
	ByHand:  "Its owner can revoke it in GitHub's settings, under Developer settings or Applications.",
	Warning: "GitHub emails the owner of a token that is revoked.",
}

const (
	classicShape     = `[A-Za-z0-9]{36}`
	fineGrainedShape = `[A-Za-z0-9]{22}_[A-Za-z0-9]{59}`
	refreshShape     = classicShape + `|[A-Za-z0-9]{76}`
	// Newer installation tokens are the app's id and a JSON Web Token.
	installationShape = classicShape + `|\d+_[\w-]+\.[\w-]+\.[\w-]+`

	// least tells a token from a name such as ghs_config by its first word. That is longer
	// than words are or, in a token that was cut short, mixes capitals and digits as words do not.
	least = `([A-Za-z0-9]{20}|[A-Za-z0-9]*([A-Z][a-z]*\d|\d[a-z]*[A-Z]|[a-z][A-Z][a-z]?[A-Z])).*`
	// shortest keeps out a code such as gho_H301.
	shortest = 8
	// Hazard codes are named ghs_H301, or ghs_H301H311 for two. So an installation token must be longer, or begin as the newer ones do.
	installationLeast = `[A-Za-z0-9]{20}.*|\d+_ey.*`
)

const (
	installationAdvice = "GitHub's revocation call does not take an installation token, which expires an hour after it was made." +
		" To end it sooner, call DELETE /installation/token with it, or suspend the app's installation."
	refreshAdvice = "GitHub has no call that tests a refresh token, so its revocation cannot be confirmed." +
		" Have its owner look for the revocation in their security log, or revoke the app under Applications in GitHub's settings."
)

var formats = []*token.Format{
	{Provider: Name, Prefix: "ghp_", Kind: token.Personal, Usual: classicShape, Least: least, Shortest: shortest},
	{Provider: Name, Prefix: "github_pat_", Kind: token.Personal, Chars: "_", Usual: fineGrainedShape, Least: least},
	{Provider: Name, Prefix: "gho_", Kind: token.OAuth, Usual: classicShape, Least: least, Shortest: shortest},
	{Provider: Name, Prefix: "ghu_", Kind: token.User, Usual: classicShape, Least: least, Shortest: shortest},
	{
		Provider: Name, Prefix: "ghr_", Kind: token.Refresh, Usual: refreshShape, Least: least, Shortest: shortest,
		NoTest: true, Advice: refreshAdvice,
	},
	// An installation is no user, so GET /user refuses its token even while that is live.
	{
		Provider: Name, Prefix: "ghs_", Kind: token.Installation, Chars: "-_.", Usual: installationShape, Least: installationLeast,
		NoRevoke: true, NoTest: true, Advice: installationAdvice,
	},
}
