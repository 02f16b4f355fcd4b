package tags

import (
	"slices"
	"strings"

	"revoker/internal/secret"
)

const (
	hostsPrefix = "hosts:"
	wordAssumed = "assumed"
	wordWhole   = "whole"
)

// A Basis says what a mark rests on. It answers for a deleted secret, whose tokens cannot be asked about.
type Basis struct {
	Saw Coverage
	// Hosts are those that called its tokens dead. It is nil if an earlier release wrote the mark.
	Hosts []string
	// Assumed is set if a token counted as dead only by REVOKER_TRUST_INVALID_AUTH.
	Assumed bool
	// Whole is set if the request was for the whole secret, and so for the rotating tokens in older versions too.
	Whole bool
}

// ReadBasis returns the basis of the secret's mark.
func ReadBasis(s secret.Description) Basis {
	words := strings.Fields(s.Tags[keySaw])
	if len(words) < 2 || words[0] != Read(s).checksum() {
		return Basis{}
	}
	basis := Basis{Saw: coverageIn(words[1]), Assumed: slices.Contains(words, wordAssumed), Whole: slices.Contains(words, wordWhole)}
	if hosts, named := strings.CutPrefix(word(s.Tags[keySaw], 2), hostsPrefix); named {
		basis.Hosts = append([]string{}, strings.Fields(strings.ReplaceAll(hosts, "+", " "))...)
	}
	return basis
}

// FromEarlierRelease reports whether the mark was written before marks named their hosts.
func (b Basis) FromEarlierRelease() bool { return b.Hosts == nil }

func (b Basis) words() string {
	words := []string{b.Saw.word(), hostsPrefix + strings.Join(b.Hosts, "+")}
	if b.Assumed {
		words = append(words, wordAssumed)
	}
	if b.Whole {
		words = append(words, wordWhole)
	}
	return strings.Join(words, " ")
}

// checksum ties a basis to its mark, since the first release replaces the mark and leaves revoker:saw.
func (m Mark) checksum() string { return Short(clean(m.Version) + " " + string(m.Status)) }

// CallsDead reports whether the status says that the version's tokens are dead.
func (m Mark) CallsDead() bool { return m.Status == Revoked || m.Status == Dead }

// EarlierReleaseCalledDead reports whether an earlier release's mark calls the token dead, which is in the mark's version.
// Those releases kept some deaths nowhere else.
func EarlierReleaseCalledDead(s secret.Description, found secret.StoredToken) bool {
	basis := ReadBasis(s)
	if !basis.FromEarlierRelease() || !basis.Saw.Includes(found) {
		return false
	}
	m := Read(s)
	if m.Status == Revoked {
		return found.Token.Revocable()
	}
	wasAssumed := m.Error == "invalid_auth"
	return m.Status == Dead && found.Token.Testable() && !wasAssumed
}
