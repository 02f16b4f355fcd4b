//go:build e2e

package e2e

import (
	"archive/zip"
	"bytes"
	"errors"
	"maps"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
	"revoker/test/moto"
)

// notRun matches the lines that need the SAM CLI or Git, start the sandbox, or run the tests or the benchmark.
var notRun = regexp.MustCompile(`(?m)^(sam |git |go test |go run \./bench|go run \./cmd/revoker sandbox).*\n`)

// notInMoto matches the commands that make a delegated administrator for StackSets, with their continued lines.
var notInMoto = regexp.MustCompile(`(?m)^aws \w+ (activate-organizations-access|register-delegated-administrator)(.*\\\n)*.*\n`)

// nextYear takes the place of the year in the examples, so that their end dates stay in the future.
var nextYear = strconv.Itoa(time.Now().Year() + 1)

// alerted is the token of the sandbox's GitHub alert.
const alerted = "xoxb-sandbox-leaked-on-github"

// A reader follows one page with a sandbox of their own, and has the files that the page speaks of.
type reader struct {
	shell
	box    *trial.Trial
	leaked []string // the tokens in those files
	fresh  string   // the token that they paste as a new one
}

// A visit is what one page, or its part from a heading on, needs beforehand, and what must be true after its commands have run.
type visit struct {
	settings      map[string]string
	before, after func(r reader)
}

func withSamples(r reader) { trial.Samples(r.box.Sandbox) }

// withHealthySamples leaves no secret that is past its end date, or whose owner Slack does not tell.
func withHealthySamples(r reader) {
	withSamples(r)
	r.run("revoker", "sweep", "--yes")
	// The fence is lifted, because a death that --trust-invalid-auth assumed leaves later commands in doubt.
	r.box.Add(sandbox.IssuedToken{Value: r.box.Value("slack/fenced", "AWSCURRENT")})
	r.run("revoker", "revoke", "slack/fenced", "--yes")
}

// parts returns the pages, each cut at the headings that have a visit of their own.
func parts(t *testing.T) map[string]string {
	t.Helper()
	texts := map[string]string{}
	for path, page := range pages(t) {
		name := path
		for line := range strings.Lines(page) {
			for _, anchor := range anchorsOf(line) {
				if _, hasVisit := visits[path+"#"+anchor]; hasVisit {
					name = path + "#" + anchor
				}
			}
			texts[name] += line
		}
	}
	return texts
}

