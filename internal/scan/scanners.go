package scan

import (
	"regexp"
	"strings"

	"revoker/internal/provider/github"
	"revoker/internal/provider/gitlab"
	"revoker/internal/provider/huggingface"
	"revoker/internal/provider/slack"
)

// A scanner is a program that may name an entry and withhold its value. docs/internals/reader.md has a row for each.
type scanner struct {
	name, advice string
	objects      []objectSign
	lines        []lineSign
}

// An objectSign is how a scanner names an entry in JSON.
type objectSign struct {
	key    string   // its value is the name of a rule, or ends in one
	has    string   // the entry has this too, which tells it from other JSON
	unless string   // a person has said that it is no secret
	value  []string // the keys that may give the token; others are only context
}

// A lineSign is how a scanner names an entry in text. It is matched in lower case, with no colours.
type lineSign struct {
	before string         // what stands before the name of the rule, without spaces; "\n" is the start of the line
	line   *regexp.Regexp // the line, with NAME in the place of that name
	header string         // the file begins with this, or it stands not far above
	// The entry takes so many lines above and below. If gives is set, the token may be among them.
	above, below int
	has          string
	gives        bool
}

const giveFiles = "Give revoker leak the files that it names."

var re = regexp.MustCompile

// scanners is tried in order, so a sign that is more general comes later.
var scanners = []*scanner{
	{
		name:    "Gitleaks",
		advice:  "Gitleaks left the value out. Run it with --verbose or --report-path, and without --redact.",
		objects: []objectSign{{key: "RuleID", has: `"Secret"`, value: []string{"Secret"}}},
		lines: []lineSign{
			{before: "ruleid:", line: re(`ruleid: +NAME\s*$`), above: 1, has: "secret:", gives: true},
			{before: "\n", line: re(`^"?NAME"?[,;\t]`), header: "ruleid", gives: true},
			{before: "\n", line: re(`^"?NAME"?[,;\t]`), has: "redacted"},
			{before: `"name="`, line: re(`NAME has detected a secret`), below: 1, gives: true},
		},
	},
	{
		name:    "Trivy",
		advice:  "Trivy never gives the value. " + giveFiles,
		objects: []objectSign{{key: "RuleID", has: `"Match"`}},
		lines: []lineSign{
			{before: "(", line: re(`(critical|high|medium|low|unknown): \w+ \(NAME\)`)},
			{before: `classname="`, line: re(`<testcase classname="NAME" name="\[`)},
		},
	},
	{
		name:    "TruffleHog",
		advice:  "TruffleHog left the value out. Run it with --json.",
		objects: []objectSign{{key: "DetectorName", value: []string{"Raw", "RawV2"}}},
		lines: []lineSign{
			{before: "detectortype:", line: re(`detector type: NAME\s*$`), below: 2, gives: true},
			{before: "verified", line: re(`found (un)?verified NAME (\(.*\) )?result`)},
		},
	},
	{
		name:    "Kingfisher",
		advice:  "Kingfisher left the value out. Run it without --redact.",
		objects: []objectSign{{key: "id", has: `"finding"`, value: []string{"snippet"}}},
		lines:   []lineSign{{before: "=>[kingfisher.", line: re(`NAME\]`), below: 1, gives: true}},
	},
	{
		name:    "detect-secrets",
		advice:  "detect-secrets keeps only a hash of the value. " + giveFiles,
		objects: []objectSign{{key: "type", has: `"hashed_secret"`, unless: `"is_secret": false`}},
		lines:   []lineSign{{before: "secrettype:", line: re(`secret type: +NAME\s*$`), below: 1, has: "location:"}},
	},
	{
		name:    "ggshield",
		advice:  "ggshield left the value out. Run it with --show-secrets.",
		objects: []objectSign{{key: "type", has: `"occurrences"`, value: []string{"match"}}},
		lines: []lineSign{
			{before: "secretdetected:", line: re(`>.* secret detected: NAME`), below: 16, has: "occurrences:", gives: true},
		},
	},
	{
		name: "Semgrep",
		advice: "Semgrep left the value out. Log in with semgrep login, or use its text output. " +
			"Or give revoker leak the files that it names.",
		objects: []objectSign{{key: "check_id", has: `"extra"`, value: []string{"lines"}}},
	},
	{
		name:    "Checkov",
		advice:  "Checkov never gives the value. " + giveFiles,
		objects: []objectSign{{key: "check_name", has: "_SECRET_"}},
		lines:   []lineSign{{before: `:"`, line: re(`check: \w+_secret_\d+: "NAME"`)}},
	},
	{
		name:   "Secretlint",
		advice: "Secretlint left the value out. Run it with --no-maskSecrets.",
		lines:  []lineSign{{before: "found", line: re(`found NAME(\([^)]*\))?:`), below: 1, has: "********"}},
	},
	{
		name:    "Nosey Parker",
		advice:  "Nosey Parker's summary has no values. Run noseyparker report.",
		objects: []objectSign{{key: "rule_name", has: `_count"`, value: []string{"groups", "matching"}}},
		lines:   []lineSign{{before: "\n", line: re(`^ *NAME( \(.*\))?( +[\d,]+){2,}\s*$`), header: "findings "}},
	},
	{
		name: "GitLab secret detection",
		advice: "GitLab secret detection left the value out. Use the job's gl-secret-detection-report.json. " +
			"Or give revoker leak the files that it names.",
		objects: []objectSign{{key: "name", has: `"secret_detection"`, value: []string{"raw_source_code_extract"}}},
	},
	{
		name: "GitHub secret scanning",
		advice: "GitHub secret scanning left the value out. Fetch the alerts without hide_secret: " +
			"gh api --paginate repos/OWNER/REPO/secret-scanning/alerts.",
		objects: []objectSign{{key: "secret_type", has: `"number"`, value: []string{"secret"}}},
		lines:   []lineSign{{before: ",", line: re(`,"?NAME"?(,|\s*$)`), header: "secret type", gives: true}},
	},
	{
		name:    "Bearer",
		advice:  "Bearer left the value out. Run it with --format json. Or give revoker leak the files that it names.",
		objects: []objectSign{{key: "detailed_context", value: []string{"code_extract"}}},
	},
	{
		name: "a SARIF report",
		advice: "The SARIF report has no value. Use the scanner's own JSON format, with no redaction. " +
			"Or give revoker leak the files that it names.",
		objects: []objectSign{{key: "ruleId", has: `"locations"`, value: []string{"region", "message"}}},
	},
}

