package scan

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"sync"

	"revoker/internal/provider/all"
	"revoker/internal/token"
	"revoker/internal/token/sieve"
)

// A finding is a part of a scanner's report that names a provider's rule at at.
type finding struct {
	scanner      *scanner
	provider     string
	at, from, to int
}

// Reports are found by the names of the rules in them, and read from there outwards. They cannot be parsed
// from the start: they come mixed with log lines, cut short, and larger than memory.
var ruleSieve = sync.OnceValue(func() *sieve.Sieve {
	words := []string{countOnly}
	for _, rule := range ruleNames {
		words = append(words, rule.words...)
	}
	for _, p := range all.Providers.All {
		words = append(words, p.AlertTypes...)
	}
	return sieve.New(sieve.Words(words...)...)
})

// withheld returns the findings in the chunk that do not give their token.
func (w *window) withheld() (findings []finding) {
	reported := map[string]finding{} // the last of each provider
	for at := range ruleSieve().All(w.text[w.from:min(len(w.text), w.to+nearby)]) {
		if at += w.from; at >= w.to {
			break
		}
		f, ok := w.findingAt(at, reported)
		if last, again := reported[f.provider]; ok && (!again || last.at < f.from) {
			findings, reported[f.provider] = append(findings, f), f
		}
	}
	return findings
}

func (w *window) findingAt(at int, reported map[string]finding) (finding, bool) {
	rest := w.text[at:]
	if hasPrefix(rest, countOnly) {
		return finding{scanner: countOnlyScanner, at: at, from: at, to: at}, w.isCountOnly(at)
	}
	provider := providerAt(rest)
	if provider == "" {
		return finding{}, false
	}
	if last := reported[provider]; at < last.to && last.to-last.from > margin {
		return finding{}, false // no end of that finding was found, and the search for it would begin again
	}
	var buffer [maxBefore]byte
	key, before := keyBefore(w.text[:at]), squeeze(w.text[:at], &buffer)
	var object *object
	f := finding{provider: provider, at: at}
	for _, s := range scanners {
		f.scanner = s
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
				return f, object.withholds(sign, provider)
			}
		}
		for i := range s.lines {
			if sign := &s.lines[i]; hasSuffix(before, sign.before) && w.linesAround(&f, sign) {
				return f, !sign.gives || !gives(w.text[f.from:f.to], provider)
			}
		}
	}
	return finding{}, false
}

// providerAt returns the provider whose name text begins with, unless that is a part of a host's name.
func providerAt(text []byte) string {
	for _, rule := range ruleNames {
		for _, word := range rule.words {
			if hasPrefix(text, word) {
				if hasPrefix(text[len(word):], ".com") {
					return ""
				}
				return rule.provider
			}
		}
	}
	for _, p := range all.Providers.All {
		if slices.ContainsFunc(p.AlertTypes, func(name string) bool { return hasPrefix(text, name) }) {
			return p.Name
		}
	}
	return ""
}

// ruleLength returns the length of the name of one of the provider's rules that text begins with, or zero.
func ruleLength(text []byte, provider string) int {
	for _, name := range all.Providers.Named(provider).AlertTypes {
		if hasPrefix(text, name) {
			return len(name)
		}
	}
	words := bytes.Clone(text[:min(len(text), 64)])
	for i, c := range words {
		if words[i] = lower(c); c == '-' || c == '_' || c == '.' || isNoBreakSpace(c) {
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
func gives(text []byte, provider string) bool {
	return !bytes.Contains(text, []byte("*****")) && !bytes.Contains(text, []byte("REDACTED")) &&
		slices.ContainsFunc(all.Providers.Finder.FindBytes(text), func(m token.Match) bool { return !m.Masked && !m.Inside && m.Format.Provider == provider })
}

// linesAround reports whether the sign fits the finding, and gives that its lines.
func (w *window) linesAround(f *finding, sign *lineSign) bool {
	if sign.header != "" && !w.hasHeader(f.at, sign.header) {
		return false
	}
	length := ruleLength(w.text[f.at:], f.provider)
	from, to := w.lines(f.at, 0, 0)
	if length == 0 || !sign.line.MatchString(plain(w.text[from:f.at])+"NAME"+plain(w.text[f.at+length:to])) {
		return false
	}
	f.from, f.to = w.lines(f.at, sign.above, sign.below)
	if sign.above == 0 && !sign.gives {
		f.from = f.at
	}
	return strings.Contains(plain(w.text[f.from:f.to]), sign.has)
}

func (w *window) hasHeader(at int, header string) bool {
	const above = 4 << 10
	if bytes.Contains(w.head, []byte(header)) {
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
		if to += 1 + i; i < 0 {
			to = end
		}
	}
	return from, to
}

func (w *window) isCountOnly(at int) bool {
	from, to := w.lines(at, 0, 0)
	return countOnlyLine.MatchString(plain(w.text[from:to])) && !bytes.Contains(w.head, []byte("ruleid")) &&
		!bytes.Contains(bytes.ToLower(w.text[max(0, at-nearby*4):min(len(w.text), at+nearby*4)]), []byte("ruleid"))
}

var colours = regexp.MustCompile(`\x1b\[[\d;]*[mK]`)

// maxBefore is longer than any lineSign's before.
const maxBefore = 16
