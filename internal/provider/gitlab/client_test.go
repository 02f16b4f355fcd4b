package gitlab_test

import (
	"testing"
	"time"

	"revoker/internal/provider"
	"revoker/internal/provider/gitlab"
	"revoker/internal/sandbox"
	"revoker/internal/token"
	"revoker/test/providertest"
)

type object = map[string]any

func TestATokenRevokesItselfAndIsThenKnownToBeDead(t *testing.T) {
	box, client := providertest.Connect(gitlab.Provider)
	value := box.Add(sandbox.IssuedToken{Value: "glpat-" + body(43) + ".01.171234abc"})
	tokens := finder.Tokens(value)
	if got := client.Test(t.Context(), tokens[0]); got.Says != provider.Live || got.Identity != (provider.Identity{UserID: "2001"}) || !box.Live(value) {
		t.Errorf("got %+v", got)
	}
	providertest.Expect(t, client.Revoke(t.Context(), tokens), provider.Revoked, "")
	providertest.Expect(t, client.Revoke(t.Context(), tokens), provider.Dead, "token_revoked")
	providertest.Expect(t, client.Test(t.Context(), tokens[0]), provider.Dead, "token_revoked")
	if box.Live(value) {
		t.Error("the token is live")
	}
}

func TestOnlyA401ThatSaysRevokedOrExpiredIsProof(t *testing.T) {
	invalid := func(status int, description string) sandbox.Fault {
		return sandbox.Answer(sandbox.Reply{Status: status, Body: object{"error": "invalid_token", "error_description": description}})
	}
	for name, c := range map[string]struct {
		token sandbox.IssuedToken
		fault sandbox.Fault
		says  provider.Evidence
		code  string
	}{
		"expired":             {token: sandbox.IssuedToken{Expires: time.Unix(1, 0)}, says: provider.Dead, code: "token_expired"},
		"of another instance": {token: sandbox.IssuedToken{Dead: "invalid_auth"}, says: provider.Unknown, code: "unauthorized"},
		"fenced":              {token: sandbox.IssuedToken{Fenced: true}, says: provider.Refused, code: "http_403"},
		"impersonation":       {fault: invalid(401, "Token is an impersonation token but impersonation was disabled."), says: provider.Unknown, code: "unauthorized"},
		"another status":      {fault: invalid(400, "Token was revoked."), says: provider.Refused, code: "http_400"},
		"a web page":          {fault: sandbox.Answer(sandbox.Reply{Status: 200, Body: "<html>"}), says: provider.Later, code: "not_gitlab"},
		"rate limit":          {fault: sandbox.Answer(sandbox.RateLimited(time.Second)), says: provider.Later, code: provider.RateLimited},
		"server error":        {fault: invalid(503, "Token was revoked."), says: provider.Later, code: "http_503"},
		"silence":             {fault: sandbox.Lose, says: provider.Later, code: "no_answer"},
	} {
		t.Run(name, func(t *testing.T) {
			box, client := providertest.Connect(gitlab.Provider)
			c.token.Value = "glpat-" + body(20)
			tokens := []token.Token{finder.Token(box.Add(c.token))}
			box.Always(sandbox.Any, c.fault)
			providertest.Expect(t, client.Test(t.Context(), tokens[0]), c.says, c.code)
			providertest.Expect(t, client.Revoke(t.Context(), tokens), c.says, c.code)
		})
	}
}

func TestPingTellsTheAPIFromAWebPage(t *testing.T) {
	box, client := providertest.Connect(gitlab.Provider)
	providertest.Expect(t, client.Ping(t.Context()), provider.Live, "")
	box.Script("gitlab.test", sandbox.Answer(sandbox.Reply{Status: 401, Body: "<html>"}), sandbox.Lose)
	providertest.Expect(t, client.Ping(t.Context()), provider.Later, "not_gitlab")
	providertest.Expect(t, client.Ping(t.Context()), provider.Later, "no_answer")
}
