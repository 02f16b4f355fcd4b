package huggingface

import (
	"context"
	"net/http"
	"strconv"
	"strings"
	"time"

	"revoker/internal/provider"
	"revoker/internal/token"
)

const whoAmI = "api/whoami-v2"

// A Client calls the Hub's API.
type Client provider.API

// Test asks whose the token is.
func (c Client) Test(ctx context.Context, t token.Token) provider.Answer {
	reply := provider.API(c).Call(ctx, http.MethodGet, whoAmI, http.Header{"Authorization": {"Bearer " + t.Reveal()}}, "")
	switch {
	case reply.Status == http.StatusOK && reply.Text("name") != "":
		return provider.Answer{Says: provider.Live, Identity: provider.Identity{User: reply.Text("name"), UserID: reply.Text("id")}}
	case reply.Status == http.StatusUnauthorized && rejectsToken(reply.Text("error")):
		return provider.Answer{Says: provider.Unknown, Code: "invalid_credentials"}
	case reply.Status == http.StatusUnauthorized:
		// A 401 after a revocation counts as proof, so a proxy's must not pass for the Hub's.
		return reply.NotFrom(Name)
	}
	return failure(reply)
}

// rejectsToken reports whether an error is one of the Hub's wordings for a token that it does not take.
// The Hub documents none. These are the ones that its users report.
func rejectsToken(text string) bool {
	expired := strings.HasPrefix(text, `User Access Token "`) && strings.HasSuffix(text, `" is expired`)
	return expired || text == "Invalid credentials in Authorization header" || text == "Invalid username or password."
}

// Revoke calls POST /api/credentials/revoke, which needs no rights over the token's account.
func (c Client) Revoke(ctx context.Context, tokens []token.Token) provider.Answer {
	header, body := provider.CredentialList(tokens)
	reply := provider.API(c).Call(ctx, http.MethodPost, "api/credentials/revoke", header, body)
	if reply.Status != http.StatusAccepted {
		return failure(reply)
	}
	return provider.Answer{Says: provider.Accepted}
}

// Ping sends no token.
func (c Client) Ping(ctx context.Context) provider.Answer {
	return provider.API(c).PingWithoutToken(ctx, whoAmI, Name)
}

// failure reads a reply that says nothing of the token.
func failure(reply provider.Reply) provider.Answer {
	answer, failed := reply.Failure()
	if !failed && reply.Status == http.StatusOK {
		return reply.NotFrom(Name)
	}
	if !failed {
		return reply.ByStatus(provider.Refused)
	}
	if answer.Code == provider.RateLimited && answer.Wait == 0 {
		answer.Wait = waitFor(reply.Header)
	}
	return answer
}

// waitFor reads the seconds until a rate limit ends from a header such as `RateLimit: "api";r=0;t=42`. It returns zero if there are none.
func waitFor(header http.Header) time.Duration {
	for part := range strings.SplitSeq(header.Get("Ratelimit"), ";") {
		if text, found := strings.CutPrefix(strings.TrimSpace(part), "t="); found {
			seconds, _ := strconv.ParseUint(text, 10, 16) // what is no number is zero
			return time.Duration(seconds) * time.Second
		}
	}
	return 0
}
