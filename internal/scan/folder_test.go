package scan_test

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"revoker/internal/flow"
	"revoker/internal/provider/all"
	"revoker/internal/scan"
)

// writeFolder makes the files in a new working directory.
func writeFolder(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

// numberedTokens returns a line for each of n different tokens.
func numberedTokens(first, n int) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, "\"xoxb-%d-fake\"\n", first+i)
	}
	return text.String()
}

func excluding(t *testing.T, patterns ...string) *scan.Results {
	t.Helper()
	globs, err := scan.ParseGlobs(patterns)
	if err != nil {
		t.Fatal(err)
	}
	return &scan.Results{Providers: all.Providers, Exclude: globs}
}

func filesWithLeaks(f *scan.Results) string {
	var names []string
	for _, leak := range f.Leaks {
		names = append(names, filepath.ToSlash(leak.Position.File))
	}
	return strings.Join(names, " ")
}

func TestAGlobLeavesOutWhatItNamesAndNothingElse(t *testing.T) {
	names := strings.Fields("r/a.pdf r/build r/docs/b.pdf r/docs/deep/c.pdf r/src/build/d r/src/docs/e.pdf")
	files := map[string]string{}
	for i, name := range names {
		files[name] = numberedTokens(i, 1)
	}
	writeFolder(t, files)
	absolute, err := filepath.Abs("r/docs")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		pattern, left string
		count         int
	}{
		{"*.pdf", "r/a.pdf r/docs/b.pdf r/docs/deep/c.pdf r/src/docs/e.pdf", 4},
		{"{a,b}.pdf", "r/a.pdf r/docs/b.pdf", 2},
		{"build", "r/build r/src/build/d", 2},
		{"build/", "r/src/build/d", 1},
		{"/build", "r/build", 1},
		{"./build", "r/build", 1},
		{"docs/*.pdf", "r/docs/b.pdf", 1},
		{"r/docs/*.pdf", "r/docs/b.pdf", 1},
		{"docs/**/*.pdf", "r/docs/b.pdf r/docs/deep/c.pdf", 2},
		{"**/docs/*.pdf", "r/docs/b.pdf r/src/docs/e.pdf", 2},
		{"docs/**", "r/docs/b.pdf r/docs/deep/c.pdf", 1},
		{absolute, "r/docs/b.pdf r/docs/deep/c.pdf", 1},
		{"pdf", "", 0},
	} {
		f := excluding(t, c.pattern)
		err := f.ScanPath("r")
		want := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(strings.Fields(c.left), name) })
		if got := filesWithLeaks(f); err != nil || got != strings.Join(want, " ") || f.Excluded != c.count {
			t.Errorf("%s: read %s, excluded %d, %v", c.pattern, got, f.Excluded, err)
		}
	}
}

func TestAGlobLeavesOutFilesInArchivesToo(t *testing.T) {
	for kind, pack := range map[string]func(...string) string{"tar": tarOf, "zip": zipOf} {
		f := excluding(t, "*.pdf", "node_modules/", "docs/old")
		archive := pack("a/b.pdf", "%PDF-1.7", "./a/node_modules/c/d", one, "docs/old/e", one, "a/docs/old", two)
		if err := f.Scan("x", strings.NewReader(archive)); err != nil || filesWithLeaks(f) != "x!a/docs/old" || f.Excluded != 3 {
			t.Errorf("%s: read %q, excluded %d, %v", kind, filesWithLeaks(f), f.Excluded, err)
		}
	}
}

func TestAGlobForHiddenFilesDoesNotNameTheWorkingDirectory(t *testing.T) {
	writeFolder(t, map[string]string{".env": one, "log": two})
	f := excluding(t, ".*")
	if err := f.ScanPath("."); err != nil || filesWithLeaks(f) != "log" {
		t.Errorf("read %q, %v", filesWithLeaks(f), err)
	}
}

func TestAnEmptyOrMalformedGlobIsRefused(t *testing.T) {
	for _, pattern := range []string{"", " ", "/", "[a", "{a,b", "!keep", bot + "["} {
		_, err := scan.ParseGlobs([]string{"*.pdf", pattern})
		if err == nil || strings.Contains(err.Error(), bot) {
			t.Errorf("%q: got %v", pattern, err)
		}
	}
}

