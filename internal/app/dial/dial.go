// Package dial opens TLS connections before they are needed, so that a cold function shakes hands with every service at once.
//
// net/http dials only for a request, so the handshake with Slack would wait until the secret has been read.
// docs/internals/performance.md has what this saves.
package dial

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"net/http"
	"net/url"
	"sync"
	"time"

	"revoker/internal/flow"
	"revoker/internal/settings"
)

// shelfLife is how long a spare connection is trusted. Servers drop one that stays silent, and Lambda may freeze the process.
const shelfLife = 10 * time.Second

// A Transport is an http.Transport that can have connections ready.
type Transport struct {
	base   *http.Transport
	config *tls.Config

	mutex     sync.Mutex
	spares    map[string][]spare // by address
	alongside int
}

// A spare is a connection that is open, or being opened, and that no request has yet.
type spare struct {
	opened time.Time
	conn   chan net.Conn // gives it once, or nil if it failed
}

// New takes over base.
func New(base *http.Transport) *Transport {
	t := &Transport{base: base, config: &tls.Config{MinVersion: tls.VersionTLS12}, spares: map[string][]spare{}}
	if base.TLSClientConfig != nil {
		t.config = base.TLSClientConfig.Clone()
	}
	t.config.NextProtos = nil // HTTP/1.1, so that any spare suits any request
	base.DialTLSContext = t.take
	return t
}

// Prepare starts to open n connections to the URL's host. It sends no request.
func (t *Transport) Prepare(to *url.URL, n int) {
	if to.Scheme != "https" || t.proxied(to) {
		return
	}
	if t.config.RootCAs == nil {
		// Go loads the certificates once, when a handshake first needs them. This overlaps that with the connecting.
		go func() { _ = flow.Catch(loadCertificates) }()
	}
	address := net.JoinHostPort(to.Hostname(), cmp.Or(to.Port(), "443"))
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for range n {
		t.spares[address] = append(t.spares[address], t.openSpare(address))
	}
}

// openSpare starts to open a connection. If that fails, the request that needs it dials again, and gets the error.
func (t *Transport) openSpare(address string) spare {
	s := spare{opened: flow.WallTime(), conn: make(chan net.Conn, 1)}
	go func() {
		conn, _ := t.open(context.Background(), address)
		s.conn <- conn
	}()
	return s
}

// loadCertificates leaves a failure for the handshake to report.
func loadCertificates() { _, _ = x509.SystemCertPool() }

// PrepareAlongside is Prepare for the host of the next request, for when only the SDK knows which that is.
func (t *Transport) PrepareAlongside(n int) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.alongside = n
}

// RoundTrip implements http.RoundTripper.
func (t *Transport) RoundTrip(request *http.Request) (*http.Response, error) {
	t.mutex.Lock()
	n := t.alongside
	t.alongside = 0
	t.mutex.Unlock()
	if n > 0 {
		t.Prepare(request.URL, n+1)
	}
	if request.Body != nil && request.Body != http.NoBody {
		// The SDK closes a body as soon as the answer begins. Its WriteTo then fails with io.EOF, which net/http takes
		// for a failed write, and it closes the connection under the answer. A plain Read has no such race.
		request = request.WithContext(request.Context())
		request.Body = struct{ io.ReadCloser }{request.Body}
	}
	return t.base.RoundTrip(request)
}

func (t *Transport) proxied(to *url.URL) bool {
	if t.base.Proxy == nil {
		return false
	}
	proxy, err := t.base.Proxy(&http.Request{URL: to})
	return proxy != nil || err != nil
}

// take returns a spare connection if there is a fresh one, and else opens one.
func (t *Transport) take(ctx context.Context, _, address string) (net.Conn, error) {
	s, ok := t.nextSpare(address)
	if !ok {
		return t.open(ctx, address)
	}
	conn := <-s.conn // open has a time limit, and the request does not wait for its dial past its own
	if conn == nil {
		return t.open(ctx, address)
	}
	if time.Since(s.opened) >= shelfLife {
		_ = conn.Close()
		return t.open(ctx, address)
	}
	return conn, nil
}

func (t *Transport) nextSpare(address string) (spare, bool) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	spares := t.spares[address]
	if len(spares) == 0 {
		return spare{}, false
	}
	t.spares[address] = spares[1:]
	return spares[0], true
}

// open returns a panic as an error, since it runs in a goroutine of Prepare's or of net/http's.
func (t *Transport) open(ctx context.Context, address string) (conn net.Conn, err error) {
	ctx, cancel := context.WithTimeout(ctx, shelfLife)
	defer cancel()
	dialer := &tls.Dialer{Config: t.config}
	caught := flow.Catch(func() { conn, err = dialer.DialContext(ctx, "tcp", address) })
	return conn, cmp.Or(caught, err)
}

// ViaDockerHost dials for a function under sam local. There 127.0.0.1 is the container's own, so
// when nothing answers on it, the developer's machine is tried under the name that Docker gives it.
func ViaDockerHost(ctx context.Context, network, address string) (net.Conn, error) {
	var dialer net.Dialer
	conn, err := dialer.DialContext(ctx, network, address)
	host, port, _ := net.SplitHostPort(address)
	if err != nil && settings.IsLoopback(host) {
		return dialer.DialContext(ctx, network, net.JoinHostPort("host.docker.internal", port))
	}
	return conn, err
}
