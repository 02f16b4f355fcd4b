package slack

import (
	"context"
	"encoding/base64"
	"net/url"
	"time"

	"revoker/internal/provider"
	"revoker/internal/token"
)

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
