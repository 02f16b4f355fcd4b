package sieve_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"revoker/internal/provider/all"
	"revoker/internal/token/sieve"
)

// BenchmarkPrefixes looks for every provider's prefixes in a log, with the sieve and in the standard library's two ways.
func BenchmarkPrefixes(b *testing.B) {
	var prefixes, quoted []string
	for _, p := range all.Providers.All {
		for _, format := range p.Formats {
			prefixes = append(prefixes, format.Prefix)
			quoted = append(quoted, regexp.QuoteMeta(format.Prefix))
		}
	}
	log := someLog()

	b.Run("sieve", func(b *testing.B) {
		s := sieve.New(sieve.Words(prefixes...)...)
		b.SetBytes(int64(len(log)))
		for b.Loop() {
			for at := range s.All(log) { // it stops in a few other places too, which takes a closer look
				if slices.ContainsFunc(prefixes, func(prefix string) bool { return bytes.HasPrefix(log[at:], []byte(prefix)) }) {
					b.Fatal("a hit at", at)
				}
			}
		}
	})
	b.Run("bytes.Index", func(b *testing.B) {
		b.SetBytes(int64(len(log)))
		for b.Loop() {
			for _, prefix := range prefixes {
				if bytes.Contains(log, []byte(prefix)) {
					b.Fatal("a hit of", prefix)
				}
			}
		}
	})
	b.Run("regexp", func(b *testing.B) {
		pattern := regexp.MustCompile(strings.Join(quoted, "|"))
		b.SetBytes(int64(len(log)))
		for b.Loop() {
			if pattern.Match(log) {
				b.Fatal("a hit")
			}
		}
	})
}

// someLog returns 256 KiB with no token.
func someLog() []byte {
	const line = `{"level":"info","trace_id":"%016x","path":"/api/v1/exports/%d","msg":"cache miss, reading from the next replica"}` + "\n"
	random := rand.New(rand.NewPCG(1, 1))
	var log []byte
	for len(log) < 256<<10 {
		log = fmt.Appendf(log, line, random.Uint64(), random.Uint32())
	}
	return log
}
