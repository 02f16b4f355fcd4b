package token_test

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"revoker/internal/provider/all"
)

// whole is put together here, so that no scanner takes it for a token.
var whole = "xox" + "b-1234567890-2345678901-" + strings.Repeat("Fake0Tok", 3)

// readAll returns the tokens in a text, and then why anything was not read.
func readAll(text string) (found []string) {
	for _, m := range all.Providers.Finder.Find(text) {
		switch {
		case m.Unread != nil:
			found = append(found, "unread")
		case !m.Inside && !m.Token.IsZero():
			found = append(found, m.Token.Reveal())
		}
	}
	return slices.Compact(found)
}

func compressedWith[W io.WriteCloser](open func(io.Writer) W, text string) []byte {
	var out bytes.Buffer
	w := open(&out)
	_, _ = io.WriteString(w, text) // a buffer does not fail
	_ = w.Close()
	return out.Bytes()
}

func TestATokenIsReadAsAPersonSeesItWhereverMarkupSplitsIt(t *testing.T) {
	for name, between := range map[string]string{
		"Word":                   `</w:t></w:r><w:proofErr w:type="spellStart"/><w:r w:rsidR="00A1"><w:rPr><w:b/></w:rPr><w:t xml:space="preserve">`,
		"Word, indented":         "</w:t>\n  </w:r>\n  <w:r>\n    <w:t>",
		"Word, a tracked change": "</w:t></w:r><w:del><w:r><w:delText>typo</w:delText></w:r></w:del><w:r><w:t>",
		"Excel":                  `</t></r><r><rPr><b/><sz val="11"/><rFont val="Calibri"/></rPr><t>`,
		"OpenDocument":           `</text:span><text:span text:style-name="T2">`,
		"HTML":                   `</SPAN><wbr><!-- --><mark class="hit">`,
		"HTML in JSON":           `\u003c/b\u003e\u003ci\u003e`,
		"a soft hyphen":          "&shy;",
		"a space of no width":    "&#x200B;",
	} {
		for at := 1; at < len(whole); at++ {
			text := "<p><span>" + whole[:at] + between + whole[at:] + "</span></p><p>Next</p>"
			if got := readAll(text); !slices.Equal(got, []string{whole}) {
				t.Errorf("%s, split at %d: got %q", name, at, got)
			}
		}
	}
}

func TestWhatEndsAWordInMarkupAndWhatItsTagsHold(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		want []string
	}{
		"a paragraph":          {"<w:t>xox</w:t></w:r></w:p><w:p><w:r><w:t>" + whole[3:], nil},
		"a cell":               {"<t>xox</t></si><si><t>" + whole[3:], nil},
		"a line break":         {"xox<br>" + whole[3:], nil},
		"a space between tags": {"<b>xox</b> <b>" + whole[3:], nil},
		"a placeholder":        {"hf_<name>AbCdEfGhIjKlMnOpQrStUvWxYzAbCdEfGh", nil},
		"a word after it":      {"<code>" + whole + "</code>s", []string{whole}},
		"an attribute":         {`see<a href="/?t=` + whole + `">here</a>`, []string{whole}},
		"entities":             {strings.ReplaceAll(whole, "-", "&#45;"), []string{whole}},
		"Word's own hyphen":    {strings.ReplaceAll(whole, "-", "</w:t><w:noBreakHyphen/><w:t>"), []string{whole}},
	} {
		if got := readAll(c.text); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestHexAndCompressedDataInPiecesAreReadOrNamed(t *testing.T) {
	answer := `{"ok":true,"access_token":"` + whole + `","scope":"` + strings.Repeat("chat:write,", 20) + `"}`
	zipped, deflated := compressedWith(gzip.NewWriter, answer), compressedWith(zlib.NewWriter, answer)
	inHex, in64 := hex.EncodeToString, base64.StdEncoding.EncodeToString
	pieces := func(encode func([]byte) string, gap string) string {
		return `["` + encode(zipped[:10]) + gap + encode(zipped[10:60]) + gap + encode(zipped[60:]) + `"]`
	}
	for name, c := range map[string]struct{ text, want string }{
		"hex":                        {inHex([]byte(answer)), whole},
		"capitals, after a digit":    {"a" + strings.ToUpper(inHex([]byte(whole))), whole},
		"PostgreSQL's":               {`\x` + inHex([]byte(whole)), whole},
		"base64 in hex":              {"0x" + inHex([]byte(in64([]byte(answer)))), whole},
		"gzip":                       {`"` + inHex(zipped) + `"`, whole},
		"zlib":                       {inHex(deflated), whole},
		"hex in pieces":              {pieces(inHex, `","`), whole},
		"base64 in pieces":           {pieces(in64, `", "`), whole},
		"pieces on lines":            {pieces(in64, "\",\n    \""), whole},
		"gzip that is cut off":       {inHex(zipped[:25]), "unread"},
		"a piece is missing":         {`["` + in64(zipped[:10]) + `","` + in64(zipped[50:]) + `"]`, "unread"},
		"a hash that begins as zlib": {"789c" + fmt.Sprintf("%x", sha256.Sum256(nil))[4:], ""},
	} {
		if got := strings.Join(readAll(c.text), " "); got != c.want {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestHashesRaiseNoAlarm(t *testing.T) {
	var lock strings.Builder
	for n := range 100_000 {
		fmt.Fprintf(&lock, "\"%x\",\n", sha256.Sum256(fmt.Append(nil, n)))
	}
	if got := readAll(lock.String()); got != nil {
		t.Errorf("got %q", got)
	}
}

func FuzzMarkupAndHex(f *testing.F) {
	f.Add("a<b>c&#45;<!-- x -->d", uint8(9))
	f.Add(`["1f8b0800000000000003","`+strings.Repeat("ab", 30)+`"]`, uint8(0))
	f.Add(`"H4sIAAAAAAAAAw==",`+"\n- "+strings.Repeat("q1ZK", 12), uint8(3))
	f.Fuzz(func(t *testing.T, before string, at uint8) {
		cut := 1 + int(at)%(len(whole)-1)
		for _, form := range []string{whole[:cut] + "</b><i>" + whole[cut:], hex.EncodeToString([]byte(whole))} {
			text := before + "\n\n) --> ) " + form + " ."
			for _, m := range all.Providers.Finder.Find(text) {
				if m.Start < 0 || m.Start >= m.End || m.End > len(text) {
					t.Fatalf("a match from %d to %d in %q", m.Start, m.End, text)
				}
			}
			if !slices.Contains(readAll(text), whole) {
				t.Fatalf("it was missed in %q", text)
			}
		}
	})
}
