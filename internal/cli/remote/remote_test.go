package remote_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"revoker/internal/cli/remote"
	"revoker/internal/job"
	"revoker/internal/provider/all"
)

// earlierEndpoint sends each value as it is, and its provider knows only one.
func earlierEndpoint(known string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var body struct{ Token string }
		_ = json.NewDecoder(r.Body).Decode(&body)
		result := job.Result{Outcome: job.Revoked, Tokens: []job.TokenResult{{Verdict: job.Verdict{Status: job.StatusRevoked}}}}
		if body.Token != known {
			result.Outcome = job.Unconfirmed
			result.Tokens[0].Verdict = job.Verdict{Status: job.StatusUnconfirmed, Error: "invalid_auth"}
			w.WriteHeader(http.StatusUnprocessableEntity)
		}
		_ = json.NewEncoder(w).Encode(result)
	}
}

func TestAnEndpointOfAnEarlierReleaseIsSentTheBeginningToo(t *testing.T) {
	value := "xoxb-1-1-" + strings.Repeat("fake", 6)
	for known, want := range map[string]job.Outcome{value: job.Revoked, value + "x": job.Revoked, "neither": job.Unconfirmed} {
		server := httptest.NewServer(earlierEndpoint(known))
		defer server.Close()
		client, err := remote.New(server.URL, strings.Repeat("fake", 8), nil, all.Providers)
		if err != nil {
			t.Fatal(err)
		}
		got := client.Try(t.Context(), job.Request{Job: job.Leak{Token: all.Providers.Finder.Token(value + "x")}})
		if got.Outcome != want {
			t.Errorf("the provider knows %s, and the outcome is %s, not %s", known, got.Outcome, want)
		}
	}
}
