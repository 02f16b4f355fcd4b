package report

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/job"
)

const (
	// linesAtOnce keeps one write to the log well under its limit of 1 MB.
	linesAtOnce  = 20
	timeToRecord = 30 * time.Second
)

// A Recorder reports the command line's results: on the bus, and in the stack's log. A failure changes no result.
type Recorder struct {
	Reporter *Reporter
	// WriteLog is nil if there is no stack.
	WriteLog func(ctx context.Context, lines []string) error
	// Warn is told what is not being done to the results, and why.
	Warn func(what string, err error)
}

// Report publishes the results, and writes them to the log. It does so even after Ctrl-C.
func (r Recorder) Report(ctx context.Context, reports ...job.Report) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), timeToRecord)
	defer cancel()
	published := flow.Start(func() error { return r.Reporter.Publish(ctx, reports...) })
	r.warn("written to the stack's log", r.write(ctx, reports))
	r.warn("published", published.Wait())
}

func (r Recorder) write(ctx context.Context, reports []job.Report) error {
	if r.WriteLog == nil {
		return nil
	}
	var first error
	for chunk := range slices.Chunk(reports, linesAtOnce) {
		first = cmp.Or(first, r.WriteLog(ctx, Lines(chunk)))
	}
	return first
}

func (r Recorder) warn(what string, err error) {
	if err != nil && !errors.Is(err, fault.ErrNoCredentials) { // the result itself says that
		r.Warn(what, err)
	}
}
