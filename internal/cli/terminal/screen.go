// Package terminal prints text, tables and progress, and reads answers. It knows nothing of tokens or secrets.
package terminal

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/jedib0t/go-pretty/v6/text"
	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// ANSI colours.
const (
	Red    = "31"
	Green  = "32"
	Yellow = "33"
	Bold   = "1"
)

// A Screen prints results on standard output, and all else on standard error.
type Screen struct {
	Stdin          io.Reader
	Stdout, Stderr Output
	JSON           bool // results are printed as JSON

	mutex sync.Mutex
	bar   *progressbar.ProgressBar
	said  sync.Map
}

// NewScreen reads NO_COLOR, TERM and COLUMNS. A stream is taken for a terminal only if it is an *os.File.
func NewScreen(stdin io.Reader, stdout, stderr io.Writer, getenv func(string) string) *Screen {
	return &Screen{Stdin: stdin, Stdout: newOutput(stdout, getenv), Stderr: newOutput(stderr, getenv)}
}

// Escape makes others' text harmless to a terminal: control characters, and those that reorder text, are spelt out.
func Escape(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return out.String()
}

// Paint colours text, if the output shows colours.
func Paint(to Output, colour, text string) string {
	if colour == "" || !to.coloured {
		return text
	}
	return "\x1b[" + colour + "m" + text + "\x1b[0m"
}

func (s *Screen) lock() (unlock func()) {
	s.mutex.Lock()
	return s.mutex.Unlock
}

// Say prints a line of progress or explanation.
func (s *Screen) Say(format string, args ...any) {
	defer s.lock()()
	if s.bar != nil {
		_ = s.bar.Clear()
		defer func() { _ = s.bar.RenderBlank() }()
	}
	PrintText(s.Stderr, "", fmt.Sprintf(format, args...))
}

// SayOnce is Say for what many requests of one run may have to say.
func (s *Screen) SayOnce(key, format string, args ...any) {
	_, said := s.said.LoadOrStore(key, struct{}{})
	if !said {
		s.Say(format, args...)
	}
}

// wordOrCommand keeps a command in backticks on one line, so that it can be copied.
var wordOrCommand = regexp.MustCompile("(?:`[^`]*`|[^ ])+")

// PrintText prints a label, and beside it text that is broken between words to fit the terminal. Empty text prints nothing.
func PrintText(to Output, label, message string) {
	if message == "" {
		return
	}
	indent := max(widthOf(label), gap)
	width := to.width()
	line := label
	for i, word := range wordOrCommand.FindAllString(Escape(message), -1) {
		overflows := width > 0 && widthOf(line)+1+widthOf(word) > width
		fitsBesideLabel := width == 0 || label == "" || widthOf(label+word) <= width
		switch {
		case i == 0 && fitsBesideLabel:
			line += word
		case overflows: // a long command gives up its indentation, so that the terminal need not break it
			fmt.Fprintln(to, strings.TrimRight(line, " "))
			line = strings.Repeat(" ", max(min(indent, width-widthOf(word)), 0)) + word
		default:
			line += " " + word
		}
	}
	fmt.Fprintln(to, line)
}

// PrintJSON prints a value as one line, with nothing in it that a terminal would act on.
func (s *Screen) PrintJSON(value any) {
	line, _ := json.Marshal(value) // no result has a type that can fail
	// encoding/json lets DEL and the C1 controls through.
	for _, r := range string(line) {
		if r <= 0xffff && !unicode.IsGraphic(r) {
			line = []byte(strings.ReplaceAll(string(line), string(r), fmt.Sprintf(`\u%04x`, r)))
		}
	}
	fmt.Fprintln(s.Stdout, string(line))
}

// widthOf returns how many columns text takes up.
func widthOf(s string) int { return text.StringWidthWithoutEscSequences(s) }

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

// Count returns "1 token" or "2 tokens".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Words joins the parts that are not empty.
func Words(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " ")
}

// Moment prints a time in UTC, with no clock at midnight, and the zero time as nothing.
func Moment(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return strings.TrimSuffix(t.UTC().Format("2006-01-02 15:04Z"), " 00:00Z")
}

// Labelled returns text between before and after, or "" if it is empty.
func Labelled(before, text, after string) string {
	if text == "" {
		return ""
	}
	return before + text + after
}

// mostNamed bounds the items that one sentence names.
const mostNamed = 5

// SomeOf names the first few of a list.
func SomeOf(list []string) string {
	if len(list) <= mostNamed {
		return strings.Join(list, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(list[:mostNamed], ", "), len(list)-mostNamed)
}
