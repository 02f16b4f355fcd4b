package scan_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/zlib"
	"encoding/hex"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"revoker/internal/provider/all"
	"revoker/internal/scan"
)

// tarOf and zipOf take names and contents in turn.
func tarOf(files ...string) string {
	var out bytes.Buffer
	writer := tar.NewWriter(&out)
	for i := 0; i < len(files); i += 2 {
		_ = writer.WriteHeader(&tar.Header{Name: files[i], Size: int64(len(files[i+1]))})
		_, _ = io.WriteString(writer, files[i+1])
	}
	_ = writer.Close()
	return out.String()
}

func zipOf(files ...string) string {
	var out bytes.Buffer
	writer := zip.NewWriter(&out)
	for i := 0; i < len(files); i += 2 {
		header := &zip.FileHeader{Name: files[i], Method: zip.Deflate}
		if files[i] == "encrypted" {
			header.Flags = 1
		}
		entry, _ := writer.CreateHeader(header)
		_, _ = io.WriteString(entry, files[i+1])
	}
	_ = writer.Close()
	return out.String()
}

func gitObject(content string) string {
	var out bytes.Buffer
	writer := zlib.NewWriter(&out)
	_, _ = io.WriteString(writer, "blob 99\x00"+content)
	_ = writer.Close()
	return out.String()
}

func noise(size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return string(data)
}

func TestArchivesAreReadAndWhatCannotBeOpenedIsNamed(t *testing.T) {
	bzipped, _ := hex.DecodeString("425a6839314159265359ec388eff0000095980001000023c003309804020002" +
		"29b5327a43ca100002ec89ad9e348a6283f8bb9229c2848761c477f80")
	deep := one
	for range 8 {
		deep = zipped(deep)
	}
	log := zipped(one + "\n" + noise(9000))
	bomb := zipped(strings.Repeat(zipped(strings.Repeat(" ", 8<<20)), 2000))
	for name, c := range map[string][2]string{
		"gzip is in a tar in gzip": {zipped(tarOf("a.gz", zipped("x\nxoxb-1****"), "b", one)), "$1, slack withheld at file!a.gz:2"},
		"zip is in zip": {
			zipOf("lib/a.jar", zipOf("b", "xoxb-1****"), "c", one), "$1, slack withheld at file!lib/a.jar!b:1",
		},
		"a large zip comes from a pipe": {zipOf("a", noise(5<<20), "b", one), "$1"},
		"it is bzip2":                   {string(bzipped), "$1"},
		"it is an object of Git":        {gitObject(zipped(one)), "$1"},
		"a text begins like zlib":       {"x^2 + 1 " + one, "$1"},
		"one tar follows another":       {tarOf("a", one) + tarOf("b", zipped(two)), "$1 $2"},
		"it is eight levels deep":       {deep, "$1"},
		"it is nine levels deep":        {zipped(deep), "file: it is packed more than 8 levels deep"},
		"a bomb comes before a token": {
			zipOf("bomb", bomb, "b", one), "$1, file!bomb: it unpacks to more than 256 MiB plus 200 times the input's size",
		},
		"an entry is encrypted":        {zipOf("encrypted", two, "b", one), "$1, file!encrypted: it is encrypted"},
		"an entry is lz4":              {tarOf("a\x1b.lz4", "\x04\x22\x4d\x18", "b", one), "$1, file!a?.lz4: it is compressed with lz4"},
		"an entry is named as a token": {tarOf(two, "\x28\xb5\x2f\xfd"), "file![redacted]: it is cut off"},
		"a PDF has a plain token":      {"%PDF-1.7\n" + one, "$1, file: it is a PDF"},
		"it is UTF-32":                 {"\xff\xfe\x00\x00x\x00\x00\x00", "file: it is UTF-32"},
		"gzip is cut off":              {log[:len(log)/2], "$1, file: it is cut off"},
		"tar is cut off in a file": {
			tarOf("a", one, "b", two)[:3*512+15], "$1, slack withheld at file!b:1, file!b: it is cut off, file: it is cut off",
		},
		"tar is cut off between files": {tarOf("a", one, "b", two)[:2*512], "$1, file: it is cut off"},
		"zip is cut off":               {zipOf("a", one)[:50], "file: it is a zip archive that is cut off or damaged"},
	} {
		if got := describe(read(c[0])); got != fill(c[1]) {
			t.Errorf("%s:\n got: %s\nwant: %s", name, got, fill(c[1]))
		}
	}
}

func TestADirectoryIsReadWithoutLeavingIt(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, content := range map[string]string{
		"outside": bot, "dir/.env": one, "dir/sub/a.zip": zipOf("b", two), "dir/empty": "",
		"dir/.git/objects/pack/p.pack": "PACK\x00\x00\x00\x02",
	} {
		if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for name, target := range map[string]string{
		"dir/out": "../outside", "dir/loop": ".", "dir/in": ".env", "dir/dangling": "nothing", "link": "dir",
	} {
		if err := os.Symlink(target, name); err != nil {
			t.Fatal(err)
		}
	}
	for _, path := range []string{"dir", "link"} {
		f := scan.Results{Providers: all.Providers.Only("slack")}
		if f.ScanPath(path) == nil || f.ScanPath("missing") == nil {
			t.Error("what could not be read gave no error")
		}
		want := fill("$1 $2, " + path + "/.git/objects/pack/p.pack: it is a pack of Git objects that is cut off or damaged, missing: no such file or directory")
		if got := describe(&f); got != want || f.Files != 3 || f.Leaks[1].Position.String() != path+"/sub/a.zip!b:1" {
			t.Errorf("%d files\n got: %s\nwant: %s", f.Files, got, want)
		}
	}
}

func FuzzADamagedArchiveEndsWithoutAPanic(f *testing.F) {
	for _, archive := range []string{tarOf("a", zipped(one)), zipOf("a", tarOf("b", two)), gitObject(one)} {
		f.Add(archive)
	}
	f.Fuzz(func(_ *testing.T, archive string) { read(archive) })
}
