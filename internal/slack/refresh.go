package slack

import (
	"context"
	"encoding/base64"
	"net/url"
	"time"
)

// Lifetime is how long a rotating access token lasts.
const Lifetime = 12 * time.Hour

// A Pair is a new access token with the refresh token that will renew it.
type Pair struct {
	Access, Refresh Token
	Expires         time.Time
}

// Credentials identify an app. The zero value stands for configuration tokens, which belong to none.
type Credentials struct {
	ID     string
	Secret Token
}

// Refresh spends a refresh token. The caller must store the pair: it cannot be asked for again.
func (c *Client) Refresh(ctx context.Context, refresh Token, app Credentials) (Pair, Answer) {
	method, accessField, authorization := "tooling.tokens.rotate", "token", ""
	form := url.Values{"refresh_token": {refresh.Reveal()}}
	if app != (Credentials{}) {
		method, accessField = "oauth.v2.access", "access_token"
		authorization = "Basic " + base64.StdEncoding.EncodeToString([]byte(app.ID+":"+app.Secret.Reveal()))
		form.Set("grant_type", "refresh_token")
	}
	answer, reply := c.call(ctx, method, authorization, form)
	if !answer.OK {
		return Pair{}, answer
	}
	if reply.text(accessField) == "" || reply.text("refresh_token") == "" {
		return Pair{}, Answer{Silent: true, Error: "no_pair_in_answer"}
	}
	pair := Pair{NewToken(reply.text(accessField)), NewToken(reply.text("refresh_token")), time.Now().Add(Lifetime)}
	if seconds, ok := reply["expires_in"].(float64); ok {
		pair.Expires = time.Now().Add(time.Duration(seconds) * time.Second)
	}
	if unix, ok := reply["exp"].(float64); ok {
		pair.Expires = time.Unix(int64(unix), 0)
	}
	return pair, answer
}
