//go:build e2e

package main

import (
	"cmp"
	"context"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// The scripts in testdata/pasted have the places of those in testdata/places. They need the AWS CLI.
func TestEveryPrintedCommandRunsAsItStands(t *testing.T) {
	all := maps.Clone(commands)
	maps.Copy(all, placeCommands)
	maps.Copy(all, pasteCommands)
	testscript.Run(t, testscript.Params{Dir: "testdata/pasted", Setup: setUpProfiles, Cmds: all, RequireExplicitExec: true})
}

const awsConfig = `[profile incident]
aws_access_key_id = sandbox
aws_secret_access_key = sandbox

[profile data]
role_arn = arn:aws:iam::` + sandbox.OtherAccount + `:role/` + sandbox.MemberRole + `
source_profile = incident
`

// setUpProfiles leaves credentials only in a profile. A call that does not go to the sandbox meets a closed port.
// Each script has its own home folder: the AWS CLI caches a role's session there, and the next sandbox would not know it.
func setUpProfiles(env *testscript.Env) error {
	if err := setUpPlaces(env); err != nil {
		return err
	}
	config := filepath.Join(env.WorkDir, "config")
	for name, value := range map[string]string{
		"AWS_ACCESS_KEY_ID": "", "AWS_SECRET_ACCESS_KEY": "", "AWS_CONFIG_FILE": config, "AWS_PROFILE": "incident",
		"REVOKER_STACK": sandbox.StackName, "HTTPS_PROXY": "http://127.0.0.1:1", "HOME": env.WorkDir,
		"PYTHONUSERBASE": cmp.Or(os.Getenv("PYTHONUSERBASE"), filepath.Join(os.Getenv("HOME"), ".local")), // after pip install --user
	} {
		env.Setenv(name, value)
	}
	return os.WriteFile(config, []byte(awsConfig), 0o600)
}

// A printedCommand stands in backquotes, in a field of JSON, after a colon, or on a line of its own.
var printedCommand = regexp.MustCompile("(?m)(?:`|\"command\":\"|: |^  )((?:revoker|aws) [^`\n\"]*)")

// strangeShell has no settings, no profile, and another region.
const strangeShell = `for name in $(env | grep -o '^REVOKER_[A-Z_]*'); do unset $name; done
unset AWS_PROFILE AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY
export AWS_REGION=ap-south-1 AWS_DEFAULT_REGION=ap-south-1
`

var pasteCommands = map[string]func(*testscript.TestScript, bool, []string){
	// copy keeps what the last command has printed, for paste.
	"copy": command(func(ts *testscript.TestScript, _ *trial.Trial, _ []string) bool {
		return os.WriteFile(ts.MkAbs("copied"), []byte(ts.ReadFile("stdout")+ts.ReadFile("stderr")), 0o600) == nil
	}),
	// paste FUNCTION CODE PATTERN runs the first command that was copied and matches, after $FIRST, and checks its exit code.
	// FUNCTION is the one in the product that makes it.
	"paste": command(func(ts *testscript.TestScript, _ *trial.Trial, args []string) bool {
		for _, printed := range printedCommand.FindAllStringSubmatch(ts.ReadFile("copied"), -1) {
			if regexp.MustCompile(args[2]).MatchString(printed[1]) {
				ts.Logf("%s", printed[1])
				code := exitCode(ts.Exec("sh", "-c", strangeShell+ts.Getenv("FIRST")+"\n"+printed[1]))
				return code == args[1] && !strings.Contains(ts.ReadFile("stderr"), "Warning:")
			}
		}
		return false
	}),
	// tag SECRET KEY VALUE... sets tags. The value CURRENT stands for the current version.
	"tag": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		t.Edit(args[0], func(s *sandbox.Secret) {
			for pair := range slices.Chunk(args[1:], 2) {
				s.Tags[pair[0]] = strings.Replace(pair[1], "CURRENT", s.Stages["AWSCURRENT"], 1)
			}
		})
		return true
	}),
	// staged SECRET VALUE stores a value as AWSPENDING, and sets $VERSION.
	"staged": command(func(ts *testscript.TestScript, t *trial.Trial, args []string) bool {
		ts.Setenv("VERSION", t.Stage(args[0], "AWSPENDING", args[1]))
		return true
	}),
	// allow NAME ends what deny began.
	"allow": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		t.Always(args[0], nil)
		return true
	}),
	// incident sends one of GitGuardian's about a token that no secret holds, and lets its searches run at once.
	"incident": command(func(_ *testscript.TestScript, t *trial.Trial, _ []string) bool {
		_, err := t.Post(context.Background(), "gitguardian", trial.Incident("incident_triggered", strings.Repeat("ab", 32)))
		for range 2 {
			t.Hurry()
			t.DeliverDue(context.Background(), t.Invoke)
		}
		return err == nil
	}),
}

// hints are the commands in the product's sentences that are not for pasting: they have a placeholder, or need no settings.
var hints = regexp.MustCompile("`(revoker (revoke SECRET|show SECRET|sandbox|leak --dry-run` and paste|discover` with that account)|aws sso login)")

func TestEveryPrintedCommandIsAValueThatAScriptPastes(t *testing.T) {
	pasted := map[string]int{}
	scripts, _ := filepath.Glob("testdata/pasted/*.txtar")
	for _, script := range scripts {
		text, err := os.ReadFile(script)
		if err != nil {
			t.Fatal(err)
		}
		for _, line := range regexp.MustCompile(`(?m)^paste (\S+)`).FindAllStringSubmatch(string(text), -1) {
			pasted[line[1]]++
		}
	}
	made := commandsMade(t)
	for function := range pasted {
		if made[function] == 0 {
			t.Errorf("%s makes no command", function)
		}
	}
	for function, count := range made {
		if pasted[function] < count {
			t.Errorf("%s makes %d commands, and the scripts paste %d", function, count, pasted[function])
		}
	}
}

// commandsMade counts the commands that each of the product's functions makes, and fails the test for one that is spelt out in a sentence.
func commandsMade(t *testing.T) map[string]int {
	made := map[string]int{}
	err := filepath.WalkDir("../../internal", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		if err != nil {
			return err
		}
		function := ""
		for node := range ast.Preorder(file) {
			if declared, isFunction := node.(*ast.FuncDecl); isFunction {
				function = fmt.Sprint(file.Name, ".", declared.Name)
			}
			if makesCommand(node) && function != "rules.AWSCommand" {
				made[function]++
			}
			if text, isLiteral := node.(*ast.BasicLit); isLiteral && spellsCommand(text.Value) {
				t.Errorf("%s has a command in a sentence: %s", path, text.Value)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return made
}

func makesCommand(node ast.Node) bool {
	switch node := node.(type) {
	case *ast.CompositeLit:
		return node.Type != nil && regexp.MustCompile(`^(job\.)?(AWS)?Command$`).MatchString(types.ExprString(node.Type))
	case *ast.CallExpr:
		return strings.HasSuffix(types.ExprString(node.Fun), "AWSCommand")
	}
	return false
}

func spellsCommand(literal string) bool {
	return regexp.MustCompile(".`(revoker|aws) ").MatchString(hints.ReplaceAllString(literal, ""))
}
