// Package simulation drives the real handler and command line through random interleavings of requests, repeats, people's
// changes, rotations, faults and crashes, and checks the promises. Time is virtual, and a seed makes its choices.
package simulation

import (
	"flag"
	"fmt"
	"runtime"
	"testing"
	"testing/synctest"
)

var (
	runs = flag.Int("runs", 200, "how many runs to simulate")
	seed = flag.Int("seed", 0, "the first run's seed")
	all  = flag.Bool("all", false, "go on after a run that fails, and print one line for each")

	organizations = flag.Bool("organizations", false, "give every run a second account and region, not one in three")
)

func TestThePromisesHoldThroughRacesFaultsAndCrashes(t *testing.T) {
	shards := min(runtime.GOMAXPROCS(0), *runs)
	for shard := range shards {
		t.Run(fmt.Sprint("shard", shard), func(t *testing.T) {
			t.Parallel()
			for n := shard; n < *runs; n += shards {
				var w *world
				synctest.Test(t, func(t *testing.T) {
					w = newWorld(t, *seed+n)
					w.play()
					w.check()
				})
				switch {
				case len(w.broken) == 0:
				case *all:
					t.Errorf("seed %d: %s", w.seed, w.broken[0])
				default:
					t.Fatalf("%s\nseed %d broke a promise: %s\nrepeat it with: go test ./test/simulation -runs 1 -seed %[2]d",
						w.story(), w.seed, w.broken[0])
				}
			}
		})
	}
}
