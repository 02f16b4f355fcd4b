package main

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"log"
	"net"
	"net/http/httptest"
	"os"
	"path/filepath"
	"time"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// systemBundles are where Linux systems keep the certificates that a real function would load.
var systemBundles = []string{"/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt"}

// A network is a sandbox behind TLS, with AWS and Slack as two hosts.
type network struct {
	*sandbox.Sandbox
	env   map[string]string
	close func()
}

func (b *bench) network(roundTrip time.Duration) *network {
	box := sandbox.New()
	box.Unlimited = true
	box.Store(trial.KeysSecret, trial.JSON(trial.Keys))

	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		NotAfter:              time.Now().Add(24 * time.Hour),
		IPAddresses:           []net.IP{net.IPv4(127, 0, 0, 1)},
		IsCA:                  true,
		BasicConstraintsValid: true,
	}
	certificate := must(x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key))
	bundle := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	for _, file := range systemBundles {
		if system, err := os.ReadFile(file); err == nil {
			bundle = append(bundle, system...)
			break
		}
	}
	file := filepath.Join(b.dir, rand.Text()+".pem")
	must(0, os.WriteFile(file, bundle, 0o600))

	identity := tls.Certificate{Certificate: [][]byte{certificate}, PrivateKey: key}
	aws, slack := serve(box, identity, roundTrip), serve(box, identity, roundTrip)
	env := trial.Env(aws.URL)
	env["REVOKER_SLACK_URL"], env["SSL_CERT_FILE"] = slack.URL+"/api/", file
	return &network{box, env, func() { aws.Close(); slack.Close() }}
}

// serve starts one host, which is a round trip away.
func serve(box *sandbox.Sandbox, identity tls.Certificate, roundTrip time.Duration) *httptest.Server {
	server := httptest.NewUnstartedServer(box)
	server.TLS = &tls.Config{Certificates: []tls.Certificate{identity}, MinVersion: tls.VersionTLS12}
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	if roundTrip > 0 {
		server.Listener = distant{server.Listener, roundTrip}
	}
	server.StartTLS()
	return server
}

// A distant listener holds back all that a client sends by one round trip, and a new connection by one more, as TCP's handshake does.
type distant struct {
	net.Listener
	roundTrip time.Duration
}

type distantConn struct {
	net.Conn
	late net.Conn
}

func (c distantConn) Read(p []byte) (int, error) { return c.late.Read(p) }

func (c distantConn) SetReadDeadline(t time.Time) error { return c.late.SetReadDeadline(t) }

func (c distantConn) Close() error {
	_ = c.late.Close()
	return c.Conn.Close()
}

func (l distant) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	packets := make(chan packet, 64)
	late, feed := net.Pipe()
	go l.receive(conn, packets)
	go deliver(packets, feed)
	return distantConn{conn, late}, nil
}

type packet struct {
	data []byte
	due  time.Time
}

// receive passes on what the client sends, with the time when it is to arrive.
func (l distant) receive(conn net.Conn, packets chan<- packet) {
	defer close(packets)
	for delay := 2 * l.roundTrip; ; delay = l.roundTrip {
		data := make([]byte, 32<<10)
		n, err := conn.Read(data)
		if err != nil {
			return
		}
		packets <- packet{data[:n], time.Now().Add(delay)}
	}
}

func deliver(packets <-chan packet, server net.Conn) {
	defer server.Close()
	for p := range packets {
		time.Sleep(time.Until(p.due))
		_, _ = server.Write(p.data) // it may have closed
	}
}