var visits = map[string]visit{
	"docs/getting-started.md#a-first-trial": {
		settings: map[string]string{"REVOKER_PREFIXES": "revoker-trial/"},
		before: func(r reader) {
			r.box.EditStack(func(s *sandbox.Stack) { s.Parameters["Prefixes"] = "revoker-trial/" })
		},
		after: func(r reader) { r.deleted("revoker-trial/bot") },
	},
	"docs/runbook.md": {
		before: func(r reader) {
			withHealthySamples(r)
			r.run("revoker", "sandbox", "add", "slack/leaver", "--kind", "user", "--user", "U012AB3CD")
		},
		after: func(r reader) {
			r.deleted("slack/leaver")
			r.dead(r.leaked[0], r.leaked[1], alerted)
			r.expect(r.run("revoker", "show", "slack/acme", "--check", "--json"), `"protected":true`, `"status":"live"`)
			r.expect(r.box.Value("slack/acme", "AWSCURRENT"), `"bot":{"token":"`+r.fresh+`","scopes":["chat:write"]`)
			r.expect(r.box.Value("slack/app-env", "AWSCURRENT"), "SLACK_BOT_TOKEN="+r.fresh+"\nDB_PASSWORD=correct-horse\n")
			r.expect(r.box.Value("slack/alerts", "AWSCURRENT"), r.fresh)
		},
	},
	"docs/cli.md":                     {before: withSamples, after: func(r reader) { r.deleted("slack/acme", "slack/ci", "slack/alerts") }},
	"docs/api.md":                     {before: withSamples, after: func(r reader) { r.deleted("slack/acme") }},
	"docs/getting-started.md":         {before: withSamples, after: func(r reader) { r.deleted("slack/mine") }},
	"docs/internals/testing.md":       {before: withSamples, after: func(r reader) { r.dead(alerted) }},
	"docs/secrets.md#what-leak-reads": {after: func(r reader) { r.dead(r.leaked[1:]...) }},
	"docs/secrets.md": {
		before: withSamples,
		after: func(r reader) {
			r.expect(r.run("revoker", "show", "slack/contractor", "--json"), `"revoke_after":"`+nextYear+`-03-31T00:00:00Z"`)
			r.dead(strings.TrimPrefix(strings.Fields(r.box.Value("slack/app-env", "AWSPREVIOUS"))[0], "SLACK_BOT_TOKEN="))
			r.expect(r.box.Value("slack/app-env", "AWSCURRENT"), "SLACK_BOT_TOKEN="+r.fresh+"\nDB_PASSWORD=correct-horse\n")
			if err := r.box.RunRotations(r.Context(), r.box.Invoke); err != nil || r.box.Value("slack/rotating", "AWSPREVIOUS") == "" {
				r.Error("the secret was not rotated: ", err)
			}
		},
	},
	"docs/api.md#your-own-schedules": {
		before: func(r reader) {
			withSamples(r)
			r.env["AWS_ENDPOINT_URL_SCHEDULER"] = moto.Start(r.T)
			r.run("aws", "scheduler", "create-schedule-group", "--name", r.env["GROUP"])
		},
		after: func(r reader) {
			input := r.run("aws", "scheduler", "get-schedule", "--name", "revoke-nightly", "--group-name", r.env["GROUP"], "--query", "Target.Input", "--output", "text")
			_, _ = r.box.Invoke(r.Context(), []byte(input)) // the next line shows a failure
			r.deleted("slack/nightly")
		},
	},
	"docs/organization.md": {before: withAnOrganization, after: theRoleWasRolledOut},
	"README.md":            {before: withHealthySamples, after: func(r reader) { r.deleted("slack/ci") }},
	"docs/deployment.md":   {before: withHealthySamples},
	"docs/api.md#from-go": {
		before: func(r reader) {
			clone, _ := filepath.Abs(root) // the next line fails with it
			r.must(os.Symlink(clone, filepath.Join(r.dir, "..", "revoker")))
			r.write("main.go", regexp.MustCompile("(?s)```go\n(.*?)```").FindStringSubmatch(pages(r.T)["docs/api.md"])[1])
			delete(r.env, "AWS_ENDPOINT_URL") // it calls no service, and Go may have to download modules
			r.run("go", "mod", "init", "example.com/function")
		},
		after: func(r reader) { r.expect(r.run("go", "version", "-m", "function"), "../revoker") },
	},
}

func TestTheCommandsInTheDocsWorkAsWrittenAndPrintWhatIsShown(t *testing.T) {
	bin := t.TempDir()
	shell{t, root, map[string]string{"GOBIN": bin}}.run("go", "install", "./cmd/revoker")
	t.Setenv("PATH", bin+string(filepath.ListSeparator)+os.Getenv("PATH"))
	texts := parts(t)
	for name := range visits {
		if texts[name] == "" {
			t.Errorf("there is no %s", name)
		}
	}
	for path, text := range texts {
		t.Run(path, func(t *testing.T) {
			v := visits[path]
			r := newReader(t, bin, v.settings)
			if v.before != nil {
				v.before(r)
			}
			r.follow(blocksOf(text))
			if v.after != nil {
				v.after(r)
			}
			// A command in a sentence or a table must at least exist, with its flags.
			for _, command := range regexp.MustCompile("`revoker ([a-z][^`|]*)`").FindAllStringSubmatch(text, -1) {
				args := strings.Fields(command[1])
				r.expect(r.run("revoker", append(args, "--help")...), "revoker "+args[0])
			}
		})
	}
}

