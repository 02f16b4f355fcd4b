package template

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// An access is what IAM is asked about.
type access struct {
	action, resource string
	tagKeys          []string
	days             int
	forced           bool
	prefixes         []string // the stack's Prefixes, if they are not "team/,slack/"
}

// statements returns those of the function's role. Those under an !If are for KMS and VPCs, which AWS calls on the function's behalf.
func (n node) statements(function string) (all []node) {
	role := n.resource(n.resource(function).at("Role").Value)
	policies := role.at("Policies").items()
	for _, managed := range role.at("ManagedPolicyArns").items() {
		policies = append(policies, n.resource(managed.Value))
	}
	for _, policy := range policies {
		all = append(all, slices.DeleteFunc(policy.at("PolicyDocument", "Statement").items(), func(s node) bool { return s.Tag == "!If" })...)
	}
	return all
}

// values evaluates a statement's field, for a stack with these Prefixes, or else with "team/,slack/".
func (n node) values(prefixes ...string) (values []string) {
	if len(prefixes) == 0 {
		prefixes = []string{"team/", "slack/"}
	}
	for _, item := range n.items() {
		switch {
		case item.Tag == "!Split":
			sub := item.Content[1].Content
			joined := strings.Join(prefixes, node{sub[1]}.at("P").Content[0].Value)
			values = append(values, strings.Split(strings.Replace(sub[0].Value, "${P}", joined, 1), item.Content[0].Value)...)
		case item.Value == "KeysSecret":
			values = append(values, keysARN)
		default:
			values = append(values, item.Value)
		}
	}
	return values
}

func like(patterns []string, text string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		return regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(pattern), `\*`, ".*") + "$").MatchString(text)
	})
}

func (n node) covers(t *testing.T, a access) bool {
	t.Helper()
	covered := like(n.at("Resource").values(a.prefixes...), a.resource) &&
		(like(n.at("Action").values(), a.action) || n.at("NotAction").Value != "" && !like(n.at("NotAction").values(), a.action))
	for _, operator := range n.at("Condition").keys() {
		test := n.at("Condition", operator)
		switch key := test.keys()[0]; operator + " " + key {
		case "ForAllValues:StringLike aws:TagKeys":
			covered = covered && !slices.ContainsFunc(a.tagKeys, func(tag string) bool { return !like(test.at(key).values(), tag) })
		case "NumericGreaterThanEquals secretsmanager:RecoveryWindowInDays":
			covered = covered && test.at(key).Value == "7" && a.days >= 7
		case "Bool secretsmanager:ForceDeleteWithoutRecovery":
			covered = covered && a.forced
		case "StringNotEquals aws:RequestedRegion":
			covered = false
		default:
			t.Fatalf("this test does not know the condition %s %s", operator, key)
		}
	}
	return covered
}

func (n node) allows(t *testing.T, function string, a access) bool {
	t.Helper()
	return allowedBy(t, n.statements(function), a)
}

func allowedBy(t *testing.T, statements []node, a access) bool {
	t.Helper()
	effects := map[string]bool{}
	for _, statement := range statements {
		effects[statement.at("Effect").Value] = effects[statement.at("Effect").Value] || statement.covers(t, a)
	}
	return effects["Allow"] && !effects["Deny"]
}

const (
	secretARN = "arn:aws:secretsmanager:" + sandbox.Region + ":" + sandbox.Account + ":secret:"
	keysARN   = secretARN + "KeysSecret-GhIjKlMnOpQr-AbCdEf"
)

func accessOf(call sandbox.Call) access {
	in := call.Input
	a := access{"secretsmanager:" + call.Name, secretARN + strings.TrimPrefix(in.SecretID, secretARN), in.TagKeys, in.RecoveryWindowInDays, in.ForceDeleteWithoutRecovery, nil}
	for _, tag := range in.Tags {
		a.tagKeys = append(a.tagKeys, tag.Key)
	}
	switch {
	case in.QueueURL != "":
		a.action, a.resource = "sqs:"+strings.TrimSuffix(call.Name, "Batch"), "Queue.Arn"
	case in.TopicARN == sandbox.NoticeTopic:
		a.action, a.resource = "sns:"+call.Name, "NoticeTopic"
	case call.Name == "PutEvents":
		a.action, a.resource = "events:PutEvents", "arn:${AWS::Partition}:events:${AWS::Region}:${AWS::AccountId}:event-bus/${EventBus}"
	case call.Name == "ListSecrets":
		a.resource = "*"
	case in.SecretID == trial.KeysSecret:
		a.resource = keysARN
	}
	return a
}

