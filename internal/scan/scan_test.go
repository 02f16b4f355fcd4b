package scan_test

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"revoker/internal/provider/all"
	"revoker/internal/scan"
	"revoker/internal/token"
)

const one, two = "xoxb-1234-fake-one", "xoxe.xoxp-1-fake-two"

var (
	bot     = "xoxb-" + "123456789012-1234567890123-" + strings.Repeat("fAk3", 6)
	classic = "ghp_" + strings.Repeat("fAk3", 9)
)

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
	"Gitleaks, cut off": {
		`[{"RuleID":"slack-bot-token","Secret":"$1"},{"RuleID":"slack-bot-token","Secret":"xoxb-1234..."}]`, "$1 !1",
	},
	"Gitleaks, clean":   {"[]\n", "!0"},
	"Gitleaks, verbose": {"Finding:     REDACTED\nSecret:      REDACTED\nRuleID:      slack-bot-token\n", "!1"},
	"Gitleaks, CSV": {
		"RuleID,File,Secret\nslack-bot-token,a.go,$1\nslack-user-token,b.go,REDACTED\naws-access-token,c.go,REDACTED\n", "$1 !1",
	},
	"CSV with no secrets": {"RuleID;File\n\"slack-bot-token\";a.go\n", "!1"},
	"Kingfisher": {
		`{"rule":{"name":"Slack API Token","id":"kingfisher.slack.2"},"finding":{"snippet":"$1","path":"a"}}`, "$1 !0",
	},
	"Kingfisher, redacted": {`[{"finding":{"snippet":"[REDACTED:1a2b]"},"rule":{"id":"kingfisher.slack.2"}}]`, "!1"},
	"SARIF": {`{"runs":[{"tool":{"driver":{"rules":[{"id":"slack-app-token","name":"xapp-\\d-[A-Z]+"}]}},"results":[
{"ruleId":"slack-bot-token","locations":[{"physicalLocation":{"region":{"snippet":{"text":"$1"}}}}]}]}]}`, "$1 !0"},
	"SARIF, redacted": {
		`{"runs":[{"results":[{"ruleId":"slack-bot-token","locations":[{"region":{"snippet":{"text":"REDACTED"}}}]}]}]}`, "!1",
	},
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
	findings := scan.Results{Providers: all.Providers.Only("slack")}
	var text string
	if err := findings.Scan("file", in); err != nil {
		text = err.Error() + " "
	}
	for _, leak := range findings.Leaks {
		text += leak.Token.Reveal() + " "
	}
	return fmt.Sprint(text, "!", findings.UnusableCount)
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

func TestATokenAndAFindingAreReadWholeWhereverAChunkEnds(t *testing.T) {
	line := two + ` xoxb-99... {"RuleID":"slack-bot-token","Secret":"` + one + `"} ` + base64.StdEncoding.EncodeToString([]byte(bot)) + "\n"
	for _, boundary := range []int{64 << 10, 256 << 10 / 3, 288 << 10, 292 << 10, 320 << 10} {
		for offset := -len(line); offset < 8; offset += 3 {
			text := strings.Repeat("\n", boundary+offset) + line + strings.Repeat(" ", 40<<10)
			f := read(text)
			if got, want := describe(f), fmt.Sprintf("$2 $1 BOT, slack withheld at file:%d", boundary+offset+1); got != fill(want) {
				t.Fatalf("at %d%+d: got %q", boundary, offset, got)
			}
		}
	}
}

// read scans the inputs with every provider on.
func read(inputs ...string) *scan.Results {
	f := &scan.Results{Providers: all.Providers}
	for _, input := range inputs {
		_ = f.Scan("file", strings.NewReader(input)) // it is in Unreadable too
	}
	return f
}

