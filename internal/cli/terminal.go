package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strconv"
	"strings"

	"revoker/internal/flow"

	"golang.org/x/term"
)

var errInterrupted = errors.New("interrupted; nothing was revoked")

// asTerminal returns the stream as a file if it is a terminal, or else nil.
func asTerminal(stream any) *os.File {
	if f, ok := stream.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		return f
	}
	return nil
}

// An output is standard output or standard error, with what it can show.
type output struct {
	io.Writer
	terminal *os.File // nil if it is not one
	coloured bool
	columns  int // from $COLUMNS
}

func newOutput(to io.Writer, getenv func(string) string) output {
	o := output{Writer: to, terminal: asTerminal(to)}
	o.coloured = o.terminal != nil && getenv("NO_COLOR") == "" && getenv("TERM") != "dumb"
	if columns, err := strconv.Atoi(getenv("COLUMNS")); err == nil && columns > 0 {
		o.columns = columns
	}
	return o
}

// width returns how many columns a line may have, or zero for output that no terminal shows.
func (o output) width() int {
	if o.columns > 0 || o.terminal == nil {
		return o.columns
	}
	width, _, _ := term.GetSize(int(o.terminal.Fd())) // zero if it fails
	return max(width, 0)
}

// terminal returns the terminal to ask on, or nil. piped says that standard input is taken up by a report.
func (s *screen) terminal(piped bool) *os.File {
	if keyboard := asTerminal(s.stdin); keyboard != nil {
		return keyboard
	}
	if !piped || s.stderr.terminal == nil {
		return nil
	}
	name := "/dev/tty"
	if runtime.GOOS == "windows" {
		name = "CONIN$"
	}
	tty, _ := os.Open(name) // nil if there is none
	return tty
}

// readYes reads the answer to a question. No answer is a no.
func readYes(ctx context.Context, from *os.File) (bool, error) {
	return interruptible(ctx, func() (bool, error) {
		line, _ := bufio.NewReader(from).ReadString('\n')
		answer := strings.ToLower(strings.TrimSpace(line))
		return answer == "y" || answer == "yes", nil
	})
}

// readPasted reads what is pasted into the terminal up to one Ctrl-D, and shows none of it. It prompts once nothing more would be shown.
func readPasted(ctx context.Context, from *os.File, prompt io.Writer) (string, error) {
	const ctrlC, ctrlD, backspace, ctrlZ, del = 3, 4, 8, 26, 127
	state, err := term.MakeRaw(int(from.Fd()))
	if err != nil {
		return "", err
	}
	defer func() { _ = term.Restore(int(from.Fd()), state) }()
	fmt.Fprint(prompt, "Paste the text, and press Ctrl-D. It will not be shown.\r\n")
	return interruptible(ctx, func() (string, error) {
		var text []byte
		// One byte at a time, so that an answer that is typed ahead stays for its question.
		for key := make([]byte, 1); ; {
			switch _, err := from.Read(key); {
			case errors.Is(err, io.EOF), err == nil && (key[0] == ctrlD || key[0] == ctrlZ || key[0] == 0): // Linux turns an early Ctrl-D into a zero
				return string(text), nil
			case err != nil:
				return "", err
			case key[0] == ctrlC:
				return "", errInterrupted
			case key[0] == backspace, key[0] == del:
				text = text[:max(len(text)-1, 0)]
			default:
				text = append(text, key[0])
			}
		}
	})
}

// interruptible returns when do does, or at Ctrl-C. It is for reads that no context can end.
func interruptible[T any](ctx context.Context, do func() (T, error)) (value T, err error) {
	type result struct {
		value T
		err   error
	}
	call := flow.Start(func() result {
		value, err := do()
		return result{value, err}
	})
	select {
	case <-call.Done():
		r := call.Wait()
		return r.value, r.err
	case <-ctx.Done():
		return value, errInterrupted
	}
}
