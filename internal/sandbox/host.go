package sandbox

import "net/http"

// AddHost returns a second sandbox, which knows no token. It gets the requests to host that RoundTrip is given.
func (s *Sandbox) AddHost(host string) *Sandbox {
	defer s.lock()()
	s.hosts[host] = New()
	return s.hosts[host]
}

// serverOf returns the sandbox at the request's host.
func (s *Sandbox) serverOf(r *http.Request) *Sandbox {
	defer s.lock()()
	if other, ok := s.hosts[r.URL.Host]; ok {
		return other
	}
	return s
}