func newReader(t *testing.T, bin string, settings map[string]string) reader {
	t.Helper()
	box, err := trial.New(sandbox.New(), settings)
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(box.Routes())
	t.Cleanup(server.Close)
	leaked := []string{box.Token("xoxb-"), box.Token("xoxb-"), box.Token("xoxp-"), box.Token("xoxb-")}
	r := reader{shell{t, t.TempDir(), trial.Env(server.URL)}, box, leaked, box.Token("xoxb-")}
	scripts, err := filepath.Abs(filepath.Join(root, "scripts"))
	r.must(errors.Join(err, os.Symlink(scripts, filepath.Join(r.dir, "scripts"))))
	maps.Copy(r.env, map[string]string{
		"GOBIN": bin, "URL": server.URL, "KEYS_SECRET": trial.KeysSecret, "GROUP": "revoker",
		"WORKER": "arn:aws:lambda:us-east-1:123456789012:function:worker", "ROLE": "arn:aws:iam::123456789012:role/scheduler",
		"DEAD_LETTERS": "arn:aws:sqs:us-east-1:123456789012:dead-letters",
	})

	var archive bytes.Buffer
	writer := zip.NewWriter(&archive)
	file, err := writer.Create("build.log")
	r.must(err)
	_, err = file.Write([]byte("+ export TOKEN=" + r.leaked[2]))
	r.must(errors.Join(err, writer.Close(), os.Mkdir(filepath.Join(r.dir, "config"), 0o700)))
	r.write("ci-logs.zip", archive.String())
	r.write("gitleaks-report.json", trial.JSON([]map[string]string{{"RuleID": "slack-bot-token", "Secret": r.leaked[1]}}))
	r.write("config/.env", "SLACK_TOKEN="+r.leaked[3])
	r.write("token.txt", box.Token("xoxb-")+"\n")
	return r
}

// follow runs the shell blocks in turn. A text block must be in what they have printed since the last one.
func (r reader) follow(blocks []block) {
	printed := ""
	for i, b := range blocks {
		switch b.language {
		case "sh":
			output, err := r.typeIn(notInMoto.ReplaceAllString(notRun.ReplaceAllString(b.text, ""), ""))
			if showsFault := i+1 < len(blocks) && strings.Contains(blocks[i+1].text, "FAULT"); (err != nil) != showsFault {
				r.Fatalf("%s: %v\n%s", b.text, err, output)
			}
			printed += output
			if name, isExport := strings.CutPrefix(b.text, "export REVOKER_STACK="); isExport { // the reader stays in that shell
				r.env["REVOKER_STACK"] = strings.TrimSpace(name)
			}
		case "text":
			if !shows(printed, b.text) || strings.Count(printed, "FAULT") != strings.Count(b.text, "FAULT") {
				r.Errorf("the page shows\n%s\nbut this was printed:\n%s", b.text, printed)
			}
			printed = ""
		}
	}
}

// typeIn runs a script in a terminal. The reader pastes a token when asked for one, and answers yes to a question.
func (r reader) typeIn(script string) (string, error) {
	keyboard, terminal, err := pty.Open()
	r.must(err)
	defer keyboard.Close()
	defer terminal.Close()
	address, _ := url.Parse(r.env["URL"]) // the server made it
	script = strings.NewReplacer("sandbox --env", "sandbox --env --port "+address.Port(), "2027-", nextYear+"-").Replace(script)
	command, output := r.command("bash", "-euo", "pipefail", "-c", script), &screen{keyboard: keyboard, answers: map[string]string{
		"press Ctrl-D": r.leaked[0] + "\x04", "[y/N]": "y\n", "Paste the new token": r.fresh + "\n",
	}}
	command.Stdin, command.Stdout, command.Stderr = terminal, output, output
	if strings.Contains(script, "./cmd/") {
		command.Dir = root
	}
	err = command.Run()
	return output.text.String(), err
}

// A screen collects output, and types the answer to each prompt in it.
type screen struct {
	text     strings.Builder
	keyboard *os.File
	answers  map[string]string
}

func (s *screen) Write(data []byte) (int, error) {
	for prompt, answer := range s.answers {
		if bytes.Contains(data, []byte(prompt)) {
			if _, err := s.keyboard.WriteString(answer); err != nil {
				return 0, err
			}
		}
	}
	return s.text.Write(data)
}

func (r reader) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r reader) write(name, text string) {
	r.must(os.WriteFile(filepath.Join(r.dir, name), []byte(text), 0o600))
}

func (r reader) deleted(names ...string) {
	r.Helper()
	for _, name := range names {
		r.expect(name+" is "+r.box.State(name), "is deleted, revoked")
	}
}

func (r reader) dead(tokens ...string) {
	r.Helper()
	for i, token := range tokens {
		if token == "" || r.box.Live(token) {
			r.Errorf("token %d is not dead", i)
		}
	}
}
