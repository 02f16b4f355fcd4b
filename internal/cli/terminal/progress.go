package terminal

import (
	"fmt"

	"github.com/schollz/progressbar/v3"
)

// LongRun is how many items it takes for progress to be shown.
const LongRun = 10

// A Bar shows progress: in a terminal as a bar, and elsewhere as a line for each tenth. A nil bar shows nothing.
type Bar struct {
	screen      *Screen
	what        string
	done, total int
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
	return &Bar{screen: s, what: what, total: total}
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
	before := b.done
	b.done = next(before)
	switch {
	case b.screen.bar != nil:
		_ = b.screen.bar.Set(b.done)
	case b.done*10/b.total > before*10/b.total:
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
