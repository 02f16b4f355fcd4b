package scan

import (
	"bytes"
	"regexp"
	"strings"
)

const (
	maxDepth  = 64
	maxString = 80
	maxLine   = 4 << 10
)

var (
	slackRule   = regexp.MustCompile(`(?i)slack[\w .-]{0,30}(token|webhook)|kingfisher\.slack`)
	csvRule     = regexp.MustCompile(`^"?slack-[a-z-]+"?[,;\t]`)
	verboseRule = regexp.MustCompile(`(?i)^\s*RuleID:.*slack`)
)

// records follows the findings of a report, to catch one that is about Slack and holds no token at all.
// It is no JSON parser: reports come mixed with log lines, cut short, and larger than memory.
type records struct {
	line   int
	report func(line int)

	// JSON: Gitleaks, TruffleHog, Kingfisher and SARIF.
	objects           []record
	inString, escaped bool
	text, key         []byte // the last string, and the key whose value comes next

	// Lines: CSV, and what scanners print for people.
	head                   []byte
	hasToken, hasJSON      bool
	previousLineIsRedacted bool
}

// A record is a JSON object that has not been closed yet.
type record struct {
	isRule    bool // it is the value of "rule", and so speaks of the object around it
	slackLine int  // where it names a Slack rule
	hasToken  bool
}

// token notes that a token, whole or not, stands here.
func (r *records) token() {
	r.hasToken = true
	for i := range r.objects {
		r.objects[i].hasToken = true
	}
}

func (r *records) read(text string) {
	for line := range strings.Lines(text) {
		r.head = append(r.head, line[:min(len(line), maxLine-len(r.head))]...)
		if len(r.objects) > 0 || strings.IndexByte(line, '{') >= 0 {
			for i := range len(line) {
				r.readJSON(line[i])
			}
		}
		if strings.HasSuffix(line, "\n") {
			r.endLine()
		}
	}
}

func (r *records) readJSON(c byte) {
	switch {
	case r.inString && (r.escaped || c != '"'):
		if r.escaped = !r.escaped && c == '\\'; len(r.text) < maxString {
			r.text = append(r.text, c)
		}
	case r.inString:
		r.inString = false
		r.value()
	case c == '{' && len(r.objects) < maxDepth:
		r.objects = append(r.objects, record{isRule: string(r.key) == "rule"})
		r.key = r.key[:0]
	case len(r.objects) == 0:
	case c == '"':
		r.inString, r.text = true, r.text[:0]
	case c == ':':
		r.key = append(r.key[:0], r.text...)
	case c == ',':
		r.key = r.key[:0]
	case c == '}':
		r.closeObject()
	}
}

func (r *records) value() {
	is := func(name string) bool { return len(r.key) == len(name) && strings.EqualFold(string(r.key), name) }
	at := len(r.objects) - 1
	switch {
	case is("RuleID"), is("DetectorName"):
	case r.objects[at].isRule && at > 0 && (is("id") || is("name")):
		at--
	default:
		return
	}
	if r.hasJSON = true; bytes.Contains(bytes.ToLower(r.text), []byte("slack")) {
		r.objects[at].slackLine = r.line
	}
}

func (r *records) closeObject() {
	object := r.objects[len(r.objects)-1]
	r.objects = r.objects[:len(r.objects)-1]
	if object.slackLine > 0 && !object.hasToken {
		r.report(object.slackLine)
	}
}

func (r *records) endLine() {
	redacted := !r.hasToken && !r.hasJSON && bytes.Contains(r.head, []byte("REDACTED"))
	row := !r.hasToken && len(r.objects) == 0 && bytes.Contains(r.head[:min(len(r.head), 7)], []byte("slack-")) && csvRule.Match(r.head)
	if row || redacted && slackRule.Match(r.head) || r.previousLineIsRedacted && verboseRule.Match(r.head) {
		r.report(r.line)
	}
	r.line++
	r.head, r.hasToken, r.hasJSON, r.previousLineIsRedacted = r.head[:0], false, false, redacted
	r.inString, r.escaped = false, false // no JSON string has a line break, so this was none
}

// finish takes the end of the input, which may come in the middle of a finding.
func (r *records) finish() {
	r.endLine()
	for len(r.objects) > 0 {
		r.closeObject()
	}
}
