// Package slack knows Slack's tokens, and calls the methods of its Web API that revoker needs.
package slack

import (
	"context"
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"time"

	"revoker/internal/fault"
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

// meanings is what Slack's error codes say of a token. Any other code is provider.Refused.
var meanings = map[string]provider.Evidence{
	"token_revoked":   provider.Dead,
	provider.Inactive: provider.Dead,
	provider.Expired:  provider.Dead,

	InvalidAuth: provider.Unknown,

	provider.RateLimited:  provider.Later,
	"internal_error":      provider.Later,
	"fatal_error":         provider.Later,
	"service_unavailable": provider.Later,
	"request_timeout":     provider.Later,
	"team_added_to_org":   provider.Later,
	"org_login_required":  provider.Later,
}

// InvalidAuth is what Slack says of a value that it does not know, and of a live token from outside its IP allow-list.
const InvalidAuth = "invalid_auth"

// A Client calls Slack's Web API.
type Client provider.API

// Revoke calls auth.revoke.
func (c Client) Revoke(ctx context.Context, tokens []token.Token) provider.Answer {
	answer, reply := c.call(ctx, "auth.revoke", "Bearer "+tokens[0].Reveal(), url.Values{})
	switch {
	case answer.Says != provider.Live:
		return answer
	case reply.Fields["revoked"] == true:
		return provider.Answer{Says: provider.Revoked}
	}
	return provider.Answer{Says: provider.Refused, Code: "not_revoked"}
}

// Test calls auth.test.
func (c Client) Test(ctx context.Context, t token.Token) provider.Answer {
	answer, reply := c.call(ctx, "auth.test", "Bearer "+t.Reveal(), url.Values{})
	if answer.Says == provider.Live {
		answer.Identity = provider.Identity{
			Team:         reply.Text("team"),
			TeamID:       reply.Text("team_id"),
			User:         reply.Text("user"),
			UserID:       reply.Text("user_id"),
			EnterpriseID: reply.Text("enterprise_id"),
		}
	}
	return answer
}

// Ping calls api.test. Any answer of Slack's own shows that it is there.
func (c Client) Ping(ctx context.Context) provider.Answer {
	answer, _ := c.call(ctx, "api.test", "", url.Values{})
	if answer.Cause == "" {
		return provider.Answer{Says: provider.Live}
	}
	return answer
}

// call answers provider.Live for {"ok": true}.
func (c Client) call(ctx context.Context, method, authorization string, form url.Values) (provider.Answer, provider.Reply) {
	header := http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}
	if !form.Has("refresh_token") { // a refresh must not be repeated unseen
		header = provider.Repeatable(header)
	}
	if authorization != "" {
		header.Set("Authorization", authorization)
	}
	reply := provider.API(c).Call(ctx, http.MethodPost, method, header, form.Encode())
	return answerIn(reply), reply
}

func answerIn(reply provider.Reply) provider.Answer {
	if answer, failed := reply.Failure(); failed {
		return answer
	}
	ok, isSlack := reply.Fields["ok"].(bool)
	isSlackError := isSlack && !ok
	switch {
	case reply.Status != http.StatusOK && !isSlackError:
		return reply.ByStatus(provider.Later)
	case !isSlack:
		return reply.NotFrom(Name)
	case ok:
		return provider.Answer{Says: provider.Live}
	}
	answer := provider.Answer{Says: provider.Refused, Code: code(reply.Text("error")), Wait: fault.RetryAfter(reply.Header)}
	if says, known := meanings[answer.Code]; known {
		answer.Says = says
	}
	// Slack judges a token in an HTTP 200. The same words with another status come from something on the way.
	judgesToken := answer.Says == provider.Dead || answer.Says == provider.Unknown
	if judgesToken && reply.Status != http.StatusOK {
		return reply.ByStatus(provider.Later)
	}
	return answer
}

// code lets only what looks like an error code through, since it ends up in logs and tags.
func code(text string) string {
	isOneWord := strings.Trim(strings.ToLower(text), "abcdefghijklmnopqrstuvwxyz0123456789_") == ""
	if text == "" || len(text) > 64 || !isOneWord {
		return "unknown_error"
	}
	return text
}

// Lifetime is how long a rotating access token lasts.
const Lifetime = 12 * time.Hour

// A Pair is a new access token with the refresh token that will renew it.
type Pair struct {
	Access, Refresh token.Token
	Expires         time.Time
}

// Credentials identify an app. One that uses PKCE has no Secret. The zero value stands for configuration tokens, which belong to no app.
type Credentials struct {
	ID     string
	Secret token.Token
}

// Refresh spends a refresh token, and answers provider.Live with a new pair. The caller must store the pair:
// Slack takes the same refresh token again only for a short time.
func (c Client) Refresh(ctx context.Context, refresh token.Token, app Credentials) (Pair, provider.Answer) {
	method, accessField := "tooling.tokens.rotate", "token"
	authorization := ""
	form := url.Values{"refresh_token": {refresh.Reveal()}}
	if app != (Credentials{}) {
		method, accessField = "oauth.v2.access", "access_token"
		form.Set("grant_type", "refresh_token")
		if app.Secret.IsZero() {
			form.Set("client_id", app.ID)
		} else {
			authorization = "Basic " + base64.StdEncoding.EncodeToString([]byte(app.ID+":"+app.Secret.Reveal()))
		}
	}
	answer, reply := c.call(ctx, method, authorization, form)
	if answer.Says != provider.Live {
		return Pair{}, answer
	}
	if reply.Text(accessField) == "" || reply.Text("refresh_token") == "" {
		return Pair{}, provider.Answer{Says: provider.Later, Code: "no_pair_in_answer"}
	}
	finder := token.NewFinder(formats...)
	pair := Pair{
		Access:  finder.Token(reply.Text(accessField)),
		Refresh: finder.Token(reply.Text("refresh_token")),
		Expires: expiryIn(reply),
	}
	return pair, answer
}

// expiryIn returns when the access token in a reply ends. Each of the two methods has its own field for that.
func expiryIn(reply provider.Reply) time.Time {
	if unix, ok := reply.Fields["exp"].(float64); ok {
		return time.Unix(int64(unix), 0)
	}
	if seconds, ok := reply.Fields["expires_in"].(float64); ok {
		return time.Now().Add(time.Duration(seconds) * time.Second)
	}
	return time.Now().Add(Lifetime)
}
