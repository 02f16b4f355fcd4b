package scan

import (
	"bytes"
	"slices"
	"strings"

	"revoker/internal/provider"
	"revoker/internal/token"
	"revoker/internal/token/sieve"
)

// A reportEntry is a part of a scanner's report that names a provider's rule at at.
type reportEntry struct {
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

// withheld returns the entries in the chunk that do not give their token.
func (w *window) withheld() (entries []reportEntry) {
	reported := map[string]reportEntry{} // the last of each provider
	for offset := range w.ruleSieve.All(w.text[w.from:min(len(w.text), w.to+nearby)]) {
		at := w.from + offset
		if at >= w.to {
			break
		}
		f, withholds := w.reportEntryAt(at, reported)
		if !withholds {
			continue
		}
		if last, ok := reported[f.provider]; ok && last.at >= f.from {
			continue // the same entry names its rule again
		}
		entries = append(entries, f)
		reported[f.provider] = f
	}
	return entries
}

// reportEntryAt returns the entry whose rule is named at at, and whether there is one that withholds its token.
func (w *window) reportEntryAt(at int, reported map[string]reportEntry) (reportEntry, bool) {
	rest := w.text[at:]
	if hasPrefix(rest, countOnly) {
		return reportEntry{scanner: countOnlyScanner, at: at, from: at, to: at}, w.isCountOnly(at)
	}
	provider := w.providerAt(rest)
	if provider == "" {
		return reportEntry{}, false
	}
	last := reported[provider]
	if at < last.to && last.to-last.from > margin {
		return reportEntry{}, false // no end of that entry was found, and the search for it would begin again
	}
	key, before := keyBefore(w.text[:at]), squeeze(w.text[:at])
	var object *object // read when a scanner first has that key
	for _, s := range scanners {
		f := reportEntry{scanner: s, provider: provider, at: at}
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
	return reportEntry{}, false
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

// withLines returns the entry with the lines that it takes, if the sign fits it.
func (w *window) withLines(f reportEntry, sign *lineSign) (reportEntry, bool) {
	if sign.header != "" && !w.hasHeader(f.at, sign.header) {
		return reportEntry{}, false
	}
	length := w.ruleLength(w.text[f.at:], f.provider)
	if length == 0 {
		return reportEntry{}, false
	}
	from, to := w.lines(f.at, 0, 0)
	line := plain(w.text[from:f.at]) + "NAME" + plain(w.text[f.at+length:to])
	if !sign.line.MatchString(line) {
		return reportEntry{}, false
	}
	f.from, f.to = w.lines(f.at, sign.above, sign.below)
	if sign.above == 0 && !sign.gives {
		f.from = f.at
	}
	return f, strings.Contains(plain(w.text[f.from:f.to]), sign.has)
}

func (w *window) hasHeader(at int, header string) bool {
	const above = 4 << 10
	if w.beginsWith(header) {
		return true
	}
	// Only a row of a table is worth the longer look.
	from, _ := w.lines(at, 0, 0)
	return at-from <= 2 && bytes.Contains(bytes.ToLower(w.text[max(0, at-above):at]), []byte(header))
}

// lines returns the line of at with so many around it. A very long line is cut.
func (w *window) lines(at, above, below int) (from, to int) {
	const longest = 4 << 10
	start, end := max(0, at-longest), min(len(w.text), at+longest)
	from, to = at+1, at-1
	for n := 0; n <= above && from > start; n++ {
		from = start + bytes.LastIndexByte(w.text[start:from-1], '\n') + 1
	}
	for n := 0; n <= below && to < end; n++ {
		i := bytes.IndexByte(w.text[to+1:end], '\n')
		if i < 0 {
			return from, end
		}
		to += 1 + i
	}
	return from, to
}

// isCountOnly reports whether Gitleaks gives its count at at, and has listed no entry.
func (w *window) isCountOnly(at int) bool {
	from, to := w.lines(at, 0, 0)
	if !countOnlyLine.MatchString(plain(w.text[from:to])) {
		return false
	}
	around := bytes.ToLower(w.text[max(0, at-nearby*4):min(len(w.text), at+nearby*4)])
	return !w.beginsWith("ruleid") && !bytes.Contains(around, []byte("ruleid"))
}
