package cli

import (
	"fmt"

	"github.com/schollz/progressbar/v3"
)

// longRun is how many items it takes for progress to be shown.
const longRun = 10

// A bar shows progress: in a terminal as a bar, and elsewhere as a line for each tenth. A nil bar shows nothing.
type bar struct {
	screen      *screen
	what        string
	done, total int
}

func (s *screen) progress(what string, total int) *bar {
	if total < longRun {
		return nil
	}
	if s.stderr.terminal != nil {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(s.stderr.Writer), progressbar.OptionSetDescription(what),
			progressbar.OptionShowCount(), progressbar.OptionClearOnFinish(), progressbar.OptionSetWidth(20))
	}
	return &bar{screen: s, what: what, total: total}
}

func (b *bar) step() { b.move(func(done int) int { return done + 1 }) }

func (b *bar) set(done int) { b.move(func(int) int { return done }) }

func (b *bar) move(next func(int) int) {
	if b == nil {
		return
	}
	b.screen.mutex.Lock()
	defer b.screen.mutex.Unlock()
	before := b.done
	switch b.done = next(before); {
	case b.screen.bar != nil:
		_ = b.screen.bar.Set(b.done)
	case b.done*10/b.total > before*10/b.total:
		fmt.Fprintf(b.screen.stderr, "%s: %d of %d\n", b.what, b.done, b.total)
	}
}

func (b *bar) finish() {
	if b == nil {
		return
	}
	b.screen.mutex.Lock()
	defer b.screen.mutex.Unlock()
	if b.screen.bar != nil {
		_, b.screen.bar = b.screen.bar.Clear(), nil
	}
}
