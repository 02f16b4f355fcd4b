// Package all lists the providers. The entry points hand the list on, as a provider.Set.
// The one other package that imports it is redact, which must hide every provider's tokens whatever it was handed.
package all

import (
	"revoker/internal/provider"
	"revoker/internal/provider/github"
	"revoker/internal/provider/gitlab"
	"revoker/internal/provider/huggingface"
	"revoker/internal/provider/slack"
)

// Providers are those that revoker knows. The first is on by default.
var Providers = provider.NewSet(
	slack.Provider,
	github.Provider,
	gitlab.Provider,
	huggingface.Provider,
)
