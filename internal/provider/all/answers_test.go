package all_test

import (
	"net/http"
	"testing"

	"revoker/internal/provider"
	"revoker/internal/provider/all"
	"revoker/internal/sandbox"
	"revoker/internal/token"
	"revoker/test/providertest"
)

type object = map[string]any

func testWith(t *testing.T, p *provider.Provider, reply sandbox.Reply) provider.Answer {
	box, client := providertest.Connect(p)
	box.Always(sandbox.Any, sandbox.Answer(reply))
	if p.Name == "slack" {
		client = p.Connect("http://127.0.0.1/api/", &http.Client{Transport: box})
	}
	return client.Test(t.Context(), token.Opaque("fake"))
}

func TestAProxys401SaysNothingOfAToken(t *testing.T) {
	for _, p := range all.Providers.All {
		for _, body := range []any{
			"", "<html>Bad credentials</html>", object{}, object{"message": "Unauthorized"}, object{"error": "Invalid credentials"},
			object{"message": "Proxy: bad credentials"}, object{"error": "invalid_token"}, object{"error_description": "Token is expired"},
			object{"ok": false, "error": "invalid_auth"}, object{"ok": false, "error": "token_expired"},
		} {
			if got := testWith(t, p, sandbox.Reply{Status: 401, Body: body}); got.Says != provider.Later || got.Code == "http_404" {
				t.Errorf("%s, %v: got %+v", p.Name, body, got)
			}
		}
	}
}

func TestEachOfHuggingFacesWordingsIsItsOwn401(t *testing.T) {
	for _, text := range []string{
		"Invalid credentials in Authorization header", "Invalid username or password.", `User Access Token "ci" is expired`,
	} {
		got := testWith(t, all.Providers.Named("huggingface"), sandbox.Reply{Status: 401, Body: object{"error": text}})
		providertest.Expect(t, got, provider.Unknown, "invalid_credentials")
	}
}

func TestGitHubsRateLimitShowsATokenLiveOnlyIfItNamesTheUser(t *testing.T) {
	github := all.Providers.Named("github")
	box, client := providertest.Connect(github)
	got := client.Test(t.Context(), all.Providers.Finder.Token(box.Add(sandbox.IssuedToken{Value: "ghp_", Limited: true})))
	if got.Says != provider.Live || got.Identity.UserID != "1001" {
		t.Errorf("got %+v", got)
	}
	for text, want := range map[string]provider.Evidence{
		"API rate limit already exceeded for user ID 7. If you reach out to GitHub Support, quote 12.": provider.Live,

		"API rate limit exceeded for 192.0.2.1.": provider.Later, "Rate limit exceeded for user ID 7": provider.Later,
	} {
		if got := testWith(t, github, sandbox.Reply{Status: 429, Body: object{"message": text}}); got.Says != want {
			t.Errorf("%s: got %+v", text, got)
		}
	}
}

func TestAFineGrainedGitLabTokenIsLiveAndItsRefusalHasAdvice(t *testing.T) {
	gitlab := all.Providers.Named("gitlab")
	box, client := providertest.Connect(gitlab)
	issued := all.Providers.Finder.Token(box.Add(sandbox.IssuedToken{Value: "glpat-", FineGrained: true}))
	providertest.Expect(t, client.Test(t.Context(), issued), provider.Live, "")
	got := client.Revoke(t.Context(), []token.Token{issued})
	providertest.Expect(t, got, provider.Refused, "insufficient_granular_scope")
	if !got.Authenticated || gitlab.Refusals[got.Code] == "" || !box.Live(issued.Reveal()) {
		t.Errorf("got %+v", got)
	}
}
