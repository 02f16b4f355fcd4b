package huggingface_test

import (
	"strings"
	"testing"
	"time"

	"revoker/internal/provider"
	"revoker/internal/provider/huggingface"
	"revoker/internal/sandbox"
	"revoker/internal/token"
	"revoker/test/providertest"
)

type object = map[string]any

func value(pair string) string { return "hf_" + strings.Repeat(pair, 17) }

func TestARevokedTokenDiesAtOnceAndAnUnknownOneIsAcceptedToo(t *testing.T) {
	box, client := providertest.Connect(huggingface.Provider)
	live, unknown := finder.Token(box.Add(sandbox.IssuedToken{Value: value("aB")})), finder.Token(value("cD"))
	if got := client.Test(t.Context(), live); got.Says != provider.Live || got.Identity.User != "deploybot" || got.Identity.UserID == "" {
		t.Errorf("got %+v", got)
	}
	for _, each := range []token.Token{live, unknown} {
		providertest.Expect(t, client.Revoke(t.Context(), []token.Token{each}), provider.Accepted, "")
		providertest.Expect(t, client.Test(t.Context(), each), provider.Unknown, "invalid_credentials")
	}
	if box.Live(live.Reveal()) || box.Calls("huggingface.revoke")[0].Token != live.Reveal() {
		t.Error("the token was not revoked")
	}
}

func TestAFencedTokenIsRefused(t *testing.T) {
	box, client := providertest.Connect(huggingface.Provider)
	providertest.Expect(t, client.Test(t.Context(), finder.Token(box.Add(sandbox.IssuedToken{Value: value("aB"), Fenced: true}))), provider.Refused, "http_403")
}

func TestOddRepliesAreNeverProof(t *testing.T) {
	limit := func(text string) map[string]string { return map[string]string{"RateLimit": text} }
	for _, c := range []struct {
		call  string // or "" for both
		reply sandbox.Reply
		says  provider.Evidence
		code  string
		wait  time.Duration
	}{
		{"", sandbox.Reply{}, provider.Later, "no_answer", 0},
		{"", sandbox.Reply{Status: 500}, provider.Later, "http_500", 0},
		{"", sandbox.Reply{Status: 200, Body: "<html>"}, provider.Later, "not_huggingface", 0},
		{"", sandbox.Reply{Status: 200, Body: object{}}, provider.Later, "not_huggingface", 0},
		{"", sandbox.RateLimited(7 * time.Second), provider.Later, provider.RateLimited, 7 * time.Second},
		{"", sandbox.Reply{Status: 429, Header: limit(`"api";r=0;t=42`)}, provider.Later, provider.RateLimited, 42 * time.Second},
		{"", sandbox.Reply{Status: 429, Header: limit(`"api";t=soon`)}, provider.Later, provider.RateLimited, 0},
		{"", sandbox.Reply{Status: 404}, provider.Refused, "http_404", 0},
		{"test", sandbox.Reply{Status: 401, Body: "<html>"}, provider.Later, "not_huggingface", 0},
		{"revoke", sandbox.Reply{Status: 401, Body: object{"error": "No"}}, provider.Refused, "http_401", 0},
	} {
		box, client := providertest.Connect(huggingface.Provider)
		box.Always(sandbox.Any, sandbox.Answer(c.reply))
		issued := finder.Token(value("aB"))
		for call, got := range map[string]provider.Answer{"test": client.Test(t.Context(), issued), "revoke": client.Revoke(t.Context(), []token.Token{issued})} {
			if (c.call == "" || c.call == call) && (got.Says != c.says || got.Code != c.code || got.Wait != c.wait) {
				t.Errorf("%s, %+v: got %+v", call, c, got)
			}
		}
	}
}

func TestPingTellsTheAPIFromAWebPage(t *testing.T) {
	box, client := providertest.Connect(huggingface.Provider)
	providertest.Expect(t, client.Ping(t.Context()), provider.Live, "")
	box.Script("huggingface.test", sandbox.Answer(sandbox.Reply{Status: 200, Body: "<html>"}), sandbox.Lose)
	providertest.Expect(t, client.Ping(t.Context()), provider.Later, "not_huggingface")
	providertest.Expect(t, client.Ping(t.Context()), provider.Later, "no_answer")
}
