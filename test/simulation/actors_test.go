package simulation

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"revoker/internal/sandbox"
)

func (w *world) work(ctx context.Context, name string) {
	dice, function := w.dice(name), w.worker(name)
	for wait := w.latency; ctx.Err() == nil; {
		if wait = min(wait*2, 5*time.Second); w.Deliver(ctx, function) > 0 {
			wait = w.latency
		}
		time.Sleep(time.Duration(dice.Int64N(int64(wait))))
	}
}

// worker takes a batch, and now and then takes it a second time.
func (w *world) worker(name string) sandbox.Function {
	dice, n := w.dice(name, "repeats"), 0
	return func(_ context.Context, event []byte) ([]byte, error) {
		n++
		answer, err := w.invoke(fmt.Sprint(name, ".", n), event)
		if time.Now().Before(w.calm) && dice.IntN(5) == 0 {
			time.Sleep(time.Duration(dice.Int64N(int64(3 * time.Second))))
			_, _ = w.invoke(fmt.Sprint(name, ".", n, " again"), event)
		}
		return answer, err
	}
}

// rotate is Secrets Manager, which repeats steps, and starts again after a failure.
func (w *world) rotate(name string, dice *rand.Rand) {
	for round := range 1 + dice.IntN(2) {
		if !w.site.Secret(target).Deleted.IsZero() {
			return
		}
		version, n := w.BeginRotation(target, ""), 0
		function := func(_ context.Context, event []byte) ([]byte, error) {
			n++
			return w.invoke(fmt.Sprint(name, round, ".", n), event)
		}
		err := w.Rotate(context.Background(), function, target, version)
		for tries := 0; tries < 3 && (err != nil || dice.IntN(4) == 0); tries++ {
			time.Sleep(pick(dice, w.latency, time.Until(w.calm)+time.Minute))
			err = w.Rotate(context.Background(), function, target, version)
		}
		if err != nil {
			return
		}
	}
}
