package scan_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"revoker/internal/scan"
)

const one, two = "xoxb-1234-fake-one", "xoxe.xoxp-1-fake-two"

var fill = strings.NewReplacer("$1", one, "$2", two).Replace

// reports has, for each input, the tokens to revoke, and after ! how many are unusable.
var reports = map[string][2]string{
	"TruffleHog": {`{"level":"info-0","msg":"running source"}
{"DetectorName":"Slack","Verified":true,"Raw":"$1","RawV2":"","Redacted":"xoxb-1234...","ExtraData":{"team":"é"}}
{"DetectorName":"AWS","Raw":"AKIA","Redacted":"REDACTED"}
{"DetectorName":"Slack","Raw":"$2"}
{"DetectorName":"Slack","Raw":"$1"}`, "$1 $2 !0"},
	"Gitleaks": {`[
 {
  "RuleID": "slack-bot-token",
  "Match": "token=\"$1\"",
  "Secret": "$1"
 },
 {
  "RuleID": "aws-access-token",
  "File": "slack/token.go",
  "Secret": "REDACTED"
 }
]`, "$1 !0"},
	"Gitleaks, one redacted": {`[{"RuleID":"slack-bot-token","Secret":"$1"},{"Secret":"REDACTED","RuleID":"slack-user-token"}]`, "$1 !1"},
	"Gitleaks, cut off":      {`[{"RuleID":"slack-bot-token","Secret":"$1"},{"RuleID":"slack-bot-token","Secret":"xoxb-1234..."}]`, "$1 !1"},
	"Gitleaks, clean":        {"[]\n", "!0"},
	"Gitleaks, verbose":      {"Finding:     REDACTED\nSecret:      REDACTED\nRuleID:      slack-bot-token\n", "!1"},
	"Gitleaks, CSV":          {"RuleID,File,Secret\nslack-bot-token,a.go,$1\nslack-user-token,b.go,REDACTED\naws-access-token,c.go,REDACTED\n", "$1 !1"},
	"CSV with no secrets":    {"RuleID;File\n\"slack-bot-token\";a.go\n", "!1"},
	"Kingfisher":             {`{"rule":{"name":"Slack API Token","id":"kingfisher.slack.2"},"finding":{"snippet":"$1","path":"a"}}`, "$1 !0"},
	"Kingfisher, redacted":   {`[{"finding":{"snippet":"[REDACTED:1a2b]"},"rule":{"id":"kingfisher.slack.2"}}]`, "!1"},
	"SARIF": {`{"runs":[{"tool":{"driver":{"rules":[{"id":"slack-app-token","name":"xapp-\\d-[A-Z]+"}]}},"results":[
{"ruleId":"slack-bot-token","locations":[{"physicalLocation":{"region":{"snippet":{"text":"$1"}}}}]}]}]}`, "$1 !0"},
	"SARIF, redacted":    {`{"runs":[{"results":[{"ruleId":"slack-bot-token","locations":[{"region":{"snippet":{"text":"REDACTED"}}}]}]}]}`, "!1"},
	"a report cut short": {`[{"RuleID":"slack-bot-token","Secret":"xoxb-1234-fa`, "!1"},
	"a log":              {"GET /?token=$1&x=1 \x1b[31m$2\x1b[0m\n{ not JSON \"\nAuthorization%3A%20$1.\n", "$1 $2 !0"},
	"masks":              {"a xoxb-1234-****\nb xoxb-****\nc xoxb-12…\nd **$1** 密码\n", "$1 !3"},
	"a pasted token":     {"$1", "$1 !0"},
}

func wide(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func zipped(text string) string {
	var out bytes.Buffer
	writer := gzip.NewWriter(&out)
	_, _ = io.WriteString(writer, text)
	_ = writer.Close()
	return out.String()
}

func summary(in io.Reader) string {
	var findings scan.Findings
	if err := findings.Scan("file", in); err != nil {
		return err.Error()
	}
	var text string
	for _, leak := range findings.Leaks {
		text += leak.Token.Reveal() + " "
	}
	return fmt.Sprint(text, "!", findings.Unusables)
}

func TestEachReportIsReadHoweverItWasSaved(t *testing.T) {
	for how, save := range map[string]func(string) string{
		"as it is":               func(s string) string { return s },
		"by Excel for Mac":       func(s string) string { return strings.ReplaceAll(s, "\n", "\r") },
		"by Notepad":             func(s string) string { return "\ufeff" + strings.ReplaceAll(s, "\n", "\r\n") },
		"by PowerShell":          func(s string) string { return wide(binary.LittleEndian, "\ufeff"+strings.ReplaceAll(s, "\n", "\r\n")) },
		"as UTF-16 with no mark": func(s string) string { return wide(binary.LittleEndian, s) },
		"as big-endian":          func(s string) string { return wide(binary.BigEndian, "\ufeff"+s) },
		"appended by PowerShell": func(s string) string { return "started.\n" + wide(binary.LittleEndian, s) },
		"after UTF-16":           func(s string) string { return wide(binary.LittleEndian, "\ufeffstarted\n") + "and then:\n" + s },
		"through gzip":           zipped,
	} {
		for name, report := range reports {
			if got := summary(iotest.HalfReader(strings.NewReader(save(fill(report[0]))))); got != fill(report[1]) {
				t.Errorf("%s, saved %s: got %q, want %q", name, how, got, fill(report[1]))
			}
		}
	}
}

func TestATokenIsFoundWholeWhereverAChunkEnds(t *testing.T) {
	for _, boundary := range []int{64 << 10, 256<<10 + 64, 264<<10 + 64} {
		for offset := -len(two) - 8; offset < 8; offset++ {
			text := strings.Repeat(" ", boundary+offset) + two + " xoxb-12..." + strings.Repeat(" ", 9<<10)
			for _, saved := range []string{text, wide(binary.LittleEndian, text[len(text)/2-len(two)*200:])} {
				if got := summary(strings.NewReader(saved)); got != two+" !1" {
					t.Fatalf("at %d%+d: got %q", boundary, offset, got)
				}
			}
		}
	}
}

func TestWhatCannotBeReadIsAnErrorAndNotACleanReport(t *testing.T) {
	whole := zipped(strings.Repeat("log line\n", 100))
	for input, want := range map[string]string{"PK\x03\x04…": "zip archive", "\xff\xfe\x00\x00x\x00\x00\x00": "UTF-32", whole[:len(whole)-9]: "unexpected EOF"} {
		if got := summary(strings.NewReader(input)); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func FuzzAReportNeverHidesATokenThatFollowsIt(f *testing.F) {
	for _, report := range reports {
		f.Add(fill(report[0]))
	}
	f.Fuzz(func(t *testing.T, text string) {
		const last = "xoxp-fake-last"
		if got := summary(strings.NewReader("start\n" + text + "\n            \n " + last + " \n")); !strings.Contains(got, last+" ") {
			t.Fatal(got)
		}
	})
}

func BenchmarkScan(b *testing.B) {
	report := strings.Repeat(`{"DetectorName":"AWS","Raw":"AKIA","SourceMetadata":{"file":"the/path/of/an/example.txt","line":12}}`+"\n", 100_000)
	b.SetBytes(int64(len(report)))
	for b.Loop() {
		summary(strings.NewReader(report))
	}
}
