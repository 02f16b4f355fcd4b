// Package token has the Token type, and finds tokens in text through the text's encodings.
// It knows no provider: each provider's package describes its tokens as Formats.
//
// Finder.Find works in three steps. It decodes the escapes and joins the lines (escapes.go, markup.go), and keeps a view of where each
// byte came from (view.go). It looks for prefixes, and for base64 and hex to search again (find.go, digits.go). Then it reads
// what follows each prefix, and chooses where the token ends, since a joined line may belong to it or not (candidate.go). Last, it
// makes a Match of it (match.go). Compressed data is found by packed.go, opened by unpack.go, and searched as a text of its own.
package token

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"sync"
	"unique"

	"golang.org/x/crypto/scrypt"
)

// A Token is a credential. It prints, logs and marshals as its fingerprint; only Reveal gives its value.
// Tokens with the same value are equal, and the zero Token is no token.
type Token struct {
	// A handle is a pointer, so even fmt's walk through an unexported field shows no value.
	value  unique.Handle[string]
	format *Format
}

// Opaque wraps a credential that is no provider's token, such as a client secret, so that it cannot be printed.
func Opaque(value string) Token { return Token{value: unique.Make(value)} }

// IsZero reports whether t is no token.
func (t Token) IsZero() bool { return t == Token{} }

// Reveal returns the token's value.
func (t Token) Reveal() string {
	if t.IsZero() {
		return ""
	}
	return t.value.Value()
}

// A Hash is a token's SHA-256, in hex.
type Hash string

// Hash names the token without giving its value.
func (t Token) Hash() Hash {
	sum := sha256.Sum256([]byte(t.Reveal()))
	return Hash(hex.EncodeToString(sum[:]))
}

// Fingerprint returns the first 12 digits of the token's Hash.
func (t Token) Fingerprint() string { return string(t.Hash()[:12]) }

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
func (t Token) Kind() Kind { return t.Format().Kind }

// Rotating reports whether t is an access token that expires within hours, or the refresh token that renews one.
func (t Token) Rotating() bool { return t.Format().Rotating }

// Revocable reports whether t's provider has a call that revokes it.
func (t Token) Revocable() bool { return !t.Format().NoRevoke }

// Testable reports whether t's provider has a call that says whether it is live.
func (t Token) Testable() bool { return !t.Format().NoTest }

// Provider returns the name of the provider that t belongs to, such as "slack".
func (t Token) Provider() string { return t.Format().Provider }

// Format returns the format of t. That of an Opaque or zero Token has no provider.
func (t Token) Format() *Format {
	if t.format == nil {
		return noFormat
	}
	return t.format
}

// Tail returns the last part of a token, which is a secret even with no prefix.
func (t Token) Tail() string {
	body := strings.TrimPrefix(t.Reveal(), t.Format().Prefix)
	tail := body[strings.LastIndexAny(body, "-/")+1:]
	if len(tail) >= shortestTail {
		return tail
	}
	return body
}

// shortestTail keeps a hyphen near the end of a random token from making its tail a few characters.
const shortestTail = 12

// mostSlowHashes bounds the hashes that are kept to about two megabytes.
const mostSlowHashes = 10_000

var (
	hashing    sync.Mutex
	slowHashes = map[Hash]string{}
)

// SlowHash is Token.HMSLHash, one at a time and once for each token: each takes 2 MiB, and about 10 ms.
func SlowHash(t Token) string {
	hashing.Lock()
	defer hashing.Unlock()
	if len(slowHashes) == mostSlowHashes {
		clear(slowHashes)
	}
	key := t.Hash()
	if slowHashes[key] == "" {
		slowHashes[key] = t.HMSLHash()
	}
	return slowHashes[key]
}
