package sandbox

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"revoker/internal/provider/github"
	"revoker/internal/provider/gitlab"
	"revoker/internal/provider/huggingface"
	"revoker/internal/token"
)

func TestMadeUpTokensHaveTheUsualShapeAndDependOnlyOnTheirNumber(t *testing.T) {
	for _, formats := range [][]*token.Format{github.Provider.Formats, gitlab.Provider.Formats, huggingface.Provider.Formats} {
		for _, format := range formats {
			isNeverSent := format.NoRevoke && format.NoTest
			if isNeverSent && usualLengths[format.Prefix] == nil { // the sandbox need not issue these
				continue
			}
			value, _ := madeUp(format.Prefix, 1)
			again, _ := madeUp(format.Prefix, 1)
			other, _ := madeUp(format.Prefix, 2)
			found := token.NewFinder(format).Find(value)
			if len(found) != 1 || found[0].Token.Reveal() != value || found[0].Shape != token.Usual || again != value || other == value {
				t.Errorf("%s: made %q, %q and %q, and found %v", format.Prefix, value, again, other, found)
			}
		}
	}
	for _, value := range []string{"xoxb-", "ghp_whole", ""} {
		if _, ok := madeUp(value, 1); ok {
			t.Errorf("a token was made of %q", value)
		}
	}
}

// The clients never send these requests, so their tests cannot show them.
func TestGitHubRefusesWhatItIsDocumentedToRefuse(t *testing.T) {
	const resolve = `{"state":"resolved","resolution":"revoked"}`
	box, path := New(), alertPath("acme/site", 7)
	box.Leak("acme/site", 7, "value")
	for _, c := range []struct {
		method, path, bearer, body string
		status                     int
		holds                      string
	}{
		{"POST", "/credentials/revoke", GitHubToken, `{"credentials":["a"]}`, 403, ""},
		{"POST", "/credentials/revoke", "", `{"credentials":[]}`, 422, ""},
		{"POST", "/credentials/revoke", "", `{"credentials":[` + strings.Repeat(`"a",`, 1000) + `"a"]}`, 422, ""},
		{"GET", "/user", box.Token("xoxb-"), "", 401, "Bad credentials"},
		{"GET", path, GitHubToken, "", 200, `"resolution":null,"secret":"value","state":"open"`},
		{"PATCH", path, GitHubToken, `{"state":"resolved"}`, 422, ""},
		{"PATCH", path, GitHubToken, resolve, 200, `"state":"resolved"`},
		{"PATCH", path, GitHubToken, resolve, 400, ""},
		{"GET", path, GitHubToken, "", 200, `"resolution":"revoked","secret":"value","state":"resolved"`},
	} {
		request, response := httptest.NewRequestWithContext(t.Context(), c.method, c.path, strings.NewReader(c.body)), httptest.NewRecorder()
		if c.bearer != "" {
			request.Header = http.Header{"Authorization": {"Bearer " + c.bearer}}
		}
		box.ServeHTTP(response, request)
		if response.Code != c.status || !strings.Contains(response.Body.String(), c.holds) {
			t.Errorf("%s %s %.50s: got %d %s, want %d %s", c.method, c.path, c.body, response.Code, response.Body, c.status, c.holds)
		}
	}
}
