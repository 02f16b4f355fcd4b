package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"github.com/jedib0t/go-pretty/v6/text"
	"github.com/schollz/progressbar/v3"
)

// ANSI colours.
const (
	red    = "31"
	green  = "32"
	yellow = "33"
	bold   = "1"
)

// A screen prints results on standard output, and all else on standard error.
type screen struct {
	stdin          io.Reader
	stdout, stderr output

	json  bool
	mutex sync.Mutex
	bar   *progressbar.ProgressBar
	said  sync.Map
}

// escape makes others' text harmless to a terminal: control characters, and those that reorder text, are spelt out.
func escape(text string) string {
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

func paint(to output, colour, text string) string {
	if colour == "" || !to.coloured {
		return text
	}
	return "\x1b[" + colour + "m" + text + "\x1b[0m"
}

// say prints a line of progress or explanation.
func (s *screen) say(format string, args ...any) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.bar != nil {
		_ = s.bar.Clear()
		defer func() { _ = s.bar.RenderBlank() }()
	}
	printText(s.stderr, "", fmt.Sprintf(format, args...))
}

// sayOnce is say for what many requests of one run may have to say.
func (s *screen) sayOnce(key, format string, args ...any) {
	if _, said := s.said.LoadOrStore(key, true); !said {
		s.say(format, args...)
	}
}

// wordOrCommand keeps a command in backticks on one line, so that it can be copied.
var wordOrCommand = regexp.MustCompile("(?:`[^`]*`|[^ ])+")

// printText prints a label, and beside it text that is broken between words to fit the terminal. Empty text prints nothing.
func printText(to output, label, message string) {
	if message == "" {
		return
	}
	start, width := text.StringWidthWithoutEscSequences(label), to.width()
	line, length, first := label, start, true
	for _, word := range wordOrCommand.FindAllString(escape(message), -1) {
		size := text.StringWidthWithoutEscSequences(word)
		if !first && width > 0 && length+1+size > width {
			fmt.Fprintln(to, line)
			length, first = max(start, gap), true
			line = strings.Repeat(" ", length)
		}
		line, length, first = line+when(!first, " ")+word, length+len(when(!first, " "))+size, false
	}
	fmt.Fprintln(to, line)
}

func (s *screen) printJSON(value any) {
	line, _ := json.Marshal(value) // no result has a type that can fail
	// encoding/json lets DEL and the C1 controls through.
	for _, r := range string(line) {
		if r <= 0xffff && !unicode.IsGraphic(r) {
			line = []byte(strings.ReplaceAll(string(line), string(r), fmt.Sprintf(`\u%04x`, r)))
		}
	}
	fmt.Fprintln(s.stdout, string(line))
}
