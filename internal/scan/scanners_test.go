package scan_test

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
)

const stars = "************************"

// In each report, VALUE is where the scanner gives the token if it is asked to. Another token stands in the context.
var findings = []struct{ scanner, format, provider, report string }{
	{
		"Gitleaks", "JSON", "slack",
		`[{"RuleID": "slack-bot-token", "Match": "a=$2 b=VALUE", "Secret": "VALUE", "Message": "a } and a \" {"}]`,
	},
	{"Gitleaks", "JSON in a log", "slack", `{"log":` + strconv.Quote(`{"RuleID":"slack-bot-token","Secret":"VALUE"}`) + `}`},
	{
		"Gitleaks", "text", "github",
		"Finding:     GH=\x1b[1;3;mVALUE\x1b[0m $2\nSecret:      \x1b[1;3;mVALUE\x1b[0m\nRuleID:      github-pat\nEntropy:     4.9\n",
	},
	{"Gitleaks", "CSV", "slack", "RuleID,Commit,File,Secret\nslack-bot-token,,app.env,VALUE\n"},
	{
		"Gitleaks", "JUnit", "slack",
		"<testcase file=\"a\" name=\"slack-bot-token has detected a secret in file a, line 1.\">\n" +
			"<failure>&#34;Secret&#34;: &#34;VALUE&#34;</failure>",
	},
	{"Gitleaks", "its count alone", "", "\x1b[90m7:12PM\x1b[0m \x1b[33mWRN\x1b[0m \x1b[1mleaks found: 4\x1b[0m\n"},
	{
		"Trivy", "JSON", "slack",
		`{"Secrets":[{"RuleID":"slack-access-token","Category":"Slack","Code":{"Lines":[{"Content":"B=$2"}]},` +
			`"Match":"A=` + stars + ` $2"}]}`,
	},
	{
		"Trivy", "a table", "huggingface",
		"\x1b[31mCRITICAL: HuggingFace (hugging-face-access-token)\r\n════\r\n   1 [ A=" + stars + "\r\n   2   B=$2\r\n",
	},
	{"Trivy", "JUnit", "gitlab", `<testcase classname="gitlab-pat" name="[CRITICAL] GitLab Personal Access Token">`},
	{
		"TruffleHog", "JSON", "github",
		`{"SourceMetadata":{"Data":{}},"DetectorName":"Github","Raw":"VALUE","RawV2":"","ExtraData":{"a":"$2"}}`,
	},
	{"TruffleHog", "text", "slack", "Found unverified result\nDetector Type: Slack\nDecoder Type: PLAIN\nRaw result: VALUE\nFile: $2\n"},
	{"TruffleHog", "GitHub Actions", "slack", "::warning file=a,line=1,endLine=1::Found verified SlackWebhook result 🐷🔑\n"},
	{
		"Kingfisher", "JSON", "gitlab",
		`{"rule":{"name":"GitLab Private Token","id":"kingfisher.gitlab.1"},"finding":{"snippet":"VALUE","path":"$2"}}`,
	},
	{"Kingfisher", "text", "slack", "SLACK TOKEN => [KINGFISHER.SLACK.2]\n |Finding.......: VALUE\n |Fingerprint...: 1\n"},
	{"detect-secrets", "a baseline", "slack", `{"results": {"a": [{"type": "Slack Token", "hashed_secret": "5e5e", "line_number": 1}]}}`},
	{"detect-secrets", "its hook", "github", "Secret Type: \x1b[1mGitHub Token\x1b[0m\nLocation:    app.env:2\n"},
	{"detect-secrets", "text copied from a browser", "slack", "Secret\u00a0Type:\u00a0Slack\u00a0Token\nLocation: app.env:2\n"},
	{"ggshield", "JSON", "slack", `{"incidents":[{"occurrences":[{"match":"VALUE","type":"apikey"}],"type":"Slack Bot Token"}]}`},
	{"ggshield", "text", "slack", ">> Secret detected: Slack Bot Token\n   Validity: Valid\n   Occurrences: 1\n\n1 | B=$2\n2 | A=VALUE\n"},
	{
		"Semgrep", "JSON", "slack",
		`{"results":[{"check_id":"generic.secrets.security.detected-slack-token.detected-slack-token","extra":{"lines":"VALUE"}}]}`,
	},
	{"Checkov", "JSON", "slack", `{"check_id": "CKV_SECRET_14", "check_name": "Slack Token", "code_block": [[1, "A=xoxb-1**********"]]}`},
	{"Checkov", "text", "slack", "Check: CKV_SECRET_14: \"Slack Token\"\n\tFAILED for resource: 5e5e\n"},
	{
		"Secretlint", "text", "github",
		"  2:3   error  [GITHUB_TOKEN] found GitHub Token(" + stars + "): " + stars + "  @secretlint/secretlint-rule-github\n",
	},
	{"Nosey Parker", "a summary", "slack", " Rule              Findings   Matches\n──────\n Slack Bot Token          1         2\n"},
	{"Nosey Parker", "a summary in JSON", "slack", `[{"rule_name":"Slack Bot Token","distinct_count":1,"total_count":2}]`},
	{"GitLab secret detection", "JSON", "slack", `{"category":"secret_detection","name":"Slack token","raw_source_code_extract":"VALUE"}`},
	{
		"GitHub secret scanning", "JSON", "slack",
		`[{"number":7,"secret_type":"slack_api_token","secret":"VALUE","resolution_comment":"$2"}]`,
	},
	{"GitHub secret scanning", "no value at all", "huggingface", `[{"number":7,"secret_type":"hf_user_access_token"}]`},
	{"GitHub secret scanning", "CSV", "slack", "Repository,Secret Type,Secret\nacme/site,slack_api_token,VALUE\n"},
	{"Bearer", "JSON", "slack", `{"id":"gitleaks","detailed_context":"Slack token","code_extract":"A=VALUE"}`},
	{
		"a SARIF report", "with context", "slack",
		`{"ruleId":"slack-access-token","message":{"text":"Match: VALUE"},"locations":[{"contextRegion":{"snippet":{"text":"$2"}}}]}`,
	},
}

