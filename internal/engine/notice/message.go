package notice

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"

	"revoker/internal/engine/report"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/settings"
	"revoker/internal/slice"
)

// The most bytes of each part of a message.
const (
	maxWord    = 40
	maxGist    = 120
	maxQuote   = 250
	maxSubject = 300
	maxMessage = 1200
	maxCommand = 600
	maxTally   = 400
)

// A message tells of one or more results, which are in the order that read gives them.
type message struct {
	stack   Stack
	results []result
}

// title has no caller's text. SNS takes a subject of under 100 characters.
func (m message) title() string {
	title := fmt.Sprintf("%.40s: %s", cmp.Or(m.stack.Name, "revoker"), count(len(m.results)))
	needing := slice.Count(m.results, result.needsPerson)
	if needing == 0 {
		return title
	}
	return fmt.Sprintf("%s, %d for you to look at", title, needing)
}

// text returns the counts, then as many results as the form has room for, then what is left out and where to read it.
func (m message) text(f form) string {
	text := f.paragraph(count(len(m.results)) + ": " + tally(m.results) + ".")
	room := f.size - len(f.paragraph(m.ending(m.results))) // the longest ending
	var left []result
	for i, group := range slice.GroupBy(m.results, heading) {
		isFirst := i == 0
		if len(left) > 0 { // nothing less urgent takes the place of what did not fit
			left = append(left, group...)
			continue
		}
		paragraph, shown := m.paragraph(f, group, room-len(text))
		if shown == 0 && isFirst {
			paragraph, shown = m.paragraph(f, []result{shortened(group[0])}, room-len(text))
		}
		text += paragraph
		left = group[shown:]
	}
	return strings.TrimSpace(text + f.paragraph(m.ending(left)))
}

// shortened is for the most urgent result, which must be shown even if it is too long for the form.
func shortened(r result) result {
	r.Message = oneLine(r.Message, maxGist)
	r.Details = oneLine(r.Details, maxGist)
	r.Actor = oneLine(r.Actor, maxWord)
	r.Reason = oneLine(r.Reason, maxWord)
	return r
}

// paragraph returns a group's heading with as many of its results as fit in room bytes, and how many those are.
func (m message) paragraph(f form, group []result, room int) (text string, shown int) {
	lines := heading(group[0])
	size := len(f.paragraph(lines))
	for _, r := range group {
		line := "\n" + m.line(f, r)
		size += len(f.escape(line))
		if size > room {
			break
		}
		lines += line
		shown++
	}
	if shown == 0 {
		return "", 0
	}
	return f.paragraph(lines), shown
}

// heading says what came of it, and who asked.
func heading(r result) string {
	text := words(r.Outcome)
	if r.DryRun && r.Outcome != job.DryRun {
		text += ", in a dry run"
	}
	if r.needsPerson() {
		text = "LOOK AT THIS: " + text
	}
	text += " (sender: " + oneLine(r.Sender, maxWord) + ")"
	if r.Actor != "" {
		text += "\n  Asked by: " + quote(r.Actor)
	}
	if r.Reason != "" {
		text += "\n  Reason given: " + quote(r.Reason)
	}
	return text
}

func (m message) line(f form, r result) string {
	subject := report.Subject(r.Report)
	isName := settings.IsName(r.SecretID) && !strings.HasPrefix(r.SecretID, "-") && len(r.SecretID) <= maxSubject
	if subject == r.SecretID && !isName { // it is whatever the caller sent
		subject = quote(subject)
	}
	said := oneLine(r.Brief(), maxMessage)
	text := fmt.Sprintf("  - %s UTC %s: %s", r.at.UTC().Format(time.TimeOnly), oneLine(subject, maxSubject), said)
	if r.Command != "" {
		return text + "\n    " + howToCarryOut(f, r)
	}
	if next := nextCommand(r, isName); next != nil {
		text += "\n    Next: " + m.command(next)
	}
	return text
}

// howToCarryOut gives a dry run's command whole or not at all, since one that is cut or changed could do something else.
func howToCarryOut(f form, r result) string {
	command := f.command(r.Command)
	switch {
	case f.escape(oneLine(command, maxCommand)) != command:
		return "The command that carries it out cannot be shown here. The full result has it."
	case r.SecretID == "" && r.Alert == provider.Alert{}:
		return "To carry it out, paste the token into: " + command
	}
	return "To carry it out: " + command
}

