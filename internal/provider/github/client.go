package github

import (
	"cmp"
	"context"
	"net/http"

	"revoker/internal/provider"
	"revoker/internal/token"
)

// A Client calls GitHub's REST API.
type Client provider.API

// Test calls GET /user.
func (c Client) Test(ctx context.Context, t token.Token) provider.Answer {
	reply := c.call(ctx, http.MethodGet, "user", http.Header{"Authorization": {"Bearer " + t.Reveal()}}, "")
	if id := limitedUser(reply); id != "" {
		return provider.Answer{Says: provider.Live, Identity: provider.Identity{UserID: id}}
	}
	if answer, failed := failure(reply); failed {
		return answer
	}
	unauthorized := reply.Status == http.StatusUnauthorized
	switch {
	case reply.Status == http.StatusOK && reply.Text("login") != "":
		return provider.Answer{Says: provider.Live, Identity: provider.Identity{User: reply.Text("login"), UserID: reply.ID("id")}}
	case unauthorized && reply.Text("message") == "Bad credentials":
		return provider.Answer{Says: provider.Unknown, Code: "bad_credentials"}
	case unauthorized && mentions(reply, "requires authentication"):
		// Something on the way dropped the header, so GitHub has not judged the token.
		return provider.Answer{Says: provider.Refused, Code: "token_not_received"}
	case unauthorized, reply.Status == http.StatusOK:
		// A 401 after a revocation counts as proof, so a proxy's must not pass for GitHub's.
		return reply.NotFrom(Name)
	}
	return reply.ByStatus(provider.Refused)
}

// Revoke calls POST /credentials/revoke, which GitHub refuses if it has an Authorization header.
func (c Client) Revoke(ctx context.Context, tokens []token.Token) provider.Answer {
	header, body := provider.CredentialList(tokens)
	reply := c.call(ctx, http.MethodPost, "credentials/revoke", header, body)
	if answer, failed := failure(reply); failed {
		return answer
	}
	switch reply.Status {
	case http.StatusAccepted:
		return provider.Answer{Says: provider.Accepted}
	case http.StatusUnprocessableEntity:
		// GitHub has this one status for a malformed request and for too many, and ours are well formed.
		return provider.Answer{Says: provider.Later, Code: provider.RateLimited, Wait: cmp.Or(waitFor(reply.Header), tooManyWait)}
	case http.StatusOK:
		return reply.NotFrom(Name)
	}
	return reply.ByStatus(provider.Refused)
}

// Ping calls GET /rate_limit, which uses up none of the 60 requests an hour that a caller with no token has.
func (c Client) Ping(ctx context.Context) provider.Answer {
	reply := c.call(ctx, http.MethodGet, "rate_limit", http.Header{}, "")
	if answer, failed := failure(reply); failed {
		return answer
	}
	// An Enterprise Server answers with an error if it is private, or has no rate limits.
	isServer := (reply.Status == http.StatusUnauthorized || reply.Status == http.StatusNotFound) && reply.Text("message") != ""
	if isServer || reply.Fields["resources"] != nil {
		return provider.Answer{Says: provider.Live}
	}
	return reply.NotFrom(Name)
}

func (c Client) call(ctx context.Context, method, path string, header http.Header, body string) provider.Reply {
	header.Set("Accept", "application/vnd.github+json")
	return provider.API(c).Call(ctx, method, path, header, body)
}
