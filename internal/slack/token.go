// Package slack knows the kinds of Slack token, finds them in text, and calls the four methods that revoker needs.
package slack

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"unique"

	"golang.org/x/crypto/scrypt"
)

// A Kind says what a token is for, as far as its prefix tells.
type Kind string

// The kinds of token.
const (
	Bot      Kind = "bot"
	User     Kind = "user"
	App      Kind = "app"
	Workflow Kind = "workflow"
	Refresh  Kind = "refresh"
	Legacy   Kind = "legacy"
	Session  Kind = "session"
	Webhook  Kind = "webhook"
)

const rotatingPrefix = "xoxe."

var kinds = map[string]Kind{
	"xoxb-": Bot, "xoxp-": User, "xapp-": App, "xwfp-": Workflow, "xoxe-": Refresh,
	"xoxa-": Legacy, "xoxr-": Legacy, "xoxs-": Legacy, "xoxc-": Session, "xoxd-": Session,
}

// A Token is a Slack credential. It prints, logs and marshals as its fingerprint; only Reveal gives its value.
// Tokens with the same value are equal, and the zero Token is no token.
type Token struct {
	// A handle is a pointer, so even fmt's walk through an unexported field shows no value.
	value unique.Handle[string]
}

// NewToken wraps a value that is known to be a token. Use Find for text that may hold one.
func NewToken(value string) Token { return Token{unique.Make(value)} }

// IsZero reports whether t is no token.
func (t Token) IsZero() bool { return t == Token{} }

// Reveal returns the token's value.
func (t Token) Reveal() string {
	if t.IsZero() {
		return ""
	}
	return t.value.Value()
}

// Tail returns the last part of a token, which is a secret even with no prefix.
func Tail(t Token) string {
	value := t.Reveal()
	return value[strings.LastIndexAny(value, "-/")+1:]
}

// Fingerprint returns the first 12 hex digits of the token's SHA-256.
func (t Token) Fingerprint() string {
	sum := sha256.Sum256([]byte(t.Reveal()))
	return hex.EncodeToString(sum[:6])
}

// HMSLHash returns the hash by which GitGuardian names the token. It takes milliseconds and 2 MiB.
func (t Token) HMSLHash() string {
	salt := sha256.Sum256([]byte("GitGuardian"))
	sum, _ := scrypt.Key([]byte(t.Reveal()), salt[:], 2048, 8, 1, 32) // fails only for other parameters
	return hex.EncodeToString(sum)
}

// String returns the fingerprint.
func (t Token) String() string { return t.Fingerprint() }

// MarshalText returns the fingerprint.
func (t Token) MarshalText() ([]byte, error) { return []byte(t.Fingerprint()), nil }

// Kind returns what the token is for.
func (t Token) Kind() Kind {
	value := strings.TrimPrefix(t.Reveal(), rotatingPrefix)
	if kind, ok := kinds[value[:min(prefixLength, len(value))]]; ok {
		return kind
	}
	return Webhook
}

// Rotating reports whether t is half of an access and refresh pair.
func (t Token) Rotating() bool { return strings.HasPrefix(t.Reveal(), "xoxe") }

// Revocable reports whether auth.revoke can say anything of t.
// A browser session gives invalid_auth while it is live, and a webhook URL has no revoke method.
func (t Token) Revocable() bool { return t.Kind() != Session && t.Kind() != Webhook }

// Testable reports whether auth.test can say anything of t.
func (t Token) Testable() bool { return t.Revocable() && t.Kind() != Refresh }
