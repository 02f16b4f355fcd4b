package gitlab

import (
	"context"
	"net/http"
	"strings"

	"revoker/internal/provider"
	"revoker/internal/token"
)

// self is where a token of any scope can read and revoke itself. Only a fine-grained token needs a permission for that.
const self = "api/v4/personal_access_tokens/self"

// noPermission is GitLab's error for a fine-grained token that has authenticated, and may not make the call.
const noPermission = "insufficient_granular_scope"

// A Client calls GitLab's REST API.
type Client provider.API

// Test reads the token's own record. That has its owner's id, but not their name.
func (c Client) Test(ctx context.Context, t token.Token) provider.Answer {
	reply := provider.API(c).Call(ctx, http.MethodGet, self, http.Header{"Private-Token": {t.Reveal()}}, "")
	if lacksPermission(reply) {
		return provider.Answer{Says: provider.Live}
	}
	if reply.Status != http.StatusOK || reply.Fields["active"] != true {
		return failure(reply)
	}
	return provider.Answer{Says: provider.Live, Identity: provider.Identity{UserID: reply.ID("user_id")}}
}

// Revoke has the token revoke itself.
func (c Client) Revoke(ctx context.Context, tokens []token.Token) provider.Answer {
	header := provider.Repeatable(http.Header{"Private-Token": {tokens[0].Reveal()}})
	reply := provider.API(c).Call(ctx, http.MethodDelete, self, header, "")
	if lacksPermission(reply) {
		return provider.Answer{Says: provider.Refused, Code: noPermission, Authenticated: true}
	}
	if reply.Status != http.StatusNoContent {
		return failure(reply)
	}
	return provider.Answer{Says: provider.Revoked}
}

// Ping sends no token.
func (c Client) Ping(ctx context.Context) provider.Answer {
	return provider.API(c).PingWithoutToken(ctx, self, Name)
}

func lacksPermission(reply provider.Reply) bool {
	return reply.Status == http.StatusForbidden && reply.Text("error") == noPermission
}

// failure reads any reply but the call's success.
func failure(reply provider.Reply) provider.Answer {
	if answer, failed := reply.Failure(); failed {
		return answer
	}
	// Only the description tells: the error invalid_token is also given for some live tokens.
	invalid := reply.Text("error") == "invalid_token"
	description := reply.Text("error_description")
	switch {
	case reply.Status == http.StatusOK:
		return reply.NotFrom(Name)
	case reply.Status != http.StatusUnauthorized:
		return reply.ByStatus(provider.Refused)
	case invalid && strings.HasPrefix(description, "Token was revoked"):
		return provider.Answer{Says: provider.Dead, Code: "token_revoked"}
	case invalid && strings.HasPrefix(description, "Token is expired"):
		return provider.Answer{Says: provider.Dead, Code: provider.Expired}
	case invalid && strings.HasPrefix(description, "Token "), reply.Text("message") == "401 Unauthorized":
		return provider.Answer{Says: provider.Unknown, Code: "unauthorized"}
	}
	return reply.NotFrom(Name) // such as a proxy's 401
}
