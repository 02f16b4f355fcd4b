package scan

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"

	"revoker/internal/flow"
	"revoker/internal/provider"
	"revoker/internal/token"
	"revoker/internal/token/charset"
	"revoker/internal/token/redact"
	"revoker/internal/token/sieve"
)

const (
	// maxWorkers bounds memory, since each may be unpacking an archive.
	maxWorkers = 16
	// smallFile is the size under which a file is read in one go, which takes the fewest system calls.
	smallFile = 128 << 10
)

// A worker reads one input after another, with the same buffers. It notes what it finds, and the queue records that.
type worker struct {
	Providers provider.Set
	exclude   Globs
	ruleSieve *sieve.Sieve
	queue     *queue

	report  report // of the input that is being read
	small   []byte
	spare   [][]byte // buffers for windows
	decoder *charset.Reader
}

func (f *Results) newWorker(q *queue) *worker {
	return &worker{Providers: f.Providers, exclude: f.Exclude, ruleSieve: f.ruleSieve, queue: q}
}

// readAll reads the sources on all cores. The results are the same as if one had been read after another.
func (f *Results) readAll(sources []source) {
	q := newQueue(f, len(sources))
	workers := make([]*worker, min(runtime.GOMAXPROCS(0), maxWorkers, len(sources)))
	for i := range workers {
		workers[i] = f.newWorker(q)
	}
	flow.Each(maxWorkers, workers, func(w *worker) { w.work(sources) })
}

func (w *worker) work(sources []source) {
	for {
		number, ok := w.queue.take()
		if !ok {
			return
		}
		w.readSource(number, sources[number])
	}
}

func (w *worker) readSource(number int, s source) {
	w.report = report{number: number}
	defer w.queue.finish(&w.report) // also after a panic, or the others would wait for ever
	switch {
	case s.err != nil:
		w.unreadable(s.name, s.err)
	case s.stream != nil:
		w.readInput(s.name, s.stream)
	case s.regular:
		w.readRegularFile(s.name)
	default:
		w.readAnyFile(s.name)
	}
}

func (w *worker) readAnyFile(path string) {
	file, err := os.Open(path)
	if err != nil {
		w.unreadable(path, err)
		return
	}
	defer file.Close()
	w.readInput(path, file)
}

func (w *worker) readRegularFile(path string) {
	// O_NONBLOCK means nothing to a regular file, but spares Go four system calls to set and clear it.
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		w.unreadable(path, err)
		return
	}
	defer file.Close()
	if w.small == nil {
		w.small = make([]byte, smallFile)
	}
	n, err := fill(file, w.small)
	if errors.Is(err, io.EOF) {
		w.readInput(path, bytes.NewReader(w.small[:n]))
		return
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		w.unreadable(path, err)
		return
	}
	w.readInput(path, file)
}

func (w *worker) leak(t token.Token, shape token.Shape, at Position) {
	w.note(Leak{Token: t, Position: at, Shape: shape})
}

func (w *worker) unusable(u Unusable) { w.note(u) }

func (w *worker) unreadable(name string, err error) {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // the name is there already
	}
	u := Unreadable{File: printable(name), Reason: redact.Text(err.Error()), Missing: errors.Is(err, fs.ErrNotExist)}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		u.Reason = "it is cut off"
	}
	w.note(u)
}

// leavesOut reports whether the file with that path in an archive is excluded, and counts it if so.
func (w *worker) leavesOut(path string) bool {
	if !w.exclude.matchEntry(path) {
		return false
	}
	w.report.excluded++
	return true
}

func (w *worker) note(n note) {
	w.report.notes = append(w.report.notes, n)
	if len(w.report.notes) == maxNotes {
		w.queue.flush(&w.report)
	}
}

// A worker that is ahead waits for its turn once it has maxNotes, or all finished reports have maxHeldNotes. That bounds memory.
const maxNotes, maxHeldNotes = 1 << 10, 16 << 10

// A note is a Leak, an Unusable or an Unreadable.
type note interface{ addTo(f *Results) }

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
	results   *Results
	turn      int            // the first source that is not recorded to its end
	held      map[int]report // finished before their turn
	heldNotes int
}

func newQueue(f *Results, total int) *queue {
	q := &queue{total: total, results: f, held: map[int]report{}}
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
	if q.results.Progress != nil {
		q.results.Progress(q.turn+len(q.held), q.total)
	}
}

func (q *queue) record(r report) {
	f := q.results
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
