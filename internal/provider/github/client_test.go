package github_test

import (
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"revoker/internal/provider"
	"revoker/internal/provider/github"
	"revoker/internal/sandbox"
	"revoker/internal/token"
	"revoker/test/providertest"
)

type object = map[string]any

func issue(box *sandbox.Sandbox, t sandbox.IssuedToken) token.Token { return finder.Token(box.Add(t)) }

func TestRevokedTokensGoInOneRequestAndDieAfterADelay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		box, client := providertest.Connect(github.Provider)
		var tokens []token.Token
		for i := range github.Provider.PerRequest {
			tokens = append(tokens, issue(box, sandbox.IssuedToken{Value: "ghp_" + body(30) + strconv.Itoa(100000+i)}))
		}
		for range 2 {
			providertest.Expect(t, client.Revoke(t.Context(), tokens), provider.Accepted, "")
			if got := client.Test(t.Context(), tokens[0]); got.Says != provider.Live || got.Identity != (provider.Identity{User: "deploybot", UserID: "1001"}) {
				t.Errorf("got %+v", got)
			}
			time.Sleep(box.GitHubDelay * 2 / 3)
		}
		providertest.Expect(t, client.Test(t.Context(), tokens[999]), provider.Unknown, "bad_credentials")
		if calls := box.Calls("github.revoke"); len(calls) != 2 || len(calls[0].Tokens) != 1000 || calls[0].Token != "" {
			t.Errorf("there were %d calls", len(calls))
		}
	})
}

func TestAcceptedSaysNothingOfAToken(t *testing.T) {
	for name, c := range map[string]struct {
		token sandbox.IssuedToken
		says  provider.Evidence
		code  string
		dies  bool
	}{
		"of another host": {sandbox.IssuedToken{Value: "ghp_" + body(36), Dead: "invalid_auth"}, provider.Unknown, "bad_credentials", false},
		"fenced":          {sandbox.IssuedToken{Value: "ghp_" + body(36), Fenced: true}, provider.Refused, "http_403", true},
		"refresh":         {sandbox.IssuedToken{Value: "ghr_" + body(76)}, provider.Unknown, "bad_credentials", true},
		"installation":    {sandbox.IssuedToken{Value: "ghs_" + body(36)}, provider.Refused, "http_403", false},
	} {
		t.Run(name, func(t *testing.T) {
			box, client := providertest.Connect(github.Provider)
			box.GitHubDelay = 0
			issued := issue(box, c.token)
			providertest.Expect(t, client.Test(t.Context(), issued), c.says, c.code)
			providertest.Expect(t, client.Revoke(t.Context(), []token.Token{issued}), provider.Accepted, "")
			if died := box.Tokens()[0].Dead == "token_revoked"; died != c.dies {
				t.Errorf("died: %t", died)
			}
		})
	}
}

func TestTheRevocationAfterTheSixtiethOfAnHourMustWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		box, client := providertest.Connect(github.Provider)
		tokens := []token.Token{issue(box, sandbox.IssuedToken{Value: "ghp_" + body(36)})}
		for range 60 {
			providertest.Expect(t, client.Revoke(t.Context(), tokens), provider.Accepted, "")
		}
		providertest.Expect(t, client.Revoke(t.Context(), tokens), provider.Later, provider.RateLimited)
		time.Sleep(time.Hour)
		providertest.Expect(t, client.Revoke(t.Context(), tokens), provider.Accepted, "")
	})
}

func TestALockOutPassesAndSaysNothingOfALiveToken(t *testing.T) {
	for _, unlimited := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			box, client := providertest.Connect(github.Provider)
			box.Unlimited = unlimited
			live := issue(box, sandbox.IssuedToken{Value: "ghp_" + body(36)})
			for range 50 {
				client.Test(t.Context(), finder.Token("gho_"+body(36)))
			}
			if !unlimited {
				answer := client.Test(t.Context(), live)
				providertest.Expect(t, answer, provider.Later, provider.RateLimited)
				time.Sleep(answer.Wait)
			}
			providertest.Expect(t, client.Test(t.Context(), live), provider.Live, "")
		})
	}
}

