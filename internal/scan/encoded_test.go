package scan_test

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"revoker/internal/scan"
)

// oneOfEach has a token of each provider, put together at run time.
var oneOfEach = []string{bot, classic, "glpat-" + strings.Repeat("fAk3", 5), "hf_" + strings.Repeat("fA", 17)}

// wouldSend reports whether the value is among the leaks, or is the beginning that is sent with one.
func wouldSend(f *scan.Results, value string) bool {
	return slices.ContainsFunc(f.Leaks, func(leak scan.Leak) bool {
		return leak.Token.Reveal() == value || leak.Token.Beginning().Reveal() == value
	})
}

func wantOneOfEach(t *testing.T, name string, data []byte) {
	t.Helper()
	f := read(string(data))
	for _, value := range oneOfEach {
		if !wouldSend(f, value) {
			t.Errorf("%s: %s is not among %s", name, value, describe(f))
		}
	}
}

func TestTokensAreFoundInWhatPythonWrites(t *testing.T) {
	const start = "import marshal, pickle, plistlib, sys\nt = sys.argv[1:]\nsys.stdout.buffer.write(%s)"
	for _, making := range []string{
		`marshal.dumps(compile("".join(f"A{i} = {v!r}\nB{i} = 'a/{i}'\n" for i, v in enumerate(t)), "app.py", "exec"))`,
		`marshal.dumps(t)`, `pickle.dumps(t, 0)`, `pickle.dumps(t, 2)`, `pickle.dumps(t, 5)`, `plistlib.dumps(t, fmt=plistlib.FMT_BINARY)`,
	} {
		args := append([]string{"-c", fmt.Sprintf(start, making)}, oneOfEach...)
		data, err := exec.CommandContext(t.Context(), "python3", args...).Output()
		if err != nil {
			t.Fatal(making, err)
		}
		wantOneOfEach(t, making, data)
	}
}

func TestTokensAreFoundInAGoProgram(t *testing.T) {
	dir := t.TempDir()
	source := fmt.Sprintf("package main\nfunc main() { for _, t := range %#v { println(t) } }\n", oneOfEach)
	if err := os.WriteFile(filepath.Join(dir, "main.go"), []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	build := exec.CommandContext(t.Context(), "go", "build", "-o", "program", "main.go")
	build.Dir = dir
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	data, err := os.ReadFile(filepath.Join(dir, "program"))
	if err != nil {
		t.Fatal(err)
	}
	wantOneOfEach(t, "a Go program", data)
}

// helmRelease returns a release with so many bytes that do not shrink, and then a token.
func helmRelease(size int) string {
	noise := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise) // it never fails
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	fmt.Fprintf(w, "%x %s\n", noise, bot)
	_ = w.Close() // it writes to memory
	encode := base64.StdEncoding.EncodeToString
	return "release: " + encode([]byte(encode(packed.Bytes())))
}

func TestCompressedDataInBase64IsReadAcrossChunks(t *testing.T) {
	const chunk = 256 << 10
	for _, size := range []int{100, 20 << 10, 700 << 10} {
		release := helmRelease(size)
		for _, lines := range []int{0, chunk + 32<<10 - 100, chunk + 32<<10 + 100} {
			before := strings.Repeat("\n", lines)
			f := read(before + release + strings.Repeat("\n", chunk))
			if got := describe(f); got != "BOT" || f.Leaks[0].Position.Line != lines+1 {
				t.Errorf("%d bytes after %d lines: got %s in %v", size, lines, got, f.Leaks)
			}
			want := fmt.Sprintf("file: on line %d, compressed data in base64 or hex is cut off", lines+1)
			if got := describe(read(before + release[:len(release)/2])); got != want {
				t.Errorf("half of %d bytes after %d lines: got %s", size, lines, got)
			}
		}
	}
}

func TestAReportThatWithholdsATokenThatNoCallRevokesIsNotClean(t *testing.T) {
	for _, rule := range []string{
		"gitlab-rrt", "gitlab-ptt", "gitlab-deploy-token", "gitlab-cicd-job-token", "gitlab-runner-authentication-token-routable",
		"gitlab-oauth-app-secret", "gitlab-feature-flag-client-token", "huggingface-organization-api-token",
	} {
		if f := read(`{"RuleID":"` + rule + `","Secret":"REDACTED"}`); f.UnusableCount != 1 {
			t.Errorf("%s: got %q", rule, describe(f))
		}
	}
}
