//go:build e2e

// Package pastbugs shows that the simulation still finds bugs that revoker once had.
// Each is put back by a small change, which the compiler gets as an overlay. No file is touched.
package pastbugs

import (
	"encoding/json"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var search = flag.Int("search", 0, "if a bug's seed no longer shows it, look through this many others for one that does")

// A bug is put back by writing `was` in the place of `is`, which stands once in the product.
type bug struct {
	name    string
	is, was string
	seed    int
	breaks  string // a pattern for the simulation's complaint
}

func TestTheSimulationStillFindsPastBugs(t *testing.T) {
	sources := readSources(t)
	for _, b := range bugs {
		t.Run(b.name, func(t *testing.T) {
			t.Parallel()
			simulation := b.build(t, sources)
			if b.firstShownBy(simulation, b.seed, 1) != "" {
				return
			}
			t.Errorf("seed %d does not show it. With -search %d, the seed to put into the list is %q.",
				b.seed, *search, b.firstShownBy(simulation, 0, *search))
		})
	}
}

// readSources returns the product's files by their paths.
func readSources(t *testing.T) map[string]string {
	sources := map[string]string{}
	root, _ := filepath.Abs("../../internal")
	err := filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		text, err := os.ReadFile(path)
		sources[path] = string(text)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return sources
}

// build returns the path of a simulation whose product has the bug.
func (b bug) build(t *testing.T, sources map[string]string) string {
	folder := t.TempDir()
	changed, overlay, simulation := folder+"/changed.go", folder+"/overlay.json", folder+"/simulation"
	replace, places := map[string]string{}, 0
	for path, text := range sources {
		if strings.Contains(text, b.is) {
			places += strings.Count(text, b.is)
			replace[path] = changed
			write(t, changed, strings.Replace(text, b.is, b.was, 1))
		}
	}
	if places != 1 {
		t.Fatalf("the product has %q in %d places; write the change for today's code", b.is, places)
	}
	text, _ := json.Marshal(map[string]any{"Replace": replace})
	write(t, overlay, string(text))
	printed, err := exec.CommandContext(t.Context(), "go", "test", "-c", "-vet=off", "-overlay", overlay, "-o", simulation, "../simulation").CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, printed)
	}
	return simulation
}

func write(t *testing.T, path, text string) {
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// firstShownBy returns the first of the seeds whose run breaks the promise that the bug did, or "".
func (b bug) firstShownBy(simulation string, first, runs int) string {
	const step = 25
	complaint := regexp.MustCompile(`seed (\d+): (?:` + b.breaks + `)`)
	for done := 0; done < runs; done += step {
		run := exec.Command(simulation, "-test.run", "Promises", "-all", fmt.Sprint("-seed=", first+done), fmt.Sprint("-runs=", min(step, runs-done)))
		run.Env = append(os.Environ(), "GOGC=800")
		printed, _ := run.CombinedOutput() // it is meant to fail
		if match := complaint.FindSubmatch(printed); match != nil {
			return string(match[1])
		}
	}
	return ""
}
