// Package huggingface knows Hugging Face's access tokens, and the calls that test and revoke them.
package huggingface

import (
	"context"
	"fmt"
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

// Name is Hugging Face's name in settings and results.
const Name = "huggingface"

// Provider describes Hugging Face.
var Provider = &provider.Provider{
	Name: Name, Title: "Hugging Face", URL: "https://huggingface.co/",
	Formats:    formats,
	AlertTypes: []string{"hf_user_access_token", "hf_org_api_key"},
	Detectors:  []string{"hugging_face_user_access_token"},
	Connect:    func(url string, client *http.Client) provider.Client { return Client{URL: url, HTTP: client} },
	NeedsProof: true,
	WhyUnknown: "It may be dead, or a live token of another host. Check that REVOKER_HUGGINGFACE_URL names the host that issued it.",
	ByHand:     "Its owner can delete it in Hugging Face's settings, under Access Tokens.",
	Warning:    "Hugging Face emails the owner of a token that is revoked.",
}

const (
	usualShape = `[A-Za-z0-9]{34}`
	// noWord is a lone small letter, or a word with no vowel.
	noWord = `[A-Z\d][a-z][A-Z\d]|[B-DF-HJ-NP-TV-XZ][b-df-hj-np-tv-xz]+[A-Z\d]`
	// otherLeast is a JSON Web Token, or a first part that no name such as hf_oauth_expiration_minutes has.
	otherLeast = `_?eyJ.*|[A-Za-z0-9]*(` + noWord + `|[a-z][A-Z]{2}|\d[A-Za-z]).*`
)

const revokeApp = "Have its owner revoke the app in Hugging Face's settings, under Connected Apps."

var formats = []*token.Format{
	{Provider: Name, Prefix: "hf_", Kind: token.Personal, Usual: usualShape, Least: least()},
	byHand("hf_oauth_", token.OAuth, "-_.", revokeApp),
	byHand("hf_oauth__refresh_", token.Refresh, "", revokeApp),
	byHand("hf_app_", token.App, "", "Have the app's owner replace it, or ask Hugging Face's support."),
	byHand("oauth_app_secret_", token.ClientSecret, "", "Have the OAuth app's owner replace its client secret in the app's settings."),
	byHand("hf_s3_", token.Storage, "", "Have its owner delete these S3 credentials, or ask Hugging Face's support."),
	byHand("hf_jwt_", token.JWT, "-_.", "It works until the time in its exp field. A CI job's lasts an hour."),
	byHand("api_org_", token.Organization, "", "Hugging Face has retired this kind. Ask its support to confirm that the token is dead."),
}

// byHand describes a kind of token that is no user's access token.
func byHand(prefix string, kind token.Kind, chars, how string) *token.Format {
	return &token.Format{
		Provider: Name, Prefix: prefix, Kind: kind, Chars: chars, Usual: `[\w.-]{30,}`, Least: otherLeast, Shortest: 20,
		NoRevoke: true, NoTest: true, Advice: "Hugging Face has no call that revokes such a token. " + how,
	}
}

// least tells a token from a name. Length cannot: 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 is exactly
// as long as a token. But a name is made of words, so least looks for something that is no word.
func least() string {
	const (
		// No word has so many small letters either.
		strongSign = noWord + `|[a-z]{24}`
		// Names have these too. They count only at nearly a token's length, where to miss one is the worse mistake.
		weakSign = `\d|[A-Z]{2}|[b-df-hj-np-tv-xz]{4}`
		around   = 28
	)
	patterns := []string{`.*(` + strongSign + `).*`}
	// A regular expression has no "and", so the length is counted on both sides of the sign.
	for before := 0; before <= around; before += 4 {
		patterns = append(patterns, fmt.Sprintf(`.{%d,}(%s).{%d,}`, before, weakSign, around-before))
	}
	return strings.Join(patterns, "|")
}
