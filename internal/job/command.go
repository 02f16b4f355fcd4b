package job

import (
	"regexp"
	"slices"
	"strings"
)

// NothingChanged begins the message of a dry run.
const NothingChanged = "This was a dry run: nothing was changed."

// A Command is the arguments of the command line.
type Command []string

// With returns the command with more arguments.
func (c Command) With(arguments ...string) Command { return append(slices.Clip(c), arguments...) }

// plainWord matches what a shell takes as it is.
var plainWord = regexp.MustCompile(`^[\w./-][\w./,:@+=#-]*$`)

// String returns the command as it is typed into a POSIX shell.
func (c Command) String() string {
	words := []string{"revoker"}
	for _, argument := range c {
		if !plainWord.MatchString(argument) {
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