func TestEachRoleAllowsWhatItsFunctionCallsAndNoMore(t *testing.T) {
	template := load(t)
	// Lambda itself uses these, and RotateSecret checks the last.
	indirect := []string{"logs:*", "sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes", "lambda:InvokeFunction"}
	written := map[string]bool{}
	for function, calls := range tour(t) {
		used := map[string]bool{}
		for _, call := range calls {
			a := accessOf(call)
			if used[a.action] = true; !template.allows(t, function, a) {
				t.Errorf("%s may not do %+v", function, a)
			}
			for _, key := range a.tagKeys {
				written[key] = true
			}
		}
		for _, statement := range template.statements(function) {
			for _, action := range statement.at("Action").values() {
				if statement.at("Effect").Value == "Allow" && !used[action] && !like(indirect, action) {
					t.Errorf("%s may do %s, but does not", function, action)
				}
			}
		}
	}
	for _, function := range functions {
		for _, statement := range template.statements(function) {
			for _, pattern := range statement.at("Condition", "ForAllValues:StringLike", "aws:TagKeys").values() {
				if !slices.ContainsFunc(slices.Collect(maps.Keys(written)), func(key string) bool { return like([]string{pattern}, key) }) {
					t.Errorf("%s may write the tag %s, but nothing does", function, pattern)
				}
			}
		}
	}
}

func TestNoRoleAllowsWhatThePromisesForbid(t *testing.T) {
	template, target := load(t), secretARN+"slack/bot-AbCdEf"
	forbidden := []access{
		{action: "secretsmanager:GetSecretValue", resource: secretARN + "prod/db-AbCdEf"},
		{action: "secretsmanager:DeleteSecret", resource: secretARN + "prod/slack/db-AbCdEf", days: 7},
		{action: "secretsmanager:DeleteSecret", resource: target, days: 7, forced: true},
		{action: "secretsmanager:DeleteSecret", resource: keysARN, days: 7},
	}
	for _, key := range []string{"revoker:protected", "revoker:on-revoked", "revoker:revoke-after", "revoker:client", "owner"} {
		for _, action := range []string{"secretsmanager:TagResource", "secretsmanager:UntagResource"} {
			forbidden = append(forbidden, access{action: action, resource: target, tagKeys: []string{key}})
		}
	}
	for _, function := range functions {
		for _, a := range forbidden {
			if template.allows(t, function, a) {
				t.Errorf("%s may do %+v", function, a)
			}
		}
	}
}

func TestAStarInAPrefixStandsForAnyRunOfCharacters(t *testing.T) {
	template := load(t)
	for _, c := range []struct {
		prefixes, name string
		covered        bool
	}{
		{"*slack", "prod/app/slack-token", true},
		{"*slack", "slack/bot", true},
		{"*slack", "prod/db", false},
		{"team/,prod/*/slack", "prod/app/slack-token", true},
		{"team/,prod/*/slack", "test/prod/app/slack-token", false},
		{"*", "prod/db", true},
	} {
		for function, actions := range map[string][]string{
			"WebhookFunction":  {"GetSecretValue", "TagResource", "DeleteSecret"},
			"WorkerFunction":   {"GetSecretValue", "TagResource", "DeleteSecret", "RotateSecret"},
			"RotationFunction": {"GetSecretValue", "TagResource", "PutSecretValue"},
		} {
			for _, action := range actions {
				a := access{action: "secretsmanager:" + action, resource: secretARN + c.name + "-AbCdEf", days: 7, prefixes: strings.Split(c.prefixes, ",")}
				if got := template.allows(t, function, a); got != c.covered {
					t.Errorf("whether %s may do %+v is %t", function, a, got)
				}
			}
		}
	}
}

func TestWithAStarTheKeysCanOnlyBeReadAndNotByRotation(t *testing.T) {
	template := load(t)
	got := map[string][]string{}
	for _, function := range functions {
		for _, statement := range template.statements(function) {
			for _, action := range statement.at("Action").values() {
				a := access{action: action, resource: keysARN, days: 7, prefixes: []string{"*"}}
				if template.allows(t, function, a) && !slices.Contains(got[function], action) {
					got[function] = append(got[function], action)
				}
			}
		}
	}
	read := []string{"secretsmanager:GetSecretValue"}
	same(t, "actions on the keys secret", got, map[string][]string{"WebhookFunction": read, "WorkerFunction": read})
}
