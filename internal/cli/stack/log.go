package stack

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	logs "github.com/aws/aws-sdk-go-v2/service/cloudwatchlogs"
	"github.com/aws/aws-sdk-go-v2/service/cloudwatchlogs/types"

	"revoker/internal/fault"
	"revoker/internal/flow"
)

// A Log is the stack's log group. The command line writes to it with the user's own credentials, which takes no resource policy.
// It is safe for concurrent use.
type Log struct {
	Group  string
	client *logs.Client
	stream flow.Cache[string]
}

// An Entry is one line of the log.
type Entry struct {
	At   time.Time
	Text string
}

// Log returns the stack's log.
func (s *Stack) Log() *Log {
	return &Log{Group: s.outputs["LogGroup"], client: logs.NewFromConfig(s.config)}
}

// linesAtOnce keeps one call well under the log's limit of 1 MB.
const linesAtOnce = 20

// Write adds lines to a stream of this run's own. It goes on after a failure, and returns the first.
func (l *Log) Write(ctx context.Context, lines []string) (first error) {
	for chunk := range slices.Chunk(lines, linesAtOnce) {
		first = cmp.Or(first, l.put(ctx, chunk))
	}
	return first
}

func (l *Log) put(ctx context.Context, lines []string) error {
	stream, err := l.stream.Get(ctx, time.Time{}, func() (string, error) { return l.newStream(ctx) })
	if err != nil {
		return err
	}
	in := &logs.PutLogEventsInput{LogGroupName: &l.Group, LogStreamName: &stream}
	now := time.Now().UnixMilli()
	for _, line := range lines {
		in.LogEvents = append(in.LogEvents, types.InputLogEvent{Message: &line, Timestamp: &now})
	}
	out, err := l.client.PutLogEvents(ctx, in)
	if err == nil && out.RejectedLogEventsInfo != nil {
		return fmt.Errorf("logs:PutLogEvents rejected the time %s; check this machine's clock", time.Now().UTC().Format(time.RFC3339))
	}
	return fault.AWS("logs:PutLogEvents", err)
}

func (l *Log) newStream(ctx context.Context) (string, error) {
	name := "cli/" + time.Now().UTC().Format("2006/01/02/") + rand.Text()
	_, err := l.client.CreateLogStream(ctx, &logs.CreateLogStreamInput{LogGroupName: &l.Group, LogStreamName: &name})
	return name, fault.AWS("logs:CreateLogStream", err)
}

// Read yields the lines since a time that have the word, which must hold no quotation mark. It ends after an error.
func (l *Log) Read(ctx context.Context, since time.Time, word string) iter.Seq2[Entry, error] {
	in := &logs.FilterLogEventsInput{
		LogGroupName: &l.Group, StartTime: aws.Int64(max(since.UnixMilli(), 0)), FilterPattern: aws.String(`"` + word + `"`),
	}
	return func(yield func(Entry, error) bool) {
		for pages := logs.NewFilterLogEventsPaginator(l.client, in); pages.HasMorePages(); {
			page, err := pages.NextPage(ctx)
			if err != nil {
				yield(Entry{}, fault.AWS("logs:FilterLogEvents", err))
				return
			}
			for _, event := range page.Events {
				if !yield(Entry{time.UnixMilli(aws.ToInt64(event.Timestamp)).UTC(), aws.ToString(event.Message)}, nil) {
					return
				}
			}
		}
	}
}
