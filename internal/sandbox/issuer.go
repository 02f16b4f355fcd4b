package sandbox

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
)

// The prefixes of each provider but Slack. All share one map of tokens, so a provider knows its own by these.
var (
	gitHubPrefixes      = []string{"ghp_", "github_pat_", "gho_", "ghu_", "ghr_", "ghs_"}
	gitLabPrefixes      = []string{"glpat-"}
	huggingFacePrefixes = []string{"hf_"}
)

// usualLengths has the length of each part of a token after its prefix.
var usualLengths = map[string][]int{
	"ghp_": {36}, "github_pat_": {22, 59}, "gho_": {36}, "ghu_": {36}, "ghr_": {76}, "ghs_": {36}, "glpat-": {20}, "hf_": {34},
}

// madeUp returns the nth token of the usual shape for a bare prefix of GitHub, GitLab or Hugging Face.
func madeUp(prefix string, n int) (value string, ok bool) {
	var parts []string
	for i, length := range usualLengths[prefix] {
		sum := sha256.Sum256(fmt.Append(nil, prefix, n, i))
		// The word makes it plainly fake, and the digits keep it from passing for a name or a placeholder.
		parts = append(parts, fmt.Sprintf("0x0Sandbox%X%X", sum, sum)[:length])
	}
	if parts == nil {
		return "", false
	}
	return prefix + strings.Join(parts, "_"), true
}

// issued returns the token, or nil if the provider with these prefixes has never heard of it.
func (s *Sandbox) issued(value string, prefixes []string) *IssuedToken {
	token := s.tokens[value]
	isOwn := slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(value, prefix) })
	if !isOwn || token.failure() == "invalid_auth" {
		return nil
	}
	return token
}

// revocation reads the body that GitHub and Hugging Face both take. A malformed one has no tokens.
func revocation(name string, body []byte) Call {
	var request struct{ Credentials []string }
	if json.Unmarshal(body, &request) != nil {
		return Call{Name: name}
	}
	call := Call{Name: name, Tokens: request.Credentials}
	if len(call.Tokens) == 1 {
		call.Token = call.Tokens[0]
	}
	return call
}

func bearerOf(r *http.Request) string {
	if value, isBearer := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer "); isBearer {
		return value
	}
	return ""
}

// message is how GitHub and GitLab send most errors.
func message(status int, text string) Reply {
	return Reply{Status: status, Body: object{"message": text}}
}
