// Package sender has one file for each sender: how it signs, and how its payload becomes a request.
package sender

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"net/http"
	"strings"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider"
)

// Routes lists the senders.
var Routes = []Route{
	{job.FromWebhook, "/v1/revoke", webhook{}},
	{"github", "/v1/github", gitHub{}},
	{"gitguardian", "/v1/gitguardian", gitGuardian{}},
	{"slack", "/v1/slack", slackEvents{}},
}

// A Route is a sender with its name, which is also its entry in the keys secret, and its path.
type Route struct {
	Name, Path string
	Sender
}

// A Sender is one kind of caller.
type Sender interface {
	// Sign returns the headers that the sender would send with the body.
	Sign(key, id string, at time.Time, body []byte) (http.Header, error)
	// Verify reports, in constant time, whether the key signed the delivery, and when. The time is zero if none is signed.
	Verify(key string, d Delivery) (at time.Time, ok bool)
	// Read turns a verified delivery into a request, or into a reply if there is nothing to do.
	Read(d Delivery, providers provider.Set) (job.Request, *Reply, error)
}

// A Delivery is an HTTP request, with its body as it was sent.
type Delivery struct {
	Header http.Header
	Body   []byte
}

// A Reply answers a delivery that asks for no work.
type Reply struct {
	Message   string `json:"message,omitempty"`
	Challenge string `json:"challenge,omitempty"`
}

// Why a delivery is refused.
var (
	ErrSignature = errors.New("none of this sender's keys has signed the request; check the key, and sign the body exactly as it is sent")
	ErrStale     = errors.New("the signature's timestamp is too far from now; check the sender's clock, and sign again")
)

// Named returns the route of the sender with that name.
func Named(name string) (Route, bool) {
	for _, route := range Routes {
		if route.Name == name {
			return route, true
		}
	}
	return Route{}, false
}

// Authenticate returns nil if one of the keys signed the delivery no longer than tolerance from now.
func (r Route) Authenticate(keys []string, d Delivery, tolerance time.Duration) error {
	for _, key := range keys {
		at, signed := r.Verify(key, d)
		if !signed {
			continue
		}
		if !at.IsZero() && time.Since(at).Abs() > tolerance {
			return ErrStale
		}
		return nil
	}
	return ErrSignature
}

func ignore(why string) (job.Request, *Reply, error) {
	return job.Request{}, &Reply{Message: "Nothing to do: " + why + "."}, nil
}

func malformed(why string) (job.Request, *Reply, error) {
	return job.Request{}, nil, errors.New(why)
}

// mac returns the hex HMAC-SHA256 of prefix and body.
func mac(key, prefix string, body []byte) string {
	hash := hmac.New(sha256.New, []byte(key))
	hash.Write([]byte(prefix))
	hash.Write(body)
	return hex.EncodeToString(hash.Sum(nil))
}

func (d Delivery) has(header, signature string) bool {
	return hmac.Equal([]byte(strings.ToLower(d.Header.Get(header))), []byte(signature))
}

func headers(pairs ...string) http.Header {
	header := http.Header{}
	for i := 0; i < len(pairs); i += 2 {
		header.Set(pairs[i], pairs[i+1])
	}
	return header
}
