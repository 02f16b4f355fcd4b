package terminal

import (
	"sync"
	"time"
)

// redraw is the least time between two drawings of a Meter.
const redraw = 50 * time.Millisecond

// A Meter is a Bar for quick work of very many items, whose number is known only once it has begun.
// It shows nothing unless there is a terminal.
type Meter struct {
	screen *Screen
	what   string

	mutex    sync.Mutex
	bar      *Bar
	drawn    time.Time
	finished bool
}

// Meter returns a meter, which appears at the first Show.
func (s *Screen) Meter(what string) *Meter { return &Meter{screen: s, what: what} }

// Show says how many items are done. After Finish it does nothing, since interrupted work may still report.
func (m *Meter) Show(done, total int) {
	if m.screen.Stderr.terminal == nil {
		return
	}
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.finished || time.Since(m.drawn) < redraw {
		return
	}
	if m.bar == nil {
		m.bar = m.screen.Progress(m.what, total)
	}
	m.bar.Set(done)
	m.drawn = time.Now()
}

// Finish takes the meter off the screen.
func (m *Meter) Finish() {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.finished = true
	m.bar.Finish()
}
