package sandbox

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

const logPage = 100

// A LogEvent is one line of the stack's log.
type LogEvent struct {
	Timestamp int64  `json:"timestamp"` // in milliseconds
	Message   string `json:"message"`
}

// Log adds a line to the stack's log, as Lambda does with a function's output.
func (s *Sandbox) Log(line string) {
	defer s.lock()()
	s.log = append(s.log, LogEvent{time.Now().UnixMilli(), line})
}

func (s *Sandbox) onLog(name string, in Input) Reply {
	switch {
	case in.LogGroupName != logGroup, name == "PutLogEvents" && !slices.Contains(s.streams, in.LogStreamName):
		return AWSError("ResourceNotFoundException", "There is no such log group or stream.")
	case name == "CreateLogStream":
		s.streams = append(s.streams, in.LogStreamName)
		return ok(object{})
	case name == "PutLogEvents":
		s.log = append(s.log, in.LogEvents...)
		return ok(object{})
	}
	// A page is of what has been searched, so it may be empty with more to come. The pattern is one quoted term.
	start, _ := strconv.Atoi(in.NextToken)
	end := min(start+logPage, len(s.log))
	term := strings.Trim(in.FilterPattern, `"`)
	page := slices.Clone(s.log[min(start, end):end])
	page = slices.DeleteFunc(page, func(event LogEvent) bool {
		return event.Timestamp < in.StartTime || !strings.Contains(event.Message, term)
	})
	reply := object{"events": page}
	if end < len(s.log) {
		reply["nextToken"] = strconv.Itoa(end)
	}
	return ok(reply)
}