// nextCommand returns a command that changes nothing, or nil if the result needs none or its message names one.
func nextCommand(r result, hasName bool) job.Command {
	switch {
	case !r.needsPerson(), r.NextCommand != "":
		return nil
	case r.Outcome == job.NotFound, r.Outcome == job.OutOfScope:
		return job.Command{"discover"}
	case hasName:
		return job.Command{"show", r.SecretID, "--check"}
	}
	return nil
}

func (m message) ending(left []result) string {
	first := slices.MinFunc(m.results, func(a, b result) int { return a.at.Compare(b.at) })
	since := first.at.Add(-time.Minute).UTC().Format(time.RFC3339) // a result is logged before it is published
	text := "Read every result in full: " + m.command(job.Command{"history", "--since", since})
	if len(left) == 0 {
		return text
	}
	return fmt.Sprintf("Left out for lack of room: %s (%s).\n%s", count(len(left)), tally(left), text)
}

func (m message) command(command job.Command) string {
	return command.With("--stack", cmp.Or(m.stack.Name, "STACK"), "--region", m.stack.Region).String()
}

// tally counts the results by outcome: "2 refused, 998 revoked".
func tally(results []result) string {
	var parts []string
	for _, group := range slice.GroupBy(results, func(r result) job.Outcome { return r.Outcome }) {
		parts = append(parts, fmt.Sprint(len(group), " ", words(group[0].Outcome)))
	}
	return oneLine(strings.Join(parts, ", "), maxTally)
}

// words returns an outcome with nothing but its letters.
func words(outcome job.Outcome) string {
	isNoLetter := func(c rune) bool { return c < 'a' || c > 'z' }
	return oneLine(strings.Join(strings.FieldsFunc(string(outcome), isNoLetter), " "), maxWord)
}

func count(results int) string {
	if results == 1 {
		return "1 result"
	}
	return fmt.Sprint(results, " results")
}

// A form is how one kind of reader takes text.
type form struct {
	size   int    // the most bytes
	fence  string // stands before and after each paragraph
	escape func(string) string
	// command spells a shell command so that escape has less to change.
	command func(string) string
}

var (
	// JSON can make mail's text six times as long, and SNS takes 256 KB for all forms together.
	mail = form{size: 30_000, escape: asItIs, command: asItIs}
	// Slack takes 3,000 characters in a section, and the title may count. In a block of code, *, _ and ~ mean nothing.
	chat = form{size: 2_900, fence: "```", escape: defuse, command: partDomains}
)

func asItIs(text string) string { return text }

var dotInDomain = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\.(\pL)`) })

// partDomains puts an empty string, which the shell drops, after each dot that Slack would take for a domain's.
func partDomains(command string) string { return dotInDomain().ReplaceAllString(command, ".''$1") }

func (f form) paragraph(text string) string { return f.fence + f.escape(text) + f.fence + "\n\n" }

var markup = strings.NewReplacer("<", "‹", ">", "›", "@", "＠", "&", "＆", "`", "'", "://", "[:]//", "](", "] (")

// defuse replaces what makes a mention or a link in Slack, or ends a block of code.
// Escapes would not do: AWS does not say whether it passes them on, or reads them first.
func defuse(text string) string {
	text = markup.Replace(text)
	var defused strings.Builder
	for i, c := range text {
		if c == '.' && isInDomain(text, i) { // Slack makes a link of a bare domain too
			defused.WriteString("[.]")
		} else {
			defused.WriteRune(c)
		}
	}
	return defused.String()
}

// isInDomain reports whether the dot at i stands inside a word, and before a letter.
func isInDomain(text string, i int) bool {
	next, _ := utf8.DecodeRuneInString(text[i+1:])
	return i > 0 && text[i-1] != ' ' && unicode.IsLetter(next)
}

// oneLine returns text with no line break and no hidden character, cut to about limit bytes.
func oneLine(text string, limit int) string {
	isGap := func(c rune) bool { return c == ' ' || !unicode.IsPrint(c) }
	text = strings.Join(strings.FieldsFunc(strings.ToValidUTF8(text, "?"), isGap), " ")
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit], "") + " [cut]"
}

// quote returns a caller's text between quotation marks that it cannot close.
func quote(text string) string {
	return `"` + strings.ReplaceAll(oneLine(text, maxQuote), `"`, "'") + `"`
}
