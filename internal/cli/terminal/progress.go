package terminal

import (
	"fmt"
	"time"

	"github.com/schollz/progressbar/v3"
)

const (
	// LongRun is how many items it takes for progress to be shown.
	LongRun = 10
	// redraw is the least time between two drawings of a bar, and linePause before a line of progress.
	redraw, linePause = 50 * time.Millisecond, 5 * time.Second
)

// A Bar shows the progress of a long run: in a terminal as a bar, and elsewhere as a line now and then.
// It is safe for concurrent use.
type Bar struct {
	screen      *Screen
	what        string
	done, total int
	drawn       *progressbar.ProgressBar
	quietSince  time.Time
	isFinished  bool
}

// Progress starts a bar. If the total is not known yet, it is zero, and Show gives it.
func (s *Screen) Progress(what string, total int) *Bar {
	return &Bar{screen: s, what: what, total: total, quietSince: time.Now()}
}

// Step counts one more item as done.
func (b *Bar) Step() {
	defer b.screen.lock()()
	b.done++
	b.draw()
}

// Show says how many items are done, and of how many.
func (b *Bar) Show(done, total int) {
	defer b.screen.lock()()
	b.done = done
	b.total = total
	b.draw()
}

func (b *Bar) draw() {
	switch {
	case b.isFinished || b.total < LongRun: // work that was interrupted may still report
	case b.screen.Stderr.terminal != nil:
		if b.drawn == nil || b.drawn.GetMax() != b.total {
			b.drawn = progressbar.NewOptions(b.total,
				progressbar.OptionSetWriter(b.screen.Stderr.Writer), progressbar.OptionSetDescription(b.what),
				progressbar.OptionShowCount(), progressbar.OptionSetWidth(20),
				progressbar.OptionClearOnFinish(), progressbar.OptionThrottle(redraw))
		}
		b.screen.bar = b.drawn
		_ = b.drawn.Set(b.done)
	case time.Since(b.quietSince) >= linePause:
		b.quietSince = time.Now()
		fmt.Fprintf(b.screen.Stderr, "%s: %d of %d\n", b.what, b.done, b.total)
	}
}

// Finish takes the bar off the screen.
func (b *Bar) Finish() {
	defer b.screen.lock()()
	b.isFinished = true
	if b.drawn != nil {
		_ = b.drawn.Clear()
		b.screen.bar = nil
	}
}
