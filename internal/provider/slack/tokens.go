// Package slack knows Slack's tokens, and calls the methods of its Web API that revoker needs.
package slack

import (
	"net/http"

	"revoker/internal/provider"
	"revoker/internal/token"
)

// Name is Slack's name in settings and results.
const Name = "slack"

// Provider describes Slack.
var Provider = &provider.Provider{
	Name: Name, Title: "Slack", URL: "https://slack.com/api/",
	Formats:    formats,
	AlertTypes: []string{"slack_api_token"},
	Detectors:  []string{"slackbot_token", "slack_bot_token", "slack_user_token", "slack_app_token", "slack_configuration"},
	Connect:    func(url string, client *http.Client) provider.Client { return Client{URL: url, HTTP: client} },
	Trustable:  true,
	WhyUnknown: "Slack also says that of a live token when the caller is outside the app's IP allow-list." +
		" Call from an allowed address, or set REVOKER_TRUST_INVALID_AUTH if the app has no list.",
	ByHand: "Revoke it in the app's settings in Slack.",
	Warnings: map[token.Kind]string{
		token.Bot: "Unless its app rotates tokens, a bot whose token is revoked is deactivated and leaves its channels.",
	},
}

// Slack publishes no shapes. These are the ones that secret scanners look for.
const (
	botShape      = `(\d+-){1,2}[A-Za-z0-9]{24}`
	userShape     = `(\d+-){3}[0-9a-f]{32}`
	appShape      = `\d-[A-Z0-9]+-\d+-[0-9a-f]{64}`
	rotatingShape = `\d-[A-Za-z0-9]{101,}`
	exportShape   = `(\d+-){3}[0-9a-f]{32,64}`
)

const (
	sessionAdvice = "A browser session token cannot be revoked through the API. Have the user or an admin sign the session out."
	webhookAdvice = "Slack has no method that revokes a webhook URL. Remove the webhook in the app's settings."
)

// export is the token in the file links of a workspace's export.
var export = &token.Format{
	Provider: Name, Prefix: "xoxe-", Kind: token.Export, Chars: "-_", Usual: exportShape, NoRevoke: true, NoTest: true,
	Advice: "It downloads the files of a workspace's export. Have an owner or admin revoke it at my.slack.com/services/export.",
}

var formats = []*token.Format{
	// The notifier shoutrrr writes a colon for the hyphen in its slack:// URLs.
	{Provider: Name, Prefix: "xoxb-", Spellings: []string{"xoxb:"}, Kind: token.Bot, Chars: "-_", Usual: botShape},
	{Provider: Name, Prefix: "xoxp-", Spellings: []string{"xoxp:"}, Kind: token.User, Chars: "-_", Usual: userShape},
	{Provider: Name, Prefix: "xapp-", Kind: token.App, Chars: "-_", Usual: appShape},
	plain("xwfp-", token.Workflow),
	plain("xoxa-", token.Legacy),
	plain("xoxo-", token.Legacy),
	plain("xoxr-", token.Legacy),
	plain("xoxs-", token.Legacy),

	rotating("xoxe.xoxb-", token.Bot),
	rotating("xoxe.xoxp-", token.User),
	rotating("xoxe.xapp-", token.App),
	{
		Provider: Name, Prefix: "xoxe-", Kind: token.Refresh, Chars: "-_", Usual: rotatingShape,
		Rotating: true, Lifetime: Lifetime, NoTest: true, Twin: export,
	},

	// A browser session gets invalid_auth while it is live. Its cookie is base64, often URL-encoded.
	outOfReach("xoxc-", token.Session, "-_", sessionAdvice),
	outOfReach("xoxd-", token.Session, "-_%+/=", sessionAdvice),

	webhook("https://hooks.slack.com/"),
	webhook("hooks.slack.com/"),
	webhook("https://hooks.slack-gov.com/"),
	webhook("hooks.slack-gov.com/"),
}

func plain(prefix string, kind token.Kind) *token.Format {
	return &token.Format{Provider: Name, Prefix: prefix, Kind: kind, Chars: "-_"}
}

func rotating(prefix string, kind token.Kind) *token.Format {
	return &token.Format{Provider: Name, Prefix: prefix, Kind: kind, Chars: "-_", Usual: rotatingShape, Rotating: true, Lifetime: Lifetime}
}

func outOfReach(prefix string, kind token.Kind, chars, advice string) *token.Format {
	return &token.Format{Provider: Name, Prefix: prefix, Kind: kind, Chars: chars, NoRevoke: true, NoTest: true, Advice: advice}
}

func webhook(prefix string) *token.Format {
	return outOfReach(prefix, token.Webhook, "/-_", webhookAdvice)
}
