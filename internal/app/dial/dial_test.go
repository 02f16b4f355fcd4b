package dial_test

import (
	"crypto/tls"
	"crypto/x509"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"revoker/internal/app/dial"
)

func TestARequestUsesAPreparedConnectionAndStillChecksTheCertificate(t *testing.T) {
	opened := make(chan bool, 10)
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			opened <- true
		}
	}
	server.StartTLS()
	defer server.Close()
	address, _ := url.Parse(server.URL)
	get := func(roots *x509.CertPool) error {
		transport := dial.New(&http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}})
		transport.Prepare(address, 1)
		<-opened
		request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL, nil)
		response, err := transport.RoundTrip(request)
		if err == nil {
			err = response.Body.Close()
		}
		return err
	}

	roots := x509.NewCertPool()
	roots.AddCert(server.Certificate())
	if err := get(roots); err != nil || len(opened) != 0 {
		t.Errorf("got %v, with %d more connections", err, len(opened))
	}
	if err := get(x509.NewCertPool()); err == nil {
		t.Error("an unknown certificate was accepted")
	}
}

// closedBody is how the SDK's request body behaves once an answer has begun.
type closedBody struct{ io.Reader }

func (closedBody) WriteTo(io.Writer) (int64, error) { return 0, io.EOF }

func (closedBody) Close() error { return nil }

func TestABodyThatTheSDKHasClosedIsNoFailedWrite(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { _, _ = io.ReadAll(r.Body) }))
	defer server.Close()
	request, _ := http.NewRequestWithContext(t.Context(), http.MethodPost, server.URL, closedBody{strings.NewReader("{}")})
	request.ContentLength = 2
	response, err := dial.New(&http.Transport{}).RoundTrip(request)
	if err != nil {
		t.Fatal(err)
	}
	_ = response.Body.Close()
}
