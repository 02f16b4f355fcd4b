package sandbox

import (
	"cmp"
	"crypto/sha512"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// The workspace and the user of a token that is given no others.
const (
	Team = "T0001"
	User = "U0001"
)

const lifetime = 12 * time.Hour

// An IssuedToken is one that a provider has issued.
type IssuedToken struct {
	Value                  string
	Team, User, Enterprise string
	Dead                   string // the error that it gets, such as token_revoked; empty while it is live
	Fenced                 bool   // its app has an IP allow-list that the caller is not on
	FineGrained            bool   // at GitLab, it has no permission to read or revoke itself
	Limited                bool   // at GitHub, its user has reached the rate limit
	Expires                time.Time
	From                   string // the refresh token that was spent on it

	family      *family   // of a refresh token
	usableUntil time.Time // of a refresh token that has been spent
}

// A family is the pairs of one installation.
type family struct {
	prefix string
	access []*IssuedToken
}

// Add registers a token and returns its value. A value that is only a prefix is made up to a whole one.
func (s *Sandbox) Add(token IssuedToken) string {
	defer s.lock()()
	return s.add(token).Value
}

// Token issues a live token with the prefix.
func (s *Sandbox) Token(prefix string) string { return s.Add(IssuedToken{Value: prefix}) }

// Pair issues a rotating access token of the kind that prefix names, such as "xoxb-", and its refresh token.
func (s *Sandbox) Pair(prefix string) (access, refresh string) {
	return s.PairOf(prefix, IssuedToken{})
}

// PairOf is Pair for the owner's workspace and user.
func (s *Sandbox) PairOf(prefix string, owner IssuedToken) (access, refresh string) {
	defer s.lock()()
	return s.pair(&family{prefix: "xoxe." + prefix + "1-"}, owner)
}

// Kill has Slack answer code for the token from now on. An empty code brings it back.
func (s *Sandbox) Kill(token, code string) {
	defer s.lock()()
	s.tokens[token].Dead = code
}

// Live reports whether the token can be used.
func (s *Sandbox) Live(token string) bool {
	defer s.lock()()
	return s.tokens[token].failure() == ""
}

// Tokens returns every token that has been issued.
func (s *Sandbox) Tokens() []IssuedToken {
	defer s.lock()()
	var all []IssuedToken
	for _, value := range slices.Sorted(maps.Keys(s.tokens)) {
		all = append(all, *s.tokens[value])
	}
	return all
}

func (s *Sandbox) add(token IssuedToken) *IssuedToken {
	if value, ok := madeUp(token.Value, s.serial+1); ok {
		token.Value = value
		s.serial++
	} else if strings.HasSuffix(token.Value, "-") {
		token.Value += slackBody(token.Value, s.next())
	}
	token.Team = cmp.Or(token.Team, Team)
	token.User = cmp.Or(token.User, User)
	s.tokens[token.Value] = &token
	return &token
}

// slackBody returns what follows the prefix in the nth token, in its kind's usual shape.
func slackBody(prefix string, n int) string {
	random := fmt.Sprintf("%x", sha512.Sum512(fmt.Append(nil, n)))
	switch {
	case prefix == "xoxb-":
		return fmt.Sprintf("0-%d-Sandbox%.17s", n, random)
	case prefix == "xoxp-":
		return fmt.Sprintf("0-0-%d-%.32s", n, random)
	case prefix == "xapp-":
		return fmt.Sprintf("1-ASANDBOX-%d-%.64s", n, random)
	case strings.HasPrefix(prefix, "xoxe"):
		return fmt.Sprintf("Sandbox%06d%s", n, random)
	}
	return fmt.Sprintf("sandbox-%d-%.24s", n, random)
}

func (s *Sandbox) pair(f *family, spent IssuedToken) (access, refresh string) {
	accessToken := s.add(IssuedToken{
		Value: f.prefix, Team: spent.Team, User: spent.User, From: spent.Value, Expires: time.Now().Add(lifetime),
	})
	f.access = append(f.access, accessToken)
	if n := len(f.access); n > 2 { // a third access token revokes the oldest
		f.access[n-3].Dead = "token_revoked"
	}
	refreshToken := s.add(IssuedToken{Value: "xoxe-1-", Team: spent.Team, User: spent.User, From: spent.Value, family: f})
	return accessToken.Value, refreshToken.Value
}

func (t *IssuedToken) failure() string {
	switch {
	case t == nil:
		return "invalid_auth"
	case t.Dead == "" && !t.Expires.IsZero() && time.Now().After(t.Expires):
		return "token_expired"
	case t.Dead == "" && !t.usableUntil.IsZero() && !time.Now().Before(t.usableUntil):
		return "token_revoked"
	}
	return t.Dead
}
