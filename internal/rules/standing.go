package rules

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
	"revoker/internal/slice"
	"revoker/internal/token"
)

// A Standing is what the tags say of one secret, as revoker list shows it.
type Standing struct {
	SecretID string `json:"secret_id"`
	secret.Place
	Kinds       []string          `json:"kinds"`
	Teams       []string          `json:"teams"`
	Status      tags.SecretStatus `json:"status,omitempty"`
	Deleted     bool              `json:"deleted"`
	Protected   bool              `json:"protected"`
	RevokeAfter time.Time         `json:"revoke_after,omitzero"`
	Rotation    bool              `json:"rotation"`
	LastRotated time.Time         `json:"last_rotated,omitzero"`
	Problems    []string          `json:"problems,omitempty"`
	Tokens      []job.TokenResult `json:"tokens,omitempty"` // once the value has been read
	// NeedsVerify is set if verify would put one of the problems right.
	NeedsVerify bool `json:"-"`
}

// StandingOf says how a secret stands, and where its status cannot be trusted.
func StandingOf(d secret.Description, set settings.Settings) Standing {
	owner := tags.ReadOwnerTags(d)
	index := tags.ReadIndex(d)
	// A rotation changes neither the kind nor the team, but a value stored by hand may.
	if !index.Fresh && !d.Rotation.Enabled {
		index = tags.Index{}
	}
	s := Standing{
		SecretID: string(d.Address()), Kinds: append([]string{}, index.Kinds...), Teams: append([]string{}, index.Teams...),
		Status: tags.CurrentStatus(d).Status, Deleted: d.Deleted, Protected: owner.Protected, RevokeAfter: owner.RevokeAfter,
		Rotation: d.Rotation.Enabled, LastRotated: d.Rotation.Last.UTC(), Problems: owner.Problems,
	}
	coversAll := tags.AllDead(d, set.Providers.On()) || index.Complete(set.Providers.On())
	if s.Status == tags.Revoked && !coversAll {
		s = s.doubting("Its status was written by an earlier release, or while a provider was off, so it may not cover every token.")
	}
	if tags.CurrentStatus(d).CallsDead() && !BasisHolds(tags.ReadBasis(d), set) {
		s = s.doubting("Its status came from another host, or from --trust-invalid-auth, so a token may be live.")
	}
	return s
}

func (s Standing) doubting(problem string) Standing {
	s.Problems = append(s.Problems, problem)
	s.NeedsVerify = true
	return s
}

// WithTests adds the providers' word. It takes back a status that calls the tokens dead, if one is live.
func (s Standing) WithTests(result job.Result) Standing {
	s.Tokens = result.Tokens
	if result.Outcome != job.DryRun {
		s.Problems = append(s.Problems, strings.TrimSpace("It could not be checked. "+result.Message))
	}
	isLive := func(t job.TokenResult) bool { return t.Status == job.StatusLive }
	if (tags.StatusRecord{Status: s.Status}).CallsDead() && slices.ContainsFunc(s.Tokens, isLive) {
		s = s.doubting(fmt.Sprintf("Its tags say %s, but a token is live.", s.Status))
		s.Status = ""
	}
	for _, t := range result.Tokens {
		s.Kinds = append(s.Kinds, string(t.Kind))
		s.Teams = append(s.Teams, strings.Fields(t.TeamID)...)
	}
	s.Kinds = append([]string{}, slice.SortedSet(s.Kinds)...) // never null
	s.Teams = append([]string{}, slice.SortedSet(s.Teams)...)
	return s
}

// NeverHadToken reports whether a deleted secret's tags show that its one value holds no token.
func NeverHadToken(d secret.Description, set settings.Settings) bool {
	index := tags.ReadIndex(d)
	hasOneValue := len(d.Labelled()) == 1 // the index says nothing of any other
	return d.Deleted && hasOneValue && index.Complete(set.Providers.On()) && len(index.Hashes) == 0
}

// ToReplace returns the token that a new one is to take the place of, or why there is none. An empty key means a bare token.
func ToReplace(value secret.Value, key string, next token.Token) (secret.StoredToken, error) {
	atKey := slice.Without(value.Tokens, func(found secret.StoredToken) bool {
		return found.Key != key || found.IsBeginning
	})
	switch {
	case key == "" && (len(atKey) != 1 || len(value.Other) > 0):
		return secret.StoredToken{}, errors.New("the secret is not a bare token, so give --key")
	case len(atKey) != 1:
		return secret.StoredToken{}, errors.New("that key does not hold exactly one token")
	}
	old := atKey[0]
	mayHaveSwallowedText := !old.Token.Beginning().IsZero() && slices.Contains(value.Other, key)
	switch {
	case mayHaveSwallowedText:
		return old, errors.New("the old token is longer than usual and runs into other text, so revoker cannot tell where it ends; " +
			"correct the value by hand")
	case old.Encoded:
		return old, errors.New("the old token is inside an encoding, such as base64, which revoker does not write")
	case old.Token == next:
		return old, errors.New("the secret has this token already")
	case old.Token.Provider() != next.Provider() || old.Token.Kind() != next.Kind():
		return old, fmt.Errorf("the old token is a %s %s token, and the new one a %s %s token",
			old.Token.Provider(), old.Token.Kind(), next.Provider(), next.Kind())
	}
	return old, nil
}
