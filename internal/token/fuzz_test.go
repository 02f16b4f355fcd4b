package token_test

import (
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"revoker/internal/token"
)

// randomToken returns a token of the usual shape.
func randomToken(r *rand.Rand) string {
	const letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
	some := func(from string, n int) (text string) {
		for range n {
			text += string(from[r.IntN(len(from))])
		}
		return text
	}
	return []string{
		"xoxb-" + some(letters[52:], 12) + "-" + some(letters[52:], 13) + "-" + some(letters, 24),
		"xoxp-1-2-3-" + some("0123456789abcdef", 32),
		"xoxe.xoxp-1-" + some(letters, 164),
		"hf_" + some(letters[:52], 34),
	}[r.IntN(4)]
}

// encode puts the text through up to four layers, of which two may be base64.
func encode(r *rand.Rand, text string) string {
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	if r.IntN(3) == 0 {
		at := r.IntN(len(text))
		text = text[:at] + pick("\x1b[m\x1b[K", "\x1b[38;5;1m") + text[at:]
	}
	for layer, inBase64 := 0, 0; layer < 4; layer++ {
		text = pick("", "a=", "key: ", "é ", "\n", `{"t":"`) + text + pick("", " ", `"}`, "\nOTHER=1\n", ", and so on")
		choice := r.IntN(6)
		switch {
		case choice == 0:
			text = url.QueryEscape(text)
			text = strings.ReplaceAll(text, "+", "%20")
		case choice == 1:
			text = strings.ReplaceAll(strconv.QuoteToASCII(text), "/", `\/`)
		case choice <= 3 && inBase64 < 2:
			encoding := []*base64.Encoding{base64.StdEncoding, base64.RawStdEncoding, base64.URLEncoding, base64.RawURLEncoding}[r.IntN(4)]
			width := []int{60, 64, 70, 76, 1 << 20}[r.IntN(5)]
			text = wrap(encoding.EncodeToString([]byte(text)), width, pick("\n", "\r\n", "\n    ", `\n`))
			inBase64++
		}
	}
	return text
}

func FuzzATokenIsFoundThroughAnyLayersAndNothingElseIs(f *testing.F) {
	for seed := range uint64(20) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		r := rand.New(rand.NewPCG(seed, 0))
		for range 200 {
			value := randomToken(r)
			text := encode(r, value)
			matches := checkedFind(t, text)
			if len(matches) != 1 || matches[0].Token.Reveal() != value || matches[0].Masked || matches[0].Inside {
				t.Fatalf("%q\n got: %s\nwant: %s", text, describe(t, text), value)
			}
			if rest := text[:matches[0].Start] + "!" + text[matches[0].End:]; len(finder.Tokens(rest)) > 0 {
				t.Fatalf("%q: the token is still there without its span", text)
			}
		}
	})
}

func FuzzNoPartOfAWrappedTokenIsUsual(f *testing.F) {
	for seed := range uint64(10) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		r := rand.New(rand.NewPCG(seed, 0))
		for range 200 {
			value := randomToken(r)
			text := wrap(strings.Repeat(" ", r.IntN(40))+value, 40+r.IntN(100), []string{"\n", "\r\n  ", "\n# "}[r.IntN(3)]) + " --quiet\n"
			for _, m := range checkedFind(t, text) {
				if m.Shape == token.Usual && m.Token.Reveal() != value {
					t.Fatalf("%q: %s", text, describe(t, text))
				}
			}
		}
	})
}

func FuzzAnyTextGivesSpansInRangeAndHidesNoLaterToken(f *testing.F) {
	for _, text := range []string{b64(wide(bot)), wrap(rotating, 7, "\\\n"), "xoxd-%25%32", "\x1b[?xoxb-\\u00", raw(raw(model)) + "\nab"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		checkedFind(t, text)
		if got := describe(t, text+" \n\n "+user); !strings.HasSuffix(got, "USER") {
			t.Fatalf("%q: %s", text, got)
		}
	})
}

// The speed must be about the same for both sizes.
func BenchmarkHostileText(b *testing.B) {
	for _, unit := range []string{
		"A", "xoxb-", "axoxb-", "hf_", "xoxb-1\n", "xoxe-1-" + wrap(rotating[12:], 3, "\n") + " ", "\\", "%25", "\x1b[1", " \n",
		"a\n", "a\x00", b64("xoxb-1 "), "Vm0wd2QyUXlVWGxW\x80",
	} {
		for _, size := range []int{64 << 10, 1 << 20} {
			text := strings.Repeat(unit, size/len(unit))
			b.Run(fmt.Sprintf("%.8q/%d", unit, size), func(b *testing.B) {
				b.SetBytes(int64(len(text)))
				for b.Loop() {
					finder.Find(text)
				}
			})
		}
	}
}
