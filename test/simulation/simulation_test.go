// Package simulation drives the real handler and command line through random interleavings of requests, repeats, people's
// changes, rotations, faults and crashes, and checks the promises. Time is virtual, and a seed makes every choice.
package simulation

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
	"testing/cryptotest"
	"testing/synctest"

	"github.com/google/go-cmp/cmp"
)

var (
	runs    = flag.Int("runs", 200, "how many runs to simulate")
	seed    = flag.Int("seed", 0, "the first run's seed")
	all     = flag.Bool("all", false, "go on after a run that fails, and print one line for each")
	replays = flag.Int("replays", 30, "how many runs to simulate twice, and compare")
	stories = flag.String("stories", "", "a `folder` to write each run's story to, for a comparison with that of other code")

	organizations = flag.Bool("organizations", false, "give every run a second account and region, not one in three")
)

// manyRuns are worth a process for each processor, since a run uses only one.
const manyRuns = 100

func TestThePromisesHoldThroughRacesFaultsAndCrashes(t *testing.T) {
	if *runs > manyRuns && runtime.GOMAXPROCS(0) > 1 {
		shareOut(t)
		return
	}
	for n := range *runs {
		w := simulate(t, *seed+n)
		if *stories != "" {
			if err := os.WriteFile(fmt.Sprint(*stories, "/", w.seed), []byte(w.story()), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		switch {
		case len(w.broken) == 0:
		case *all:
			t.Errorf("seed %d: %s", w.seed, w.broken[0])
		default:
			t.Fatalf("%s\nseed %d broke a promise: %s\nrepeat it with: go test ./test/simulation -runs 1 -seed %[2]d",
				w.story(), w.seed, w.broken[0])
		}
	}
}

// shareOut runs this test again, in one process for each processor.
func shareOut(t *testing.T) {
	test := "^" + t.Name() + "$"
	share := (*runs-1)/runtime.GOMAXPROCS(0) + 1
	for first := 0; first < *runs; first += share {
		t.Run(fmt.Sprint("from seed ", *seed+first), func(t *testing.T) {
			t.Parallel()
			command := exec.CommandContext(t.Context(), os.Args[0], "-test.run", test,
				fmt.Sprint("-seed=", *seed+first), fmt.Sprint("-runs=", min(share, *runs-first)),
				fmt.Sprint("-all=", *all), fmt.Sprint("-organizations=", *organizations), "-stories="+*stories)
			command.Env = append(os.Environ(), "GOMAXPROCS=1", "GOGC=800")
			if printed, err := command.CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, printed)
			}
		})
	}
}

func TestASeedReplaysExactly(t *testing.T) {
	for n := range *replays {
		first, second := simulate(t, *seed+n).story(), simulate(t, *seed+n).story()
		if first != second {
			t.Errorf("seed %d (-first +second):\n%.3000s", *seed+n, cmp.Diff(strings.Split(first, "\n"), strings.Split(second, "\n")))
		}
	}
}

// simulate makes one run. It uses one processor, so that goroutines are numbered in the order in which they start.
func simulate(t *testing.T, seed int) (w *world) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	synctest.Test(t, func(t *testing.T) {
		cryptotest.SetGlobalRandom(t, uint64(seed)) // the command line's request ids come from there
		w = newWorld(t, seed)
		w.play()
		w.check()
	})
	return w
}
