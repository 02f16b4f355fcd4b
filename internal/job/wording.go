package job

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"revoker/internal/secret"
	"revoker/internal/slice"
)

// Wording is what Message and Command are made from.
type Wording struct {
	Reasons       []Reason
	Advice        []Advice
	Arguments     Command // without the flags that give the settings
	Next          NextStep
	IsMissing     bool         // the secret does not exist
	SoughtIn      secret.Place // where it was looked for, if that is known
	OnlyTested    bool         // the tokens were tested in place of being revoked
	HoldersFollow bool         // the secrets that hold the token get results of their own
}

// A Reason is a sentence, or a clause of one, that a result has to say. It is for people: no decision looks at it.
type Reason string

// Because returns a reason. go vet checks the details against the format.
func Because(format string, details ...any) Reason { return Reason(fmt.Sprintf(format, details...)) }

// Join returns the reasons, with sep between them.
func Join(reasons []Reason, sep string) string {
	parts := slice.Map(reasons, func(reason Reason) string { return strings.TrimSpace(string(reason)) })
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

// sentences returns the result's reasons and advice, with the routine sentences that its fields stand for.
func (r Result) sentences() []Reason {
	var all []Reason
	if r.IsMissing {
		all = append(all, Because("There is no such secret in %s.", r.SoughtIn.InWords()))
	}
	all = append(all, r.Reasons...)
	all = append(all, slice.Map(r.Advice, Advice.sentence)...)
	if r.OnlyTested && r.Would == Deleted {
		all = append(all, "The secret would be deleted.")
	}
	if r.HoldersFollow {
		all = append(all, "Each secret that holds it gets a result of its own.")
	}
	if r.Next != 0 {
		all = append(all, nextSteps[r.Next])
	}
	return all
}

// isOwn reports whether the result has what its message is made from. One from another process has not.
func (r Result) isOwn() bool { return r.sentences() != nil || r.OnlyTested }

// withDryRun puts the sentences of a dry run around the others.
func (r Result) withDryRun(all []Reason) []Reason {
	if r.OnlyTested {
		all = append([]Reason{NothingChanged}, all...)
	}
	switch {
	case r.Command == "":
		return all
	case r.About() == AboutToken:
		return append(all, Because("To carry it out, run `%s` and paste the token.", r.Command))
	}
	return append(all, Because("To carry it out, run `%s`.", r.Command))
}

// Brief returns the message without what the command line shows in other ways.
func (r Result) Brief() string {
	if !r.isOwn() {
		return cmp.Or(r.Details, r.Message)
	}
	r.OnlyTested = false
	r.Advice = slices.Clone(r.Advice)
	for i := range r.Advice {
		r.Advice[i].Otherwise = ""
	}
	return Join(r.sentences(), " ")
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

// Advice is a sentence that tells a person what to run.
type Advice struct {
	Before  string
	Input   string // a command of the shell whose output the command reads
	Command Command
	After   string
	// Otherwise does the same with the AWS CLI. The command line does not show it.
	Otherwise string

	flags []string
}

// Advise returns the result with a sentence that has a command between before and after.
func (r Result) Advise(before string, command Command, after string) Result {
	return r.WithAdvice(Advice{Before: before, Command: command, After: after})
}

// WithAdvice returns the result with more advice.
func (r Result) WithAdvice(advice ...Advice) Result {
	r.Advice = append(slices.Clip(r.Advice), advice...)
	return r
}

// WithCommands returns the result with its commands written out. flagsFor gives the flags that say where a command is to run.
func (r Result) WithCommands(flagsFor func(Command) []string) Result {
	if r.Outcome == DryRun && r.Arguments != nil {
		r.Command = r.Arguments.With(flagsFor(r.Arguments)...).String()
	}
	r.Advice = slices.Clone(r.Advice)
	for i, advice := range r.Advice {
		if advice.Command != nil {
			r.Advice[i].flags = flagsFor(advice.Command)
			r.NextCommand = cmp.Or(r.NextCommand, r.Advice[i].commandLine())
		}
	}
	return r
}

func (a Advice) commandLine() string {
	command := a.Command.With(a.flags...).String()
	if a.Input != "" {
		return a.Input + " | " + command
	}
	return command
}

func (a Advice) sentence() Reason {
	switch {
	case a.Command == nil:
		return Reason(a.Before)
	case a.Otherwise != "":
		return Because("%s `%s` or `%s`%s", a.Before, a.commandLine(), a.Otherwise, a.After)
	}
	return Because("%s `%s`%s", a.Before, a.commandLine(), a.After)
}
