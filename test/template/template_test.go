// Package template holds template.yaml against the code: its permissions, variables, routes and queue.
package template

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"go.yaml.in/yaml/v3"

	"revoker/internal/job"
	"revoker/internal/provider/all"
	"revoker/internal/sandbox"
	"revoker/internal/sender"
	"revoker/internal/settings"
	"revoker/internal/trial"
)

var functions = []string{"WebhookFunction", "WorkerFunction", "RotationFunction", "NoticeFunction"}

// A node is a part of the template.
type node struct{ *yaml.Node }

func load(t *testing.T) node {
	t.Helper()
	return loadFile(t, "template.yaml")
}

func loadFile(t *testing.T, name string) node {
	t.Helper()
	var document yaml.Node
	data, err := os.ReadFile("../../" + name)
	if err == nil {
		err = yaml.Unmarshal(data, &document)
	}
	if err != nil {
		t.Fatal(err)
	}
	return node{document.Content[0]}
}

// at follows the keys, and returns an empty node if one is missing.
func (n node) at(keys ...string) node {
	for _, key := range keys {
		i := slices.Index(n.keys(), key)
		if i < 0 {
			return node{&yaml.Node{}}
		}
		n = node{n.Content[2*i+1]}
	}
	return n
}

func (n node) keys() (keys []string) {
	for i := 0; n.Kind == yaml.MappingNode && i < len(n.Content); i += 2 {
		keys = append(keys, n.Content[i].Value)
	}
	return keys
}

// items returns a list's items, or a single value as a list of one.
func (n node) items() (items []node) {
	if n.Kind == yaml.ScalarNode || strings.HasPrefix(n.Tag, "!S") {
		return []node{n}
	}
	for _, item := range n.Content {
		items = append(items, node{item})
	}
	return items
}

func (n node) resource(name string) node {
	return n.at("Resources", strings.TrimSuffix(name, ".Arn"), "Properties")
}

func same(t *testing.T, what string, got, want any) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func TestTheTemplateDeclaresTheVariablesThatTheCodeReadsAndTheDocsDescribe(t *testing.T) {
	template := load(t)
	declared := slices.Concat(template.at("Globals", "Function", "Environment", "Variables").keys(), template.resource("WorkerFunction").at("Environment", "Variables").keys())
	declared = append(declared, template.resource("NoticeFunction").at("Environment", "Variables").keys()...)
	declared = append(declared, "AWS_SAM_LOCAL")           // by sam local
	read := []string{"SSL_CERT_DIR", "GOGC", "GOMEMLIMIT"} // by Go
	_, _ = settings.Load(func(name string) string { read = append(read, name); return "" }, all.Providers)
	same(t, "variables", slices.Sorted(slices.Values(declared)), slices.Compact(slices.Sorted(slices.Values(read))))

	docs, _ := os.ReadFile("../../docs/reference.md")
	for _, name := range slices.Concat(declared, template.at("Parameters").keys()) {
		if !strings.Contains(string(docs), "`"+name) {
			t.Errorf("docs/reference.md does not describe %s", name)
		}
	}
}

func TestEverySenderHasItsRoute(t *testing.T) {
	events := load(t).resource("WebhookFunction").at("Events")
	var got, want []string
	for _, name := range events.keys() {
		got = append(got, events.at(name, "Properties", "Path").Value)
	}
	for _, route := range sender.Routes {
		want = append(want, route.Path)
	}
	same(t, "routes", got, want)
}

func TestTheSandboxsQueueIsTheTemplates(t *testing.T) {
	template := load(t)
	queue := template.resource("Queue")
	same(t, "receives, visibility and time-out",
		[]string{queue.at("RedrivePolicy", "maxReceiveCount").Value, queue.at("VisibilityTimeout").Value, template.resource("WorkerFunction").at("Timeout").Value},
		[]string{trial.JSON(sandbox.MaxReceives), trial.JSON(sandbox.Visibility.Seconds()), trial.JSON(trial.Timeout.Seconds())})
	same(t, "visibility", sandbox.Visibility, 6*trial.Timeout)
}

func TestTheDashboardIsJSON(t *testing.T) {
	if !json.Valid([]byte(load(t).resource("Dashboard").at("DashboardBody").Value)) {
		t.Error("CloudFormation would refuse it")
	}
}

