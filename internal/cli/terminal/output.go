package terminal

import (
	"io"
	"os"
	"strconv"

	"golang.org/x/term"
)

// An Output is standard output or standard error, with what it can show.
type Output struct {
	io.Writer
	terminal *os.File // nil if it is not one
	coloured bool
	columns  int // from $COLUMNS
}

func newOutput(to io.Writer, getenv func(string) string) Output {
	o := Output{Writer: to, terminal: asTerminal(to)}
	o.coloured = o.terminal != nil && getenv("NO_COLOR") == "" && getenv("TERM") != "dumb"
	columns, err := strconv.Atoi(getenv("COLUMNS"))
	if err == nil && columns > 0 {
		o.columns = columns
	}
	return o
}

// width returns how many columns a line may have, or zero for output that no terminal shows.
func (o Output) width() int {
	if o.columns > 0 || o.terminal == nil {
		return o.columns
	}
	width, _, _ := term.GetSize(int(o.terminal.Fd())) // zero if it fails
	return max(width, 0)
}

// asTerminal returns the stream as a file if it is a terminal, or else nil.
func asTerminal(stream any) *os.File {
	if f, ok := stream.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		return f
	}
	return nil
}
