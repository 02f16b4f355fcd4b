// Package providertest has what the tests of every provider's client need.
package providertest

import (
	"net/http"
	"testing"

	"revoker/internal/provider"
	"revoker/internal/sandbox"
)

// Connect returns a sandbox, and the provider's client, which reaches it with no socket.
func Connect(p *provider.Provider) (*sandbox.Sandbox, provider.Client) {
	box := sandbox.New()
	return box, p.Connect("http://127.0.0.1/", &http.Client{Transport: box})
}

// Expect fails the test unless the answer says that, with that code.
func Expect(t *testing.T, got provider.Answer, says provider.Evidence, code string) {
	t.Helper()
	if got.Says != says || got.Code != code {
		t.Errorf("got %+v, want %s (%s)", got, says, code)
	}
}
