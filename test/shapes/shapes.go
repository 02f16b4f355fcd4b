// Package shapes has the ways of storing a token that both the handler's tests and the built function's go through.
package shapes

import (
	"encoding/base64"
	"net/url"
	"strings"

	"revoker/internal/trial"
)

// A Shape is a way in which people store a token.
type Shape struct {
	Prefix string
	Store  func(token string) string
	Alone  bool // revoker can tell that the value holds nothing else
}

// All are those in which a token does not stand letter for letter, or has a rare prefix.
var All = map[string]Shape{
	"base64":                {"xoxb-", encode, true},
	"base64 with a newline": {"xoxb-", func(t string) string { return encode(t+"\n") + "\n" }, true},
	"base64 twice":          {"xoxp-", func(t string) string { return encode(encode(t)) }, true},
	"base64 under a key":    {"xoxb-", func(t string) string { return trial.JSON(map[string]string{"token": encode(t)}) }, true},
	"wrapped base64 JSON":   {"xoxb-", func(t string) string { return wrap(encode(trial.Installation(t, "")), 76) }, true},
	"a Kubernetes secret":   {"xapp-", func(t string) string { return "kind: Secret\ndata:\n  token: " + encode(t) + "\n" }, false},
	"wrapped in YAML": {"xapp-", func(t string) string {
		return "token: |\n  " + strings.ReplaceAll(wrap(encode(t), 40), "\n", "\n  ")
	}, false},
	"base64 beside a word": {"xoxb-", func(t string) string { return encode("password " + t) }, false},
	"basic authentication": {"xoxb-", func(t string) string { return "Basic " + encode("bot:"+t) }, false},
	"a shoutrrr URL": {"xoxb-", func(t string) string {
		return "slack://" + strings.Replace(t, "xoxb-", "xoxb:", 1) + "@channel"
	}, false},
	"URL escapes":          {"xoxb-", func(t string) string { return strings.ReplaceAll(url.QueryEscape("token="+t), "-", "%2D") }, false},
	"a terminal's colours": {"xoxb-", func(t string) string { return "\x1b[01;31m\x1b[K" + t[:4] + "\x1b[m\x1b[K" + t[4:] }, false},
	"a line break":         {"xoxb-", func(t string) string { return t[:5] + "\n" + t[5:] }, false},
	"a retired kind":       {"xoxo-", func(t string) string { return t }, true},
}

func encode(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }

func wrap(text string, width int) string {
	if len(text) <= width {
		return text + "\n"
	}
	return text[:width] + "\n" + wrap(text[width:], width)
}
