package job

import (
	"fmt"
	"strings"
)

// A Reason is a sentence, or a clause of one, that a result has to say. It is for people: no decision looks at it.
type Reason string

// Because returns a reason. go vet checks the details against the format.
func Because(format string, details ...any) Reason { return Reason(fmt.Sprintf(format, details...)) }

// Join returns the reasons, with sep between them.
func Join(reasons []Reason, sep string) string {
	var parts []string
	for _, reason := range reasons {
		parts = append(parts, strings.TrimSpace(string(reason)))
	}
	return strings.Join(parts, sep)
}

// A NextStep is what happens to work that is unfinished.
type NextStep int

// The next steps. The zero value is none.
const (
	InQueue   NextStep = iota + 1 // it has been put into the queue
	WillRetry                     // it stays in the queue
	SendAgain                     // it is left to the caller
	RunAgain                      // it is left to the person at the command line
)

var nextSteps = map[NextStep]Reason{
	InQueue:   "It is in the queue, which will finish it.",
	WillRetry: "It will be tried again.",
	SendAgain: "Nothing is retrying it: send the request again.",
	RunAgain:  "Nothing is retrying it: run the command again.",
}

// sentences returns the result's reasons, with the routine ones that its fields stand for.
func (r Result) sentences() []Reason {
	var all []Reason
	if r.OnlyTested {
		all = append(all, NothingChanged)
	}
	all = append(all, r.Reasons...)
	if r.OnlyTested && r.Would == Deleted {
		all = append(all, "The secret would be deleted.")
	}
	if r.HoldersFollow {
		all = append(all, "Each secret that holds it gets a result of its own.")
	}
	if r.Command != "" && r.Arguments != nil {
		all = append(all, r.howToCarryOut())
	}
	if r.Next != 0 {
		all = append(all, nextSteps[r.Next])
	}
	return all
}

// Details returns the message without its routine sentences. A result from another process has only its whole message.
func (r Result) Details() string {
	if r.sentences() == nil {
		return r.Brief()
	}
	return Join(r.Reasons, " ")
}
