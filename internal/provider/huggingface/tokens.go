// Package huggingface knows Hugging Face's access tokens, and the calls that test and revoke them.
package huggingface

import (
	"fmt"
	"net/http"
	"strings"

	"revoker/internal/provider"
	"revoker/internal/token"
)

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

var formats = []*token.Format{
	{Provider: Name, Prefix: "hf_", Kind: token.Personal, Usual: usualShape, Least: least()},
	byHand("hf_oauth_", token.OAuth, "-_.", "Have its owner revoke the app in Hugging Face's settings, under Connected Apps."),
	byHand("hf_jwt_", token.JWT, "-_.", "It expires by itself, at the time in its exp field. Revoke the token that it was made with."),
	byHand("api_org_", token.Organization, "", "Have an admin replace it in the organization's settings, or ask Hugging Face's support."),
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
