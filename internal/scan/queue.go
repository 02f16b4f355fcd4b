package scan

import (
	"sync"
	"sync/atomic"
)

// A worker that is ahead waits for its turn once it has maxNotes, or all finished reports have maxHeldNotes. That bounds memory.
const maxNotes, maxHeldNotes = 1 << 10, 16 << 10

// A note is a Leak, an Unusable or an Unreadable.
type note interface{ addTo(f *Findings) }

// A report is what one source held, and has not been recorded yet.
type report struct {
	number          int
	notes           []note
	files, excluded int
	bytes           int64
}

// A queue hands out the sources by their numbers, and records their reports in that order, whichever is ready first.
type queue struct {
	total int
	taken atomic.Int64
	full  atomic.Bool // there are too many tokens, so reading on is of no use

	mutex     sync.Mutex
	advanced  *sync.Cond
	findings  *Findings
	turn      int            // the first source that is not recorded to its end
	held      map[int]report // finished before their turn
	heldNotes int
}

func newQueue(f *Findings, total int) *queue {
	q := &queue{total: total, findings: f, held: map[int]report{}}
	q.advanced = sync.NewCond(&q.mutex)
	q.full.Store(f.TooMany != nil)
	return q
}

// take returns the number of the next source to read, if there is one.
func (q *queue) take() (int, bool) {
	if q.full.Load() {
		return 0, false
	}
	number := int(q.taken.Add(1)) - 1
	return number, number < q.total
}

// flush waits for the turn of a source that is still being read, and records its report so far.
func (q *queue) flush(r *report) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for q.turn != r.number {
		q.advanced.Wait()
	}
	q.record(*r)
	*r = report{number: r.number, notes: r.notes[:0]}
}

// finish takes the last report of a source.
func (q *queue) finish(r *report) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for q.turn != r.number && q.heldNotes > maxHeldNotes {
		q.advanced.Wait()
	}
	defer q.advanced.Broadcast()
	q.held[r.number] = *r
	q.heldNotes += len(r.notes)
	for {
		next, ok := q.held[q.turn]
		if !ok {
			break
		}
		delete(q.held, q.turn)
		q.heldNotes -= len(next.notes)
		q.turn++
		q.record(next)
	}
	if q.findings.Progress != nil {
		q.findings.Progress(q.turn+len(q.held), q.total)
	}
}

func (q *queue) record(r report) {
	f := q.findings
	f.Files += r.files
	f.Bytes += r.bytes
	f.Excluded += r.excluded
	for _, n := range r.notes {
		if f.TooMany == nil {
			n.addTo(f)
		}
	}
	if f.TooMany != nil {
		q.full.Store(true)
	}
}
