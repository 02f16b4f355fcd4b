package scan

import (
	"bytes"
	"slices"

	"revoker/internal/provider"
	"revoker/internal/token"
	"revoker/internal/token/sieve"
)

// A finding is a part of a scanner's report that names a provider's rule at at.
type finding struct {
	scanner      *scanner
	provider     string
	at, from, to int
}

// newRuleSieve returns a sieve that stops at the names of rules. Reports are found by those, and read from there outwards.
// They cannot be parsed from the start: they come mixed with log lines, cut short, and larger than memory.
func newRuleSieve(providers provider.Set) *sieve.Sieve {
	words := []string{countOnly}
	for _, rule := range ruleNames {
		words = append(words, rule.words...)
	}
	for _, p := range providers.All {
		words = append(words, p.AlertTypes...)
	}
	return sieve.New(sieve.Words(words...)...)
}

// withheld returns the findings in the chunk that do not give their token.
func (w *window) withheld() (findings []finding) {
	reported := map[string]finding{} // the last of each provider
	for offset := range w.ruleSieve.All(w.text[w.from:min(len(w.text), w.to+nearby)]) {
		at := w.from + offset
		if at >= w.to {
			break
		}
		f, withholds := w.findingAt(at, reported)
		if !withholds {
			continue
		}
		if last, ok := reported[f.provider]; ok && last.at >= f.from {
			continue // the same finding names its rule again
		}
		findings = append(findings, f)
		reported[f.provider] = f
	}
	return findings
}

// findingAt returns the finding whose rule is named at at, and whether there is one that withholds its token.
func (w *window) findingAt(at int, reported map[string]finding) (finding, bool) {
	rest := w.text[at:]
	if hasPrefix(rest, countOnly) {
		return finding{scanner: countOnlyScanner, at: at, from: at, to: at}, w.isCountOnly(at)
	}
	provider := w.providerAt(rest)
	if provider == "" {
		return finding{}, false
	}
	last := reported[provider]
	if at < last.to && last.to-last.from > margin {
		return finding{}, false // no end of that finding was found, and the search for it would begin again
	}
	key, before := keyBefore(w.text[:at]), squeeze(w.text[:at])
	var object *object // read when a scanner first has that key
	for _, s := range scanners {
		f := finding{scanner: s, provider: provider, at: at}
		for i := range s.objects {
			sign := &s.objects[i]
			if string(key) != sign.key {
				continue
			}
			if object == nil {
				object = w.objectAt(at, provider)
			}
			if object.has(sign) {
				f.from, f.to = object.from, object.to
				return f, w.withholds(object, sign, provider)
			}
		}
		for i := range s.lines {
			sign := &s.lines[i]
			if !before.endsIn(sign.before) {
				continue
			}
			if placed, ok := w.withLines(f, sign); ok {
				return placed, !sign.gives || !w.gives(w.text[placed.from:placed.to], provider)
			}
		}
	}
	return finding{}, false
}

// providerAt returns the provider whose name text begins with, unless that is a part of a host's name.
func (w *window) providerAt(text []byte) string {
	for _, rule := range ruleNames {
		for _, word := range rule.words {
			if !hasPrefix(text, word) {
				continue
			}
			if hasPrefix(text[len(word):], ".com") {
				return ""
			}
			return rule.provider
		}
	}
	for _, p := range w.Providers.All {
		if slices.ContainsFunc(p.AlertTypes, func(name string) bool { return hasPrefix(text, name) }) {
			return p.Name
		}
	}
	return ""
}

// ruleLength returns the length of the name of one of the provider's rules that text begins with, or zero.
func (w *window) ruleLength(text []byte, provider string) int {
	for _, name := range w.Providers.Named(provider).AlertTypes {
		if hasPrefix(text, name) {
			return len(name)
		}
	}
	words := bytes.Clone(text[:min(len(text), 64)])
	for i, c := range words {
		words[i] = lower(c)
		if c == '-' || c == '_' || c == '.' || isNoBreakSpace(c) {
			words[i] = ' '
		}
	}
	for _, rule := range ruleNames {
		if rule.provider == provider {
			return len(rule.name.Find(words))
		}
	}
	return 0
}

// gives reports whether text has a whole token of the provider, and nothing masked, which might be the one that is meant.
func (w *window) gives(text []byte, provider string) bool {
	if bytes.Contains(text, []byte("*****")) || bytes.Contains(text, []byte("REDACTED")) {
		return false
	}
	return slices.ContainsFunc(w.Providers.Finder.FindBytes(text), func(m token.Match) bool {
		return !m.Masked && !m.Inside && m.Format.Provider == provider
	})
}
