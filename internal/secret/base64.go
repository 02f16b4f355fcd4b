package secret

import (
	"encoding/base64"
	"slices"
	"strings"

	"revoker/internal/token"
	"revoker/internal/token/charset"
)

var toStandardBase64 = strings.NewReplacer("-", "+", "_", "/", "=", "", " ", "", "\t", "", "\r", "", "\n", "")

// document returns what text holds if all of it is base64 with tokens inside, as Kubernetes and Terraform keep whole files.
// Which tokens there are is the finder's business. This only recovers their keys, and what else is stored with them.
func document(text string, finder *token.Finder) (string, bool) {
	data, err := base64.RawStdEncoding.DecodeString(toStandardBase64.Replace(strings.Trim(text, padding)))
	if err != nil {
		return "", false
	}
	inner, _ := charset.Decode(data)
	tokens := finder.Tokens(inner)
	return inner, len(tokens) > 0 && slices.Equal(tokens, finder.Tokens(text))
}
