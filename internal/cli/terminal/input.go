package terminal

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"

	"golang.org/x/term"

	"revoker/internal/flow"
)

// ErrInterrupted is Ctrl-C, before any work has begun.
var ErrInterrupted = errors.New("interrupted; nothing was revoked")

// Keyboard returns standard input if it is a terminal, or else nil.
func (s *Screen) Keyboard() *os.File { return asTerminal(s.Stdin) }

// KeyboardBesidePipe is Keyboard for a command that reads a report from standard input. It may open the terminal itself.
func (s *Screen) KeyboardBesidePipe() *os.File {
	keyboard := s.Keyboard()
	if keyboard != nil {
		return keyboard
	}
	if s.Stderr.terminal == nil {
		return nil
	}
	name := "/dev/tty"
	if runtime.GOOS == "windows" {
		name = "CONIN$"
	}
	tty, _ := os.Open(name) // nil if there is none
	return tty
}

// ReadYes reads the answer to a question. No answer is a no.
func ReadYes(ctx context.Context, from *os.File) (bool, error) {
	return Interruptible(ctx, func() (bool, error) {
		line, _ := bufio.NewReader(from).ReadString('\n')
		answer := strings.ToLower(strings.TrimSpace(line))
		return answer == "y" || answer == "yes", nil
	})
}

// ReadPasted reads what is pasted into the terminal up to one Ctrl-D, and shows none of it. It prompts once nothing more would be shown.
func ReadPasted(ctx context.Context, from *os.File, prompt io.Writer) (string, error) {
	state, err := term.MakeRaw(int(from.Fd()))
	if err != nil {
		return "", err
	}
	defer func() { _ = term.Restore(int(from.Fd()), state) }()
	fmt.Fprint(prompt, "Paste the text, and press Ctrl-D. It will not be shown.\r\n")
	return Interruptible(ctx, func() (string, error) { return readToCtrlD(from) })
}

// ReadHidden reads one line at a prompt that does not show it, or with no terminal up to limit bytes of standard input.
func (s *Screen) ReadHidden(ctx context.Context, prompt string, limit int64) ([]byte, error) {
	keyboard := s.Keyboard()
	if keyboard == nil {
		return Interruptible(ctx, func() ([]byte, error) { return io.ReadAll(io.LimitReader(s.Stdin, limit)) })
	}
	state, err := term.GetState(int(keyboard.Fd()))
	if err != nil {
		return nil, err
	}
	defer func() { _ = term.Restore(int(keyboard.Fd()), state) }() // also after Ctrl-C
	fmt.Fprint(s.Stderr, prompt)
	defer fmt.Fprintln(s.Stderr)
	return Interruptible(ctx, func() ([]byte, error) { return term.ReadPassword(int(keyboard.Fd())) })
}

// What a raw terminal sends for these keys.
const (
	earlyCtrlD = 0 // Linux turns one that is typed ahead into a zero
	ctrlC      = 3
	ctrlD      = 4
	backspace  = 8
	ctrlZ      = 26
	del        = 127
)

// readToCtrlD reads one byte at a time, so that an answer that is typed ahead stays for its question.
func readToCtrlD(from io.Reader) (string, error) {
	var text []byte
	key := make([]byte, 1)
	for {
		_, err := from.Read(key)
		if errors.Is(err, io.EOF) {
			return string(text), nil
		}
		if err != nil {
			return "", err
		}
		switch key[0] {
		case ctrlD, ctrlZ, earlyCtrlD:
			return string(text), nil
		case ctrlC:
			return "", ErrInterrupted
		case backspace, del:
			text = text[:max(len(text)-1, 0)]
		default:
			text = append(text, key[0])
		}
	}
}

// Interruptible returns when do does, or at Ctrl-C. It is for reads that no context can end.
func Interruptible[T any](ctx context.Context, do func() (T, error)) (none T, _ error) {
	done := make(chan struct{})
	wait := flow.StartTry(func() (T, error) {
		defer close(done)
		return do()
	})
	select {
	case <-done:
		return wait()
	case <-ctx.Done():
		return none, ErrInterrupted
	}
}
