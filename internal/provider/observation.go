package provider

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"time"
)

// These stand in for the answer to a call that the provider does not have for a kind of token.
const (
	NoTest       Evidence = "no_test"
	NoRevocation Evidence = "no_revocation"
)

// An Observation is what one host said of one token. Its JSON is stored in queue messages.
type Observation struct {
	Host string    `json:"host,omitempty"` // from HostID; empty if an earlier release stored it
	Says Evidence  `json:"says"`
	Code string    `json:"code,omitempty"`
	At   time.Time `json:"at,omitzero"`
}

// HostID names a provider's API at a URL in six hex digits, which is short enough for tags.
func HostID(name, url string) string {
	url = strings.TrimRight(strings.ToLower(url), "/") + "/"
	url = strings.Replace(url, ":443/", "/", 1)
	sum := sha256.Sum256([]byte(name + " " + url))
	return hex.EncodeToString(sum[:3])
}

// Observations are about one token, oldest first.
type Observations []Observation

// From returns those that one of the hosts made, and those that name no host.
func (list Observations) From(hosts ...string) Observations {
	return slices.DeleteFunc(slices.Clone(list), func(o Observation) bool {
		return o.Host != "" && !slices.Contains(hosts, o.Host)
	})
}

// Has reports whether one of them says that.
func (list Observations) Has(says Evidence) bool {
	return list.Last(says).Says != ""
}

// Last returns the latest that says that, or the zero Observation.
func (list Observations) Last(says Evidence) Observation {
	for _, o := range slices.Backward(list) {
		if o.Says == says {
			return o
		}
	}
	return Observation{}
}

// Answer returns the latest that says something of the token itself, which an accepted revocation does not.
func (list Observations) Answer() Observation {
	for _, o := range slices.Backward(list) {
		if o.Says != Accepted {
			return o
		}
	}
	return Observation{}
}

// EndsWith reports whether the latest one says that.
func (list Observations) EndsWith(says Evidence) bool {
	return len(list) > 0 && list[len(list)-1].Says == says
}