func TestEveryMetricThatAnAlarmWatchesIsDocumented(t *testing.T) {
	template, _ := os.ReadFile("../../template.yaml")
	reference, _ := os.ReadFile("../../docs/reference.md")
	runbook, _ := os.ReadFile("../../docs/runbook.md")
	docs := slices.Concat(reference, runbook)
	watched := regexp.MustCompile(`StackName}",?\s+MetricName: (\w+)(?:,?\s+Dimensions: \[\{Name: outcome, Value: (\w+))?`).FindAllStringSubmatch(string(template), -1)
	same(t, "metrics", len(watched), 18)
	for _, match := range watched {
		for _, name := range match[1:] {
			if name != "" && !strings.Contains(string(docs), "`"+name+"`") {
				t.Errorf("the manual does not have %s", name)
			}
		}
	}
}

func TestTheManualHasEveryAlarmAndNoOther(t *testing.T) {
	resources := load(t).at("Resources")
	alarms := slices.DeleteFunc(resources.keys(), func(name string) bool { return resources.at(name, "Type").Value != "AWS::CloudWatch::Alarm" })
	docs, _ := os.ReadFile("../../docs/deployment.md")
	var described []string
	for _, row := range regexp.MustCompile("(?m)^\\| `(\\w+Alarm)`").FindAllStringSubmatch(string(docs), -1) {
		described = append(described, row[1])
	}
	same(t, "alarms", slices.Sorted(slices.Values(described)), slices.Sorted(slices.Values(alarms)))
}

func TestTheCommandLineTakesEveryVariableFromTheStackAsTheTemplateSetsIt(t *testing.T) {
	template, want := load(t), map[string]string{}
	variables := template.at("Globals", "Function", "Environment", "Variables")
	variables.Content = slices.Concat(variables.Content, template.resource("WorkerFunction").at("Environment", "Variables").Content)
	for _, name := range variables.keys() {
		text, _ := yaml.Marshal(variables.at(name).Node)
		for _, parameter := range template.at("Parameters").keys() {
			if regexp.MustCompile(`!Ref ` + parameter + `\b`).Match(text) {
				want[parameter] = name
			}
		}
	}
	got := map[string]string{}
	for _, setting := range settings.All(all.Providers) {
		if setting.Parameter != "" {
			got[setting.Parameter] = setting.Variable
		}
		if setting.Output != "" {
			same(t, setting.Output, slices.Contains(template.at("Outputs").keys(), setting.Output), true)
		}
	}
	same(t, "parameters", got, want)
}

func TestThePageOfSettingsAndTheTemplatesDefaultsAgreeWithTheTable(t *testing.T) {
	template := load(t)
	page, _ := os.ReadFile("../../docs/reference.md")
	// A new stack starts with these, and a function that is deployed by other means with none.
	startsAs := map[string]string{"DryRunSenders": "github,gitguardian", "EventBus": "default"}
	var want []string
	for _, s := range settings.All(all.Providers) {
		if strings.HasPrefix(s.Variable, "REVOKER_") {
			want = append(want, fmt.Sprint(s.Variable, "|", s.Flag, "|", s.Parameter, "|", strings.TrimSuffix(s.Default, "/")))
		}
		if s.Parameter != "" {
			inTemplate := template.at("Parameters", s.Parameter, "Default").Value
			same(t, s.Parameter, strings.TrimSuffix(inTemplate, "/"), strings.TrimSuffix(s.Default+startsAs[s.Parameter], "/"))
		}
	}
	var got []string
	for _, row := range regexp.MustCompile("(?m)^\\| (`REVOKER_[^|]*(?:\\|[^|]*){3})\\|").FindAllStringSubmatch(string(page), -1) {
		cells := strings.NewReplacer("`--", "", "`", "", " ", "").Replace(row[1])
		got = append(got, strings.TrimSuffix(cells, "/"))
	}
	same(t, "rows", slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
	for _, name := range all.Providers.Names() {
		same(t, "the help of --providers has "+name, strings.Contains(settings.Providers.Help, name), true)
	}
}

func TestTheManualHasEveryOutcomeWithItsStatus(t *testing.T) {
	runbook, _ := os.ReadFile("../../docs/runbook.md")
	reference, _ := os.ReadFile("../../docs/reference.md")
	for _, outcome := range job.Outcomes() {
		page, row := reference, "(?m)^\\| [^|]*`"+string(outcome)+"`"
		if outcome.HTTPStatus() != 0 {
			page, row = runbook, fmt.Sprintf("(?m)^\\| `%s` \\| %d \\|", outcome, outcome.HTTPStatus())
		}
		same(t, string(outcome)+" has its row", regexp.MustCompile(row).Match(page), true)
	}
}
