package notice

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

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
	// Chat takes 8,000 characters. In a block of code, *, _ and ~ mean nothing.
	chat = form{size: 7_900, fence: "```", escape: defuse, command: partDomains}
)

func asItIs(text string) string { return text }

var dotInDomain = regexp.MustCompile(`\.(\pL)`)

// partDomains puts an empty string, which the shell drops, after each dot that Slack would take for a domain's.
func partDomains(command string) string { return dotInDomain.ReplaceAllString(command, ".''$1") }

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
