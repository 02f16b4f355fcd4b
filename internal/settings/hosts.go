package settings

import "revoker/internal/provider"

// Host returns the id of the host that is asked about a provider's tokens.
func (s Settings) Host(name string) string { return provider.HostID(name, s.URLs[name]) }

// Hosts returns the ids of every provider's host, whether the provider is on or not.
func (s Settings) Hosts() []string {
	var hosts []string
	for name := range s.URLs {
		hosts = append(hosts, s.Host(name))
	}
	return hosts
}

// ProviderAt returns the name of the provider whose host has this id, or "".
func (s Settings) ProviderAt(host string) string {
	for name := range s.URLs {
		if s.Host(name) == host {
			return name
		}
	}
	return ""
}
