package job

import (
	"fmt"
	"slices"
	"strings"
)

// Wording is what Message and Command are made from.
type Wording struct {
	Reasons       []Reason
	Arguments     Command // without the flags that give the settings
	Next          NextStep
	OnlyTested    bool // the tokens were tested in place of being revoked
	HoldersFollow bool // the secrets that hold the token get results of their own
}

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

// NothingChanged begins the message of a dry run.
const NothingChanged = "This was a dry run: nothing was changed."

// A Command is the arguments of the command line.
type Command []string

// With returns the command with more arguments.
func (c Command) With(arguments ...string) Command { return append(slices.Clip(c), arguments...) }

// isPlainWord reports whether a shell takes the text as it is.
func isPlainWord(text string) bool {
	const first = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./-"
	return text != "" && strings.Contains(first, text[:1]) && strings.Trim(text, first+",:@+=#") == ""
}

// String returns the command as it is typed into a POSIX shell.
func (c Command) String() string {
	words := []string{"revoker"}
	for _, argument := range c {
		if !isPlainWord(argument) {
			argument = "'" + strings.ReplaceAll(argument, "'", `'\''`) + "'"
		}
		words = append(words, argument)
	}
	return strings.Join(words, " ")
}

// NeedsPaste reports whether the result's command asks for the token, which no command may hold.
func (r Result) NeedsPaste() bool {
	return strings.HasPrefix(r.Command, "revoker leak") && !strings.HasPrefix(r.Command, "revoker leak --alert ")
}

func (r Result) howToCarryOut() Reason {
	if r.NeedsPaste() {
		return Because("To carry it out, run `%s` and paste the token.", r.Command)
	}
	return Because("To carry it out, run `%s`.", r.Command)
}

// MessageWithoutCommand is for a reader who is shown the command apart from the message.
func (r Result) MessageWithoutCommand() string {
	return strings.Replace(r.Message, " "+string(r.howToCarryOut()), "", 1)
}

// Brief returns the message without what the command line says once for a whole dry run.
func (r Result) Brief() string {
	return strings.TrimSpace(strings.TrimPrefix(r.MessageWithoutCommand(), NothingChanged))
}