func TestOddRepliesAreNeverProof(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		type header = map[string]string
		spent := func(reset time.Duration) header {
			return header{"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": strconv.FormatInt(time.Now().Add(reset).Unix(), 10)}
		}
		const later, refused, limited = provider.Later, provider.Refused, provider.RateLimited
		for _, c := range []struct {
			call  string // or "" for both
			reply sandbox.Reply
			says  provider.Evidence
			code  string
			wait  time.Duration
		}{
			{"", sandbox.Reply{}, later, "no_answer", 0},
			{"", sandbox.Reply{Status: 502}, later, "http_502", 0},
			{"", sandbox.Reply{Status: 200, Body: "<html>"}, later, "not_github", 0},
			{"", sandbox.Reply{Status: 200, Body: object{}}, later, "not_github", 0},
			{"", sandbox.Reply{Status: 429}, later, limited, time.Minute},
			{"", sandbox.Reply{Status: 429, Header: spent(99 * time.Second)}, later, limited, 100 * time.Second},
			{"", sandbox.Reply{Status: 403, Header: spent(-time.Hour)}, later, limited, time.Second},
			{"", sandbox.Reply{Status: 403, Header: spent(99 * time.Hour)}, later, limited, time.Hour + time.Second},
			{"", sandbox.Reply{Status: 403, Header: header{"X-RateLimit-Remaining": "0"}}, later, limited, time.Minute},
			{"", sandbox.Reply{Status: 403, Header: header{"Retry-After": "7"}}, later, limited, 7 * time.Second},
			{"", sandbox.Reply{Status: 403, Body: object{"message": "You have exceeded a secondary rate limit."}}, later, limited, time.Minute},
			{"", sandbox.Reply{Status: 403, Header: header{"X-RateLimit-Remaining": "9"}, Body: object{"message": "SAML"}}, refused, "http_403", 0},
			{"", sandbox.Reply{Status: 404}, refused, "http_404", 0},
			{"", sandbox.Reply{Status: 204, Body: ""}, refused, "http_204", 0},
			{"test", sandbox.Reply{Status: 401, Body: "<html>"}, later, "not_github", 0},
			{"test", sandbox.Reply{Status: 401, Body: object{"message": "Requires authentication"}}, refused, "token_not_received", 0},
			{"revoke", sandbox.Reply{Status: 401, Body: object{"message": "Requires authentication"}}, refused, "http_401", 0},
			{"revoke", sandbox.Reply{Status: 422}, later, limited, 10 * time.Minute},
		} {
			box, client := providertest.Connect(github.Provider)
			box.Always(sandbox.Any, sandbox.Answer(c.reply))
			issued := finder.Token("ghp_" + body(36))
			for call, got := range map[string]provider.Answer{"test": client.Test(t.Context(), issued), "revoke": client.Revoke(t.Context(), []token.Token{issued})} {
				if (c.call == "" || c.call == call) && (got.Says != c.says || got.Code != c.code || got.Wait != c.wait) {
					t.Errorf("%s, %+v: got %+v", call, c, got)
				}
			}
			if n := len(box.Calls()); n != 2 {
				t.Errorf("%+v: %d calls", c, n)
			}
		}
	})
}

func TestPingTellsTheAPIFromAWebPage(t *testing.T) {
	box, client := providertest.Connect(github.Provider)
	providertest.Expect(t, client.Ping(t.Context()), provider.Live, "")
	box.Script("github.ping",
		sandbox.Answer(sandbox.Reply{Status: 404, Body: object{"message": "Rate limiting is not enabled."}}),
		sandbox.Answer(sandbox.Reply{Status: 404, Body: "<html>"}), sandbox.Lose)
	providertest.Expect(t, client.Ping(t.Context()), provider.Live, "")
	providertest.Expect(t, client.Ping(t.Context()), provider.Later, "not_github")
	providertest.Expect(t, client.Ping(t.Context()), provider.Later, "no_answer")
}
