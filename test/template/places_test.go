package template

import (
	"context"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// placeActions are IAM's names for the calls that only a stack with places makes. GetCallerIdentity needs no permission.
var placeActions = map[string]string{
	"AssumeRole": "sts:AssumeRole", "ListAccounts": "organizations:ListAccounts", "DescribeAccount": "organizations:DescribeAccount",
	"Query": "dynamodb:Query", "PutItem": "dynamodb:PutItem", "DeleteItem": "dynamodb:DeleteItem",
}

// tourOfPlaces takes the two functions that revoke through their work in another account, and returns their calls to AWS.
func tourOfPlaces(t *testing.T) map[string][]sandbox.Call {
	calls := map[string][]sandbox.Call{}
	synctest.Test(t, func(t *testing.T) {
		box := sandbox.New()
		settings := box.Organize(sandbox.Organization{Accounts: []string{sandbox.OtherAccount}, Regions: []string{sandbox.OtherRegion}})
		settings["REVOKER_ACCOUNTS"] = "organization"
		w, err := trial.New(box, settings)
		if err != nil {
			t.Fatal(err)
		}
		webhook, worker := recorded(w, "WebhookFunction", calls), recorded(w, "WorkerFunction", calls)
		work := func(ctx context.Context, action string) {
			_, _ = worker(ctx, []byte(`{"action":"`+action+`"}`))
			w.Drain(ctx, worker)
		}
		post := func(fields map[string]string) {
			_, _ = webhook(t.Context(), trial.Signed("webhook", w.NewID(), trial.JSON(fields)))
			w.Drain(t.Context(), worker)
		}

		away := w.In(sandbox.OtherAccount, sandbox.OtherRegion)
		leaked := w.Token("xoxb-")
		away.Store("slack/leaked", leaked)
		w.In(sandbox.Account, sandbox.OtherRegion).Store("slack/leaked", leaked)
		away.Store("slack/payroll", w.Token("xoxb-"), "revoker:protected", "true")
		away.Store("slack/intern", w.Token("xoxp-"), "revoker:revoke-after", "1999-01-01")
		away.Store("slack/raced", w.Token("xoxb-"))
		flapping := w.Token("xoxb-")
		away.Store("slack/flapping", flapping)
		var raced string
		away.Edit("slack/raced", func(s *sandbox.Secret) { raced = s.ARN })

		post(map[string]string{"token": leaked}) // before any sweep has filled the table
		w.Kill(flapping, "account_inactive")
		work(t.Context(), "verify")
		w.Kill(flapping, "")
		work(t.Context(), "verify")
		w.Script("DeleteSecret", sandbox.Before(func() { away.Store("slack/raced", w.Token("xoxb-")) }))
		post(map[string]string{"secret_id": raced})
		away.Edit("slack/payroll", func(s *sandbox.Secret) { delete(s.Tags, "revoker:protected") })
		time.Sleep(time.Hour)
		post(map[string]string{"secret_id": raced}) // long after the last listing
		time.Sleep(time.Hour)
		w.Script("DescribeAccount", sandbox.Answer(sandbox.AWSError("AccessDeniedException", "")))
		post(map[string]string{"secret_id": away.Secret("slack/flapping").ARN})
		time.Sleep(time.Hour)
		_, _ = worker(t.Context(), []byte(trial.JSON(map[string]string{"action": "revoke", "secret_id": raced})))
		work(t.Context(), "sweep")
	})
	return calls
}

// placeStatements returns what Accounts and Regions add to a function's role. places_test.py checks their conditions.
func (n node) placeStatements(function string) (added []node) {
	role := n.resource(n.resource(function).at("Role").Value)
	for _, policy := range role.at("Policies").items() {
		added = append(added, onlyWithPlaces(policy.at("PolicyDocument", "Statement").items())...)
	}
	for _, managed := range onlyWithPlaces(role.at("ManagedPolicyArns").items()) {
		statements := n.resource(managed.Value).at("PolicyDocument", "Statement").items()
		added = slices.Concat(added, unconditional(statements), onlyWithPlaces(statements))
	}
	return added
}

func unconditional(items []node) []node {
	return slices.DeleteFunc(slices.Clone(items), func(item node) bool { return item.Tag == "!If" })
}

func onlyWithPlaces(items []node) (kept []node) {
	conditions := []string{"HasPlaces", "HasAccounts", "HasRegions", "HasOrganization"}
	for _, item := range items {
		if item.Tag == "!If" && slices.Contains(conditions, item.Content[0].Value) {
			kept = append(kept, node{item.Content[1]})
		}
	}
	return kept
}

func allowedActions(statements []node) []string {
	var actions []string
	for _, statement := range statements {
		if statement.at("Effect").Value == "Allow" {
			actions = append(actions, statement.at("Action").values()...)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(actions)))
}

// asAtHome returns the access that a call would be for the secret of the same name at home.
func asAtHome(call sandbox.Call) access {
	if _, name, isARN := strings.Cut(call.Input.SecretID, ":secret:"); isARN {
		call.Input.SecretID = name
	}
	return accessOf(call)
}

func TestPlacesAddToEachRoleWhatItsFunctionCallsAndNoMore(t *testing.T) {
	template, calls := load(t), tourOfPlaces(t)
	for _, function := range functions {
		used := map[string]bool{}
		for _, call := range calls[function] {
			action, isForPlaces := placeActions[call.Name]
			switch {
			case call.Session != "", call.Name == "GetCallerIdentity":
				continue
			case isForPlaces:
				used[action] = true
			case !template.allows(t, function, asAtHome(call)):
				t.Errorf("%s may not do %+v", function, asAtHome(call))
			}
		}
		same(t, function, allowedActions(template.placeStatements(function)), slices.Sorted(maps.Keys(used)))
	}
}

func TestTheMemberRoleAllowsWhatIsCalledWithItAndNoMore(t *testing.T) {
	role := loadFile(t, "member-role.yaml").resource("Role")
	// The statements under a condition are for KMS, and for people.
	statements := unconditional(role.at("Policies").items()[0].at("PolicyDocument", "Statement").items())
	trust := role.at("AssumeRolePolicyDocument", "Statement").items()[0]
	used := map[string]bool{}
	for _, calls := range tourOfPlaces(t) {
		for _, call := range calls {
			if call.Session == "" {
				continue
			}
			same(t, "the session's name", call.Session, trust.at("Condition", "StringEquals", "sts:RoleSessionName").Value)
			a := asAtHome(call)
			used[a.action] = true
			if !allowedBy(t, statements, a) {
				t.Errorf("the member role may not do %+v", a)
			}
		}
	}
	same(t, "actions", allowedActions(statements), slices.Sorted(maps.Keys(used)))
}