func describe(f *scan.Results) string {
	var tokens []string
	for _, leak := range f.Leaks {
		tokens = append(tokens, strings.ReplaceAll(leak.Token.Reveal(), bot, "BOT"))
	}
	parts := []string{strings.Join(tokens, " ")}
	for _, u := range f.Unusable {
		parts = append(parts, strings.TrimSpace(fmt.Sprint(u.Provider, " withheld at ", u.Position, " ", u.Scanner)))
	}
	for _, u := range f.Unreadable {
		what, _, _ := strings.Cut(u.Reason, ";")
		parts = append(parts, u.File+": "+what)
	}
	return strings.TrimPrefix(strings.Join(parts, ", "), ", ")
}

func TestShapesAreSettledOverAllInputs(t *testing.T) {
	var got []token.Shape
	for _, leak := range read(bot[:40]+" xoxb-your-token "+one, bot).Leaks {
		got = append(got, leak.Shape)
	}
	if want := []token.Shape{token.Piece, token.Placeholder, token.Unusual, token.Usual}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAShortenedTokenFailsUnlessItsFindingHasItWhole(t *testing.T) {
	for name, c := range map[string][2]string{
		"it comes first":                {`{"Short":"` + bot[:20] + `...","Whole":"` + bot + `"}`, "BOT"},
		"the object takes many lines":   {"{\n \"Whole\": \"" + bot + "\",\n \"Short\": \"" + bot[:20] + "...\"\n}", "BOT"},
		"it is in the next finding":     {`{"Whole":"` + bot + `"},{"Short":"` + bot[:20] + `..."}`, "BOT, slack withheld at file:1"},
		"it is in the next line of log": {bot + "\n" + bot[:20] + "...", "BOT, slack withheld at file:2"},
		"the dots follow a whole token": {"Using " + bot + "... done", "BOT"},
	} {
		if got := describe(read(c[0])); got != c[1] {
			t.Errorf("%s: got %q, want %q", name, got, c[1])
		}
	}
}

func TestAProviderThatIsOffIsOnlyCounted(t *testing.T) {
	f := scan.Results{Providers: all.Providers.Only("slack")}
	text := "started\n" + classic + " " + classic + "\n" + classic[:8] + "********\n" + `{"RuleID":"gitlab-pat","Secret":"REDACTED"}`
	if err := f.Scan("log-"+one, strings.NewReader(text)); err != nil || len(f.Leaks) > 0 || f.UnusableCount > 0 {
		t.Errorf("got %v and %s", err, describe(&f))
	}
	want := fmt.Sprint("[{github 2 log-[redacted]:2} {gitlab 1 log-[redacted]:4}] 1 ", len(text))
	if got := fmt.Sprint(f.Off, f.Files, f.Bytes); got != want {
		t.Errorf("got %s, want %s", got, want)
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
	const finding = `{"DetectorName":"AWS","Raw":"AKIA","SourceMetadata":{"file":"the/path/of/an/example.txt","line":12}}`
	report := strings.Repeat(finding+"\n", 100_000)
	b.SetBytes(int64(len(report)))
	for b.Loop() {
		summary(strings.NewReader(report))
	}
}

func BenchmarkScanOfMostlyZeros(b *testing.B) {
	image := strings.Repeat("EXT4 block\x01\x02"+strings.Repeat("\x00", 4084), 2_500)
	b.SetBytes(int64(len(image)))
	for b.Loop() {
		summary(strings.NewReader(image))
	}
}

func TestADatabaseThatCompressesItsValuesIsNamedAsUnread(t *testing.T) {
	for name, file := range map[string]string{
		"LevelDB":       "blocks\x57\xfb\x80\x8b\x24\x75\x47\xdb",
		"a long one":    strings.Repeat("blocks\n", 100_000) + "\x57\xfb\x80\x8b\x24\x75\x47\xdb",
		"Firefox":       "SQLite format 3\x00 CREATE TABLE data(key TEXT, compression_type INTEGER NOT NULL)",
		"Firefox's LZ4": "mozLz40\x00blocks",
	} {
		if got := summary(strings.NewReader(file)); !strings.Contains(got, "it is") {
			t.Errorf("%s: got %q", name, got)
		}
	}
	if got := summary(strings.NewReader("SQLite format 3\x00 CREATE TABLE users(name TEXT)")); got != "!0" {
		t.Errorf("a plain database: got %q", got)
	}
}
