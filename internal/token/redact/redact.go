// Package redact takes credentials out of text that is about to be logged, tagged, published or answered.
package redact

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"sync"

	"revoker/internal/provider/all"
)

const (
	mask = "[redacted]"
	// shortest keeps a known value such as "true" from blanking ordinary words.
	shortest = 6
)

// Compiled on first use, to keep it out of the function's start-up.
var keyPattern = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`whsec_[A-Za-z0-9+/=]{8,}`)
})

// Text hides what is a credential by its look: webhook keys, and the tokens of every provider, on or off,
// in every encoding that the finder sees through.
func Text(text string) string {
	var out strings.Builder
	done := 0
	for _, m := range all.Providers.Finder.Find(text) {
		isOrdinaryName := m.Inside && m.End-m.Start < 24 // such as "slack/myxapp-prod"
		holdsNothing := m.Token.IsZero() && m.Unread == nil
		if holdsNothing || m.End <= done || isOrdinaryName {
			continue
		}
		if m.Start >= done {
			out.WriteString(text[done:m.Start] + mask)
		}
		done = m.End
	}
	text = out.String() + text[done:]
	if strings.Contains(text, "whsec_") {
		text = keyPattern().ReplaceAllString(text, mask)
	}
	return text
}

// Known hides the values, whatever they look like.
func Known(text string, values ...string) string {
	values = slices.Clone(values)
	slices.SortFunc(values, func(a, b string) int { return cmp.Compare(len(b), len(a)) })
	for _, value := range values {
		if len(value) >= shortest {
			text = strings.ReplaceAll(text, value, mask)
		}
	}
	return text
}

// Prose hides more than Text, for what a person typed: the known values, and any
// run of exactly 32 hex digits, which is how Slack's client and signing secrets look.
func Prose(text string, known ...string) string {
	text = Known(Text(text), known...)
	for run := range strings.FieldsFuncSeq(text, func(r rune) bool { return !strings.ContainsRune("0123456789abcdef", r) }) {
		// One or two more digits may belong to the text before it, as in "%3d".
		if len(run) >= 32 && len(run) <= 34 {
			text = strings.ReplaceAll(text, run, mask)
		}
	}
	return text
}
