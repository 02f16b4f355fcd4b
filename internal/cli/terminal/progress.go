package terminal

import (
	"fmt"
	"time"

	"github.com/schollz/progressbar/v3"
)

// LongRun is how many items it takes for progress to be shown.
const LongRun = 10

// linePause is the least time before a line of progress, where there is no terminal.
const linePause = 5 * time.Second

// A Bar shows progress: in a terminal as a bar, and elsewhere as a line now and then. A nil bar shows nothing.
type Bar struct {
	screen      *Screen
	what        string
	done, total int
	quietSince  time.Time
}

// Progress starts a bar. It returns nil for a short run.
func (s *Screen) Progress(what string, total int) *Bar {
	if total < LongRun {
		return nil
	}
	if s.Stderr.terminal != nil {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(s.Stderr.Writer), progressbar.OptionSetDescription(what),
			progressbar.OptionShowCount(), progressbar.OptionClearOnFinish(), progressbar.OptionSetWidth(20))
	}
	return &Bar{screen: s, what: what, total: total, quietSince: time.Now()}
}

// Step counts one more item as done.
func (b *Bar) Step() { b.move(func(done int) int { return done + 1 }) }

// Set says how many items are done.
func (b *Bar) Set(done int) { b.move(func(int) int { return done }) }

func (b *Bar) move(next func(int) int) {
	if b == nil {
		return
	}
	b.screen.mutex.Lock()
	defer b.screen.mutex.Unlock()
	b.done = next(b.done)
	switch {
	case b.screen.bar != nil:
		_ = b.screen.bar.Set(b.done)
	case time.Since(b.quietSince) >= linePause:
		b.quietSince = time.Now()
		fmt.Fprintf(b.screen.Stderr, "%s: %d of %d\n", b.what, b.done, b.total)
	}
}

// Finish takes the bar off the screen.
func (b *Bar) Finish() {
	if b == nil {
		return
	}
	b.screen.mutex.Lock()
	defer b.screen.mutex.Unlock()
	if b.screen.bar != nil {
		_ = b.screen.bar.Clear()
		b.screen.bar = nil
	}
}
