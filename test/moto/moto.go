// Package moto starts moto, an independent model of AWS, for the tests that have the build tag e2e.
package moto

import (
	"net"
	"os/exec"
	"syscall"
	"testing"
	"time"
)

// Start runs moto_server on loopback until the test ends, and returns its URL.
func Start(tb testing.TB) string {
	tb.Helper()
	port := FreePort(tb)
	Serve(tb, exec.Command("moto_server", "--host", "127.0.0.1", "--port", port), port)
	return "http://127.0.0.1:" + port
}

// FreePort returns a port on loopback that nothing listens on.
func FreePort(tb testing.TB) string {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	defer listener.Close()
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	return port
}

// Serve runs a server until the test ends, and returns once it listens on the port.
func Serve(tb testing.TB, server *exec.Cmd, port string) {
	tb.Helper()
	server.WaitDelay = time.Second
	if err := server.Start(); err != nil {
		tb.Fatalf("%v; .ci/run installs it", err)
	}
	tb.Cleanup(func() {
		_ = server.Process.Signal(syscall.SIGTERM) // it may have ended
		_ = server.Wait()
	})
	for range 1200 {
		if conn, err := net.Dial("tcp", "127.0.0.1:"+port); err == nil {
			_ = conn.Close()
			return
		}
		time.Sleep(50 * time.Millisecond)
	}
	tb.Fatal(server.Path, " did not start to listen")
}