func TestAFindingIsUnusableUnlessItGivesItsOwnToken(t *testing.T) {
	tokens := map[string]string{"slack": bot, "github": classic, "gitlab": "glpat-" + strings.Repeat("fAk3", 5)}
	for _, c := range findings {
		t.Run(c.scanner+" in "+c.format, func(t *testing.T) {
			f := read(fill(strings.ReplaceAll(c.report, "VALUE", stars)))
			if len(f.Unusable) != 1 || f.Unusable[0].Provider != c.provider || f.Unusable[0].Scanner != c.scanner ||
				f.Unusable[0].Advice == "" {
				t.Errorf("withheld: got %s", describe(f))
			}
			if !strings.Contains(c.report, "VALUE") {
				return
			}
			if f := read(fill(strings.ReplaceAll(c.report, "VALUE", tokens[c.provider]))); f.UnusableCount > 0 || len(f.Leaks) == 0 {
				t.Errorf("given: got %s", describe(f))
			}
		})
	}
}

func TestEveryScannerHasItsRowInTheDocs(t *testing.T) {
	docs, err := os.ReadFile("../../docs/internals/reader.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range findings {
		if row := fmt.Sprintf("\n| %s |", c.scanner); !strings.Contains(string(docs), row) && c.scanner != "a SARIF report" {
			t.Errorf("%s has no row", c.scanner)
		}
	}
}

func TestTextThatOnlyMentionsAProviderIsClean(t *testing.T) {
	for name, text := range map[string]string{
		"an empty baseline":   `{"plugins_used":[{"name":"SlackDetector"},{"name":"GitHubTokenDetector"}],"results":{}}`,
		"an audited baseline": `{"type": "Slack Token", "hashed_secret": "5e5e", "is_secret": false}`,
		"the rules in SARIF": `{"tool":{"driver":{"rules":[{"id":"slack-bot-token","shortDescription":{"text":"Slack token"}}]}},` +
			`"results":[]}`,
		"a finding of AWS":       `{"RuleID":"aws-access-token","File":"slack/token.go","Secret":"REDACTED"}`,
		"another kind of secret": `{"RuleID":"gitlab-session-cookie","Secret":"REDACTED"} {"type":"Slack Signing Secret","occurrences":[]}`,
		"a linter's finding":     `{"ruleId":"github/array-foreach","locations":[]}`,
		"a log": "12:00:01 refreshed the Slack token in 80 ms\nfound slack token: true\n" +
			"SLACK_TOKEN=REDACTED\nWRN no leaks found\n",
		"a log in JSON": `{"type":"slack","id":"slack","name":"GitHub","ruleId":"notify-slack","msg":"posted to Slack (slack)"}`,
		"source code": "from huggingface_hub import hf_hub_download\n" +
			"if token.startswith(\"xoxb-\"):\n    types = [\n\"slack-bot-token\",\n]\n",
		"a table of services": "Service,Count\nslack,12\nGitHub   3   4\n",
	} {
		if got := describe(read(text)); got != "" {
			t.Errorf("%s: got %s", name, got)
		}
	}
}
