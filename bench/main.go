// Command bench measures the built function beside its peers, on loopback, and prints the tables of docs/internals/performance.md.
// Run it from the project's root, on Linux, with python3 and boto3 installed. Name parts to run only those.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

var (
	runs   = flag.Int("runs", 21, "starts to take each median of")
	count  = flag.Int("secrets", 10000, "the larger number of secrets")
	folder = flag.String("folder", "", "a real folder with no token in it, for the part leak to read too")
)

// A bench has the commands that start each function.
type bench struct {
	dir                           string
	revoker, plain, empty, python []string
}

func main() {
	flag.Parse()
	b := &bench{dir: must(os.MkdirTemp("", "revoker-bench"))}
	defer os.RemoveAll(b.dir)
	b.revoker, b.plain, b.empty = b.build("./cmd/lambda"), b.build("./bench/plain"), b.build("./bench/empty")
	// The interpreter itself, since a version manager's shim would add its own start-up.
	python := output(exec.Command("python3", "-c", "import sys; print(sys.executable)"))
	b.python = []string{strings.TrimSpace(python), "bench/baseline.py"}

	for _, part := range []struct {
		name string
		run  func()
	}{
		{"start", b.start}, {"scale", b.scale}, {"limits", limits}, {"places", b.places},
		{"oversized", b.oversized}, {"leak", b.leak}, {"cli", b.cli},
	} {
		if flag.NArg() == 0 || slices.Contains(flag.Args(), part.name) {
			part.run()
		}
	}
}

// build builds as the Makefile does.
func (b *bench) build(pkg string) []string {
	binary := filepath.Join(b.dir, filepath.Base(pkg))
	command := exec.Command("go", "build", "-trimpath", "-tags", "lambda.norpc", "-ldflags", "-s -w", "-o", binary, pkg)
	command.Env = append(os.Environ(), "CGO_ENABLED=0")
	output(command)
	return []string{binary}
}

func limits() {
	heading("workspaces", "until the last deletion", "the limits allow", "ratio", "calls to auth.revoke")
	relay("-run=ManySecrets", fmt.Sprint("-secrets=", *count))
}

// relay prints the rows of a load test, since virtual time is to be had only in a test.
func relay(which, size string) {
	test := exec.Command("go", "test", "./test/load", "-v", "-count=1", "-timeout=0", which, size)
	for line := range strings.Lines(output(test)) {
		if i := strings.Index(line, "|"); i >= 0 {
			fmt.Print(line[i:])
		}
	}
}

func output(command *exec.Cmd) string {
	text, err := command.CombinedOutput()
	if err != nil {
		log.Panicf("%s: %v\n%s", command, err, text)
	}
	return string(text)
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return value
}

func heading(columns ...any) {
	fmt.Println()
	row(columns...)
	row(slices.Repeat([]any{"---"}, len(columns))...)
}

func row(cells ...any) {
	for _, cell := range cells {
		fmt.Print("| ", cell, " ")
	}
	fmt.Println("|")
}
