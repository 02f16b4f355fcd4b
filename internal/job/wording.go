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
	Flags         Flags
	Next          NextStep
	IsMissing     bool         // the secret does not exist
	SoughtIn      secret.Place // where it was looked for, if that is known
	OnlyTested    bool         // the tokens were tested in place of being revoked
	HoldersFollow bool         // the secrets that hold the token get results of their own

	isBrief bool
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
	all = append(all, slice.Map(r.Advice, r.sentenceOf)...)
	if r.OnlyTested && r.Would == Deleted {
		all = append(all, "The secret would be deleted.")
	}
	if r.HoldersFollow && !r.isBrief {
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
	r.isBrief = true
	return Join(r.sentences(), " ")
}

// NothingChanged begins the message of a dry run.
const NothingChanged = "This was a dry run: nothing was changed."

// A Command is the arguments of the command line.
type Command []string

// With returns the command with more arguments.
func (c Command) With(arguments ...string) Command { return append(slices.Clip(c), arguments...) }

// String returns the command as it is typed into a POSIX shell.
func (c Command) String() string { return "revoker " + ForShell(c...) }

// An AWSCommand is the arguments of the AWS CLI.
type AWSCommand []string

// String returns the command as it is typed into a POSIX shell.
func (c AWSCommand) String() string { return "aws " + ForShell(c...) }

// With returns the command with more arguments.
func (c AWSCommand) With(arguments ...string) AWSCommand { return append(slices.Clip(c), arguments...) }

// ForShell returns the words, each quoted if a shell would not take it as it is.
func ForShell(words ...string) string { return strings.Join(slice.Map(words, quoteForShell), " ") }

func quoteForShell(word string) string {
	const first = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./-"
	isPlain := word != "" && strings.Contains(first, word[:1]) && strings.Trim(word, first+",:@+=#") == ""
	if isPlain {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// Advice is a sentence that tells a person what to run: revoker, the AWS CLI, or either.
type Advice struct {
	Before  string
	Command Command
	AWS     AWSCommand // beside a Command, the command line does not show it
	After   string
	IsPiped bool // Command reads what AWS prints, and both are shown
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

// Flags tell a printed command where to run, and with which settings. With the zero Flags it is printed as it is.
type Flags struct {
	For     func(Command) []string
	Profile []string // for the AWS CLI too
}

// OnCommand returns the command with its flags.
func (f Flags) OnCommand(command Command) Command {
	if f.For == nil || command == nil {
		return command
	}
	return command.With(f.For(command)...).With(f.Profile...)
}

// OnAWS returns the command with its flags.
func (f Flags) OnAWS(command AWSCommand) AWSCommand {
	if command == nil {
		return nil
	}
	return command.With(f.Profile...)
}

// WithCommands returns the result with its commands written out.
func (r Result) WithCommands(flags Flags) Result {
	if r.Outcome == DryRun && r.Arguments != nil {
		r.Command = flags.OnCommand(r.Arguments).String()
	}
	r.Flags = flags
	for _, advice := range r.Advice {
		if advice.Command != nil {
			r.NextCommand = cmp.Or(r.NextCommand, r.linesOf(advice)[0])
		}
	}
	return r
}

// linesOf returns the advice's commands, of which a person may run either.
func (w Wording) linesOf(a Advice) []string {
	own, aws := w.Flags.OnCommand(a.Command).String(), w.Flags.OnAWS(a.AWS).String()
	switch {
	case a.IsPiped:
		return []string{aws + " | " + own}
	case a.Command == nil:
		return []string{aws}
	case a.AWS == nil, w.isBrief:
		return []string{own}
	}
	return []string{own, aws}
}

func (w Wording) sentenceOf(a Advice) Reason {
	if a.Command == nil && a.AWS == nil {
		return Reason(a.Before)
	}
	return Because("%s `%s`%s", a.Before, strings.Join(w.linesOf(a), "` or `"), a.After)
}