// Without --verbose, Gitleaks prints only how many secrets it found. Any of them may be a token.
const countOnly = "leaks found: "

var countOnlyScanner, countOnlyLine = scanners[0], re(`wrn leaks found: [1-9]`)

// ruleNames has what scanners call the rules for each provider's tokens, in lower case and with spaces between the words.
// Rules for its other secrets, which have no prefix that revoker knows, are left out. The numbers are Kingfisher's.
var ruleNames = []struct {
	provider string
	words    []string // what such a name begins with
	name     *regexp.Regexp
}{
	{
		slack.Name, []string{"slack", "Slack", "SLACK"},
		longest(`slack( \d|( [a-z]+){0,3} ?(token|web ?hook( url)?))?`),
	},
	{
		github.Name, []string{"github", "GitHub", "Github", "GITHUB"},
		longest(`github( [12347]| oauth|( fine grained)? pat|( [a-z]+){0,4} tokens?)?`),
	},
	{
		gitlab.Name, []string{"gitlab", "GitLab", "Gitlab", "GITLAB"},
		longest(`gitlab( \d\d?| (pat|ptt|rrt)( routable)?|( [a-z]+){0,4} token( routable)?|( oauth)? app(lication)? secret)?`),
	},
	{
		huggingface.Name, []string{"hugging", "Hugging", "HUGGING"},
		longest(`hugging ?face( [12]|( [a-z]+){0,3} (token|api key))?`),
	},
}

func longest(pattern string) *regexp.Regexp {
	compiled := re("^(?:" + strings.ReplaceAll(pattern, " ", "(?:  ?)") + ")") // a no-break space has two bytes
	compiled.Longest()
	return compiled
}
