package slack

import (
	"iter"
	"strings"
)

const prefixLength = len("xoxb-")

var webhookHosts = []string{"hooks.slack.com", "hooks.slack-gov.com"}

// A Match is the place of a token or webhook URL in a text.
type Match struct {
	Start, End int
	// Inside is set when the prefix continues a longer word, as in "myxapp-password". That is
	// somebody else's text: it is hidden from logs in case it is a token, but never sent to Slack.
	Inside bool
	// Bare is set when nothing that could be a token follows the prefix, as in "xoxb-****".
	Bare bool
}

// Find returns the tokens and webhook URLs in text, in order.
func Find(text string) []Token {
	var tokens []Token
	for m := range Matches(text) {
		if !m.Inside && !m.Bare {
			tokens = append(tokens, NewToken(text[m.Start:m.End]))
		}
	}
	return tokens
}

// Matches yields every place in text that starts like a token or a webhook URL.
// Only the prefix counts, since Slack's tokens have grown over the years.
func Matches(text string) iter.Seq[Match] {
	return func(yield func(Match) bool) {
		for i := 0; i < len(text); i++ {
			var m Match
			switch text[i] {
			case 'x':
				m = tokenAt(text, i)
			case 'h':
				m = webhookAt(text, i)
			}
			if m.End == 0 {
				continue
			}
			if !yield(m) {
				return
			}
			if !m.Inside {
				i = m.End - 1
			} else if next := strings.IndexFunc(text[i:m.End], isSeparator); next > 0 {
				i += next // a real token may follow in the same word
			}
		}
	}
}

func isSeparator(r rune) bool { return r == '-' || r == '.' }

func tokenAt(text string, start int) Match {
	rest := strings.TrimPrefix(text[start:], rotatingPrefix)
	if len(rest) < prefixLength || rest[prefixLength-1] != '-' || kinds[rest[:prefixLength]] == "" {
		return Match{}
	}
	body := len(text) - len(rest) + prefixLength
	if !startsWord(text[:start]) {
		// Bounded, so that a long word full of prefixes is not read again for each.
		return Match{Start: start, End: runEnd(text[:min(len(text), body+512)], body, "-_"), Inside: true}
	}
	also := "-_"
	if strings.HasPrefix(rest, "xoxd-") { // a cookie: base64, often URL-encoded
		also += "%+/="
	}
	end := body + len(strings.TrimRight(text[body:runEnd(text, body, also)], "-_"))
	return Match{Start: start, End: end, Bare: end == body}
}

func webhookAt(text string, start int) Match {
	rest := strings.TrimPrefix(text[start:], "https://")
	for _, host := range webhookHosts {
		path, ok := strings.CutPrefix(rest, host)
		if ok && (strings.HasPrefix(path, "/") || strings.HasPrefix(path, `\/`)) {
			end := len(text) - len(path)
			for strings.HasPrefix(text[end:], "/") || strings.HasPrefix(text[end:], `\/`) {
				end = runEnd(text, end+1, "/-_")
			}
			return Match{Start: start, End: end}
		}
	}
	return Match{}
}

// runEnd returns where the run of letters, digits and the bytes in also ends.
func runEnd(text string, i int, also string) int {
	for i < len(text) && (isAlnum(text[i]) || strings.IndexByte(also, text[i]) >= 0) {
		i++
	}
	return i
}

// startsWord reports whether a word may begin after before: it ends in a separator, or in
// one that is escaped (\n, \x22, \u0022, %3D, %253D) or a terminal's colour code.
func startsWord(before string) bool {
	n := len(before)
	if n == 0 || !isAlnum(before[n-1]) {
		return true
	}
	at := func(back int, mark string) bool { return n >= back && strings.HasPrefix(before[n-back:], mark) }
	colour := before[n-1] == 'm' && strings.HasSuffix(strings.TrimRight(before[max(0, n-24):n-1], "0123456789;"), "[")
	return at(2, `\`) || at(4, `\x`) || at(6, `\u`) || at(3, "%") || at(5, "%25") || colour
}

func isAlnum(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9'
}

// CutOff reports whether text holds a token that a scanner or a log has masked or shortened.
func CutOff(text string) bool {
	for m := range Matches(text) {
		if m.CutOff(text) {
			return true
		}
	}
	return false
}

// CutOff reports whether the match in text is only a part of a token: a mask or an ellipsis follows it, or stands in it.
func (m Match) CutOff(text string) bool {
	if m.Inside {
		return false
	}
	after := strings.TrimLeft(text[m.End:], "-_")
	for _, mask := range []string{"..", "…", `\u2026`, "•", "[REDACTED", "<REDACTED", "[redacted", "<redacted", "[MASKED"} {
		if strings.HasPrefix(after, mask) {
			return true
		}
	}
	// Two stars that also stand before the token are Markdown's bold.
	starred := strings.HasPrefix(after, "*") && !strings.HasSuffix(text[:m.Start], "*")
	token := strings.ToUpper(text[m.Start:m.End])
	return starred || strings.Contains(token, "REDACTED") || strings.Contains(token, "XXXXXXXX")
}
