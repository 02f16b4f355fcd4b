package scan

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"runtime"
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

func (f *Findings) newWorker(q *queue) *worker {
	return &worker{Providers: f.Providers, exclude: f.Exclude, ruleSieve: f.ruleSieve, queue: q}
}

// readAll reads the sources on all cores. The findings are the same as if one had been read after another.
func (f *Findings) readAll(sources []source) {
	q := newQueue(f, len(sources))
	workers := make([]*worker, min(runtime.GOMAXPROCS(0), maxWorkers, len(sources)))
	for i := range workers {
		workers[i] = f.newWorker(q)
	}
	flow.EachAtMost(maxWorkers, workers, func(w *worker) { w.work(sources) })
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

func (w *worker) leak(t token.Token, shape token.Shape, place Place) {
	w.note(Leak{Token: t, Place: place, Shape: shape})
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
