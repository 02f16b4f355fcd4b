package main

import (
	"bufio"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"revoker/internal/provider/all"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// logBytesPerSecret makes the log 500 MB with the default of -secrets.
const logBytesPerSecret = 50_000

// prefixes is what grep looks for: the beginnings of all four providers' tokens.
const prefixes = `xox[a-z]-|xapp-|gh[pousr]_|github_pat_|glpat-|hf_`

// leak times the command on input with no token in it, so that nothing is sent and only the reading counts.
func (b *bench) leak() {
	revoker, path := b.build("./cmd/revoker")[0], filepath.Join(b.dir, "log.json")
	defer os.Remove(path)
	server := httptest.NewServer(must(trial.New(sandbox.New(), nil)).Routes()) // the command looks for a stack, and records its run
	defer server.Close()
	env := trial.Env(server.URL)
	env["LC_ALL"], env["REVOKER_PROVIDERS"] = "C", strings.Join(all.Providers.Names(), ",")
	heading("input", "revoker leak", "grep", "ratio", "processor time", "peak memory")
	for _, size := range []int{*count * logBytesPerSecret / 10, *count * logBytesPerSecret} {
		writeLog(path, size)
		compare(fmt.Sprintf("log, %d MB", size/1e6), env, revoker, path, 1, "-E", prefixes)
		compare(fmt.Sprintf("log, %d MB, grep for Slack alone", size/1e6), env, revoker, path, 1, "-E", "xox[a-z]-|xapp-")
	}

	generated := filepath.Join(b.dir, "packages")
	defer os.RemoveAll(generated)
	writeFolder(generated, *count*filesPerSecret)
	compare("generated folder, "+sizeOf(generated), env, revoker, generated, 0, "-rE", prefixes)
	if *folder != "" {
		compare(filepath.Base(*folder)+", "+sizeOf(*folder), env, revoker, *folder, anyMatches, "-rE", prefixes)
	}
}

// compare prints the best of a few runs, since the input must be in the page cache and other programs may be running.
func compare(name string, env map[string]string, revoker, path string, grepCode int, grepArgs ...string) {
	var ours, grep timing
	for range min(*runs, 5) {
		ours = ours.best(timeCommand(env, 0, revoker, "leak", "--dry-run", path))
		grep = grep.best(timeCommand(env, grepCode, slices.Concat([]string{"grep"}, grepArgs, []string{path})...))
	}
	ratio := float64(ours.wall) / float64(grep.wall)
	row(name, ours.wall.Round(time.Millisecond), grep.wall.Round(time.Millisecond),
		fmt.Sprintf("%.1f", ratio), ours.cpu.Round(time.Millisecond), fmt.Sprintf("%.0f MiB", ours.peak))
}

// writeLog writes what a service logs: ids, UUIDs and paths on every line, and on some of them
// URL escapes, quoted JSON, a stack trace, colours, base64 of text and of random bytes, and the providers' names.
func writeLog(path string, size int) {
	file := must(os.Create(path))
	defer file.Close()
	out, source := bufio.NewWriter(file), rand.NewChaCha8([32]byte{})
	r := rand.New(source)
	random := func(n int) []byte {
		data := make([]byte, n)
		must(source.Read(data))
		return data
	}
	details := []func() string{
		func() string { return `"msg":"request completed"` },
		func() string { return `"msg":"cache miss, reading from the next replica"` },
		func() string { return fmt.Sprintf(`"msg":"posted to Slack","channel":"C%08X"`, r.Uint32()) },
		func() string { return fmt.Sprintf(`"msg":"query took %d ms","table":"order_items"`, r.IntN(900)) },
		func() string {
			return fmt.Sprintf(`"url":"https://example.com/login?next=%%2Fexports%%2F%d&q=a%%20b"`, r.Uint32())
		},
		func() string {
			return fmt.Sprintf(`"body":"{\"id\":%d,\"state\":\"open\",\"tags\":[\"a\"]}"`, r.Uint32())
		},
		func() string {
			return `"error":"context deadline exceeded\n\tgithub.com/acme/shop/db.Query\n\t/src/db/query.go:88"`
		},
		func() string { return `"msg":"\u001b[32mOK\u001b[0m health check"` },
		func() string { return fmt.Sprintf(`"signature":"%s"`, base64.StdEncoding.EncodeToString(random(64))) },
		func() string {
			cursor := fmt.Appendf(nil, `{"after":"%x","limit":100}`, random(12))
			return fmt.Sprintf(`"cursor":"%s"`, base64.RawURLEncoding.EncodeToString(cursor))
		},
	}
	const line = `{"time":"%s","level":"info","request_id":"%s","trace_id":"%x","path":"/api/v1/users/%d/orders","status":200,%s}` + "\n"
	at := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	for written := 0; written < size; {
		id := random(32)
		uuid := fmt.Sprintf("%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:16])
		user := r.Uint32()
		detail := details[r.IntN(len(details))]()
		written += must(fmt.Fprintf(out, line, at.Format("2006-01-02T15:04:05.000Z"), uuid, id[16:], user, detail))
		at = at.Add(7 * time.Millisecond)
	}
	must(0, out.Flush())
}
