package sieve_test

import (
	"fmt"
	"strings"
	"testing"

	"revoker/internal/token/sieve"
)

func FuzzNoWordIsPassedOver(f *testing.F) {
	words := []string{"ab_", "abc_", "bcde-", "cdefg-", "a.long.prefix"}
	for offset := range 20 {
		for _, word := range words {
			f.Add(strings.Repeat(" ", offset) + word + "ab_"[:offset%4])
		}
	}
	s := sieve.New(sieve.Words(words...)...)
	f.Fuzz(func(t *testing.T, text string) {
		passed := map[int]bool{}
		for i := range s.All([]byte(text)) {
			passed[i] = true
		}
		for i := range len(text) {
			for _, word := range words {
				if strings.HasPrefix(text[i:], word) && !passed[i] {
					t.Fatalf("%q at %d of %q", word, i, text)
				}
			}
		}
	})
}

func TestAPatternPassesOnlyWhereItStands(t *testing.T) {
	s := sieve.New(sieve.Pattern{"ab", "c", "de"}, sieve.Pattern{"c", "c"})
	for text, want := range map[string]string{
		"": "", "ac": "", "bce": "0:0 ", "acc bcd ace": "1:1 4:0 8:0 ", "012345678901234acd": "15:0 ",
	} {
		got := ""
		for at, pattern := range s.All([]byte(text)) {
			got += fmt.Sprint(at, ":", pattern, " ")
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}
