package dial

import (
	"context"
	"net"

	"revoker/internal/settings"
)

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