func TestALinkOutOfAFolderOrToNowhereIsCountedAndNotFollowed(t *testing.T) {
	writeFolder(t, map[string]string{"r/log": one, "outside/log": two})
	for name, target := range map[string]string{
		"r/in": "log", "r/file": "../outside/log", "r/folder": "../outside", "r/dangling": "nothing", "r/circle": "circle",
	} {
		if err := os.Symlink(target, name); err != nil {
			t.Fatal(err)
		}
	}
	f := excluding(t)
	if err := f.ScanPath("r"); err != nil || filesWithLeaks(f) != "r/log" || f.SkippedLinks != 4 {
		t.Errorf("read %q, skipped %d, %v", filesWithLeaks(f), f.SkippedLinks, err)
	}
}

func TestAFolderGivesTheSameFindingsOnAnyNumberOfCores(t *testing.T) {
	// The first file is slow, and the others have more to report than may wait for it.
	files := map[string]string{"000": strings.Repeat("a line of a log\n", 300_000) + numberedTokens(0, 1)}
	for i := 1; i < 60; i++ {
		files[fmt.Sprintf("%03d", i)] = numberedTokens(i*300, i*30) + "a xoxb-12****\n"
		files[fmt.Sprintf("%03d.pdf", i)] = "%PDF-1.7"
	}
	writeFolder(t, files)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	alone := excluding(t)
	_ = alone.ScanPath(".") // it is in Unreadable too
	if got := alone.Leaks[0].Position.String(); got != "000:300001" || alone.UnusableCount != 59 || alone.UnreadableCount != 59 {
		t.Fatalf("got %s, %d unusable and %d unreadable", got, alone.UnusableCount, alone.UnreadableCount)
	}

	runtime.GOMAXPROCS(8)
	together := excluding(t)
	var progress []int
	together.Progress = func(done, total int) { progress = append(progress, total-done) }
	_ = together.ScanPath(".")
	sameDoubts := slices.Equal(alone.Unusable, together.Unusable) && slices.Equal(alone.Unreadable, together.Unreadable)
	if !slices.Equal(alone.Leaks, together.Leaks) || !sameDoubts || alone.Bytes != together.Bytes {
		t.Error("the findings differ")
	}
	if len(progress) != len(files) || progress[len(progress)-1] != 0 {
		t.Errorf("files left at each step: %v", progress)
	}
}

func TestReadingStopsAtTheTokenThatPassesTheLimit(t *testing.T) {
	f := read(numberedTokens(0, scan.MaxTokens), numberedTokens(0, 10))
	if f.TooMany != nil || len(f.Leaks) != scan.MaxTokens {
		t.Fatalf("at the limit: got %d tokens and %v", len(f.Leaks), f.TooMany)
	}
	rest := strings.NewReader("\n" + numberedTokens(scan.MaxTokens, 500_000))
	err := f.Scan("more", rest)
	if err == nil || fmt.Sprint(f.TooMany) != "more:2" || len(f.Leaks) != scan.MaxTokens || rest.Len() == 0 {
		t.Errorf("past the limit: got %d tokens, %v and %v, with %d bytes unread", len(f.Leaks), f.TooMany, err, rest.Len())
	}
}

func TestTokensOfAProviderThatIsOffPassNoLimit(t *testing.T) {
	f := scan.Results{Providers: all.Providers.Only("github")}
	err := f.Scan("log", strings.NewReader(numberedTokens(0, scan.MaxTokens+5)+classic))
	if err != nil || len(f.Leaks) != 1 || f.Off[0].Count != scan.MaxTokens+5 {
		t.Errorf("got %d tokens, %v and %v", len(f.Leaks), f.Off, err)
	}
}

type panickingReader struct{}

func (panickingReader) Read([]byte) (int, error) { panic("could not read " + bot) }

func TestAPanicWhileReadingReachesTheCallerWithNoToken(t *testing.T) {
	in := io.MultiReader(strings.NewReader(strings.Repeat("a line\n", 200_000)), panickingReader{})
	err := flow.Catch(func() { _ = excluding(t).Scan("log", in) })
	if err == nil || err.Error() != "could not read [redacted]" {
		t.Errorf("got %v", err)
	}
}
