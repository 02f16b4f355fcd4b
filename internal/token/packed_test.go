package token_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"io"
	"net/url"
	"strings"
	"testing"
)

// The writers write to memory, which cannot fail.
func packed[W io.WriteCloser](newWriter func(io.Writer) W, text string) string {
	var out bytes.Buffer
	w := newWriter(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

func gz(text string) string { return packed(gzip.NewWriter, text) }

func zipped(texts ...string) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, text := range texts {
		file, _ := w.Create("file")
		_, _ = io.WriteString(file, text)
	}
	_ = w.Close()
	return out.String()
}

func tarred(text string) string {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	_ = w.WriteHeader(&tar.Header{Name: "file", Size: int64(len(text))})
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

// settings is long enough to be compressed, and not only stored.
func settings(value string) string { return strings.Repeat("token: "+value+"\n", 9) }

func TestATokenIsFoundInCompressedDataInBase64(t *testing.T) {
	data := gz(settings(bot))
	cases := table{"two follow each other": {raw(zipped(settings(bot))) + "\n" + raw(zipped(settings(user))), "BOT encoded, USER encoded"}}
	for name, text := range map[string]string{
		"gzip":                         b64(data),
		"zlib":                         "data=" + b64(packed(zlib.NewWriter, settings(bot))),
		"zip":                          b64(zipped("nothing", settings(bot))),
		"a Helm release":               "release: " + b64(b64(gz(`{"data":"`+b64(settings(bot))+`"}`))) + "\nkind: Secret",
		"a second member":              b64(gz("nothing\n") + data),
		"a packed file in a tar":       b64(gz(tarred(data))),
		"wrapped, with words around":   "data\n" + wrap(raw(data), 64, "\n  ") + "\nand so on",
		"a string in source code":      `x = (b"` + wrap(b64(data), 60, "\"\n    b\"") + `")`,
		"in a URL":                     "?s=" + url.QueryEscape(b64(data)),
		"in the middle of a word":      "v1" + b64(data),
		"an attachment that is quoted": "> " + wrap(b64(data), 76, "\r\n> "),
	} {
		cases[name] = [2]string{text, "BOT encoded"}
	}
	cases.run(t)
}

func TestCompressedDataThatCannotBeSearchedIsSaid(t *testing.T) {
	data, deep := gz(settings(user)), settings(user)
	for range 9 {
		deep = b64(gz(deep))
	}
	encrypted := []byte(zipped(settings(user)))
	encrypted[bytes.Index(encrypted, []byte("PK\x01\x02"))+8] |= 1 // a flag in the list of files
	for why, text := range map[string]string{
		"is encrypted":        b64(string(encrypted)),
		"is cut off":          b64(data[:len(data)-6]),
		"is damaged":          b64(data[:len(data)-8] + "checksum"),
		"more than 8 levels":  deep,
		"unpacks to more":     b64(gz(gz(strings.Repeat(" ", 20<<20)))),
		"read only in a file": b64("\xfd7zXZ\x00" + data),
	} {
		matches := checkedFind(t, text+" "+b64(gz(settings(bot))))
		if len(matches) < 2 || matches[len(matches)-1].Token.Reveal() != bot {
			t.Fatalf("%s: the data after it was not read: %v", why, matches)
		}
		if got := matches[len(matches)-2].Unread; got == nil || !strings.Contains(got.Error(), why) {
			t.Errorf("%s: got %v", why, got)
		}
	}
}

func TestAHashOrAPictureIsNoDamagedData(t *testing.T) {
	pixels := packed(zlib.NewWriter, strings.Repeat("\x00\x80", 9000))
	table{
		"a hash":    {"sha256=eJz" + strings.Repeat("fAk3", 10) + ",12", ""},
		"a picture": {b64("\x00\x00IDAT") + "\n" + b64(pixels[:len(pixels)-2]+"the next chunk"), ""},
	}.run(t)
}

func FuzzChangedCompressedDataGivesItsTokenOrIsSaid(f *testing.F) {
	f.Add(uint(30), byte(1), uint(500))
	f.Add(uint(12), byte(0), uint(40))
	f.Fuzz(func(t *testing.T, at uint, change byte, length uint) {
		const magic, shortest = 4, 33
		data := []byte(gz(settings(bot)))
		data[magic+at%uint(len(data)-magic)] ^= change
		text := b64(string(data[:min(max(length, shortest), uint(len(data)))]))
		for _, m := range checkedFind(t, text) {
			if m.Unread != nil || m.Token.Reveal() == bot {
				return
			}
		}
		t.Fatalf("%q passes for clean", text)
	})
}

func FuzzAnyDataInBase64GivesSpansInRange(f *testing.F) {
	for _, data := range []string{gz(bot), zipped(bot, gz(bot)), packed(zlib.NewWriter, bot), gz(tarred(gz(bot))), "BZh91AY&SY" + bot} {
		f.Add([]byte(data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if got := describe(t, b64(string(data))+" ! "+user); !strings.HasSuffix(got, "USER") {
			t.Fatalf("%q: %s", data, got)
		}
	})
}

func TestASignatureThatUnpacksToRepeatedBytesIsNothing(t *testing.T) {
	const signature = "L0mYKTC7KkIn/eJwy0CpEBeWoQWNhaaQAH+mfNrawPIUtStbodKG62ylzPADWtermcLI2mTcN6UGl6lOI63hbw=="
	if matches := finder.Find(`"signature":"` + signature + `"`); len(matches) > 0 {
		t.Errorf("got %v", matches[0].Unread)
	}
}
