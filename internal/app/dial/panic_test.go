package dial_test

import (
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"revoker/internal/app/dial"
	"revoker/internal/sandbox"
)

func TestAPanicInAHandshakeIsTheRequestsRedactedError(t *testing.T) {
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	defer server.CloseClientConnections()
	config := server.Client().Transport.(*http.Transport).TLSClientConfig
	config.VerifyConnection = func(tls.ConnectionState) error { panic("a bug with " + sandbox.New().Token("xoxb-")) }
	transport := dial.New(&http.Transport{TLSClientConfig: config})
	address, _ := url.Parse(server.URL)
	transport.Prepare(address, 1)

	request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL, nil)
	response, err := transport.RoundTrip(request)
	if err == nil {
		_ = response.Body.Close()
	}
	if !strings.Contains(fmt.Sprint(err), "a bug with [redacted]") {
		t.Errorf("got %v", err)
	}
}
