package main

import (
	"context"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// Each script in testdata/places has a stack with two more accounts and one more region, and a table that no sweep has filled.
// A place is written ACCOUNT/REGION. $HERE is home, $NEAR is its account's other region, and $DATA and $SHOP are in other accounts.
func TestScriptsWithSeveralPlaces(t *testing.T) {
	all := maps.Clone(commands)
	maps.Copy(all, placeCommands)
	testscript.Run(t, testscript.Params{Dir: "testdata/places", Setup: setUpPlaces, Cmds: all, RequireExplicitExec: true})
}

const shopAccount = "333333333333"

func setUpPlaces(env *testscript.Env) error {
	if err := setUp(env); err != nil {
		return err
	}
	env.Setenv("HERE", sandbox.Account+"/"+sandbox.Region)
	env.Setenv("NEAR", sandbox.Account+"/"+sandbox.OtherRegion)
	env.Setenv("DATA", sandbox.OtherAccount+"/"+sandbox.OtherRegion)
	env.Setenv("SHOP", shopAccount+"/"+sandbox.Region)
	t, _ := env.Values[trialKey{}].(*trial.Trial)
	organize(t, sandbox.Organization{Accounts: []string{sandbox.OtherAccount, shopAccount}})
	return nil
}

func organize(t *trial.Trial, o sandbox.Organization) {
	o.Regions = []string{sandbox.OtherRegion}
	env := t.Organize(o)
	t.EditStack(func(s *sandbox.Stack) {
		s.Parameters["Accounts"] = env["REVOKER_ACCOUNTS"]
		s.Parameters["Regions"] = env["REVOKER_REGIONS"]
	})
}

func placeIn(t *trial.Trial, text string) *sandbox.Place {
	account, region, _ := strings.Cut(text, "/")
	return t.In(account, region)
}

// denyMembers refuses a call in another account if it is about a secret whose ARN has the text.
func denyMembers(text string) sandbox.Fault {
	return func(_ context.Context, call sandbox.Call, serve func() sandbox.Reply) sandbox.Reply {
		if call.Account != sandbox.Account && strings.Contains(call.Input.SecretID, text) {
			return sandbox.AWSError("AccessDeniedException", "No identity-based policy allows the action.")
		}
		return serve()
	}
}

var placeCommands = map[string]func(*testscript.TestScript, bool, []string){
	// issue VARIABLE [USER] sets a variable to a new token, and writes that to a file of the same name.
	"issue": command(func(ts *testscript.TestScript, t *trial.Trial, args []string) bool {
		value := t.Token("xoxb-")
		if len(args) > 1 {
			value = t.Add(sandbox.IssuedToken{Value: "xoxp-", User: args[1], Team: "T0PLACES"})
		}
		ts.Setenv(args[0], value)
		return os.WriteFile(ts.MkAbs(args[0]), []byte(value+"\n"), 0o600) == nil
	}),
	// putin PLACE SECRET VALUE [KEY VALUE]... stores a value, and sets $ARN to the secret's.
	"putin": command(func(ts *testscript.TestScript, t *trial.Trial, args []string) bool {
		stored := placeIn(t, args[0]).Store(args[1], args[2], args[3:]...)
		ts.Setenv("ARN", placeIn(t, args[0]).Secret(args[1]).ARN)
		return stored
	}),
	// statein PLACE SECRET STATE checks what became of a secret.
	"statein": command(func(ts *testscript.TestScript, t *trial.Trial, args []string) bool {
		ts.Logf("%s", placeIn(t, args[0]).State(args[1]))
		return placeIn(t, args[0]).State(args[1]) == args[2]
	}),
	// deletein PLACE SECRET schedules its deletion.
	"deletein": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		return placeIn(t, args[0]).Delete(args[1])
	}),
	// lockin PLACE SECRET gives it a KMS key that nobody may use.
	"lockin": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		placeIn(t, args[0]).Edit(args[1], func(s *sandbox.Secret) { s.Undecryptable = true })
		return true
	}),
	// replicate PLACE SECRET REGION gives it a replica.
	"replicate": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		placeIn(t, args[0]).Replicate(args[1], args[2])
		return true
	}),
	// trouble PLACE|ACCOUNT TROUBLE keeps callers out. An empty trouble ends that.
	"trouble": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		if strings.Contains(args[0], "/") {
			placeIn(t, args[0]).Break(sandbox.Trouble(args[1]))
		} else {
			t.BreakAccount(args[0], sandbox.Trouble(args[1]))
		}
		return true
	}),
	// deny NAME TEXT refuses the member role that call on the secrets whose ARN has the text.
	"deny": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		t.Always(args[0], denyMembers(args[1]))
		return true
	}),
	// tabled ARN checks that the table has an item for the secret.
	"tabled": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		return slices.ContainsFunc(t.Items(), func(item sandbox.Item) bool { return item.Text("id") == args[0] })
	}),
	// roleless COUNT gives the stack an organisation of that many accounts, none of which has the role.
	"roleless": command(func(_ *testscript.TestScript, t *trial.Trial, args []string) bool {
		count, _ := strconv.Atoi(args[0])
		organize(t, sandbox.Organization{Accounts: sandbox.Accounts(count), Role: "another-role"})
		return true
	}),
	// demote makes home no administrator of its organisation.
	"demote": command(func(_ *testscript.TestScript, t *trial.Trial, _ []string) bool {
		organize(t, sandbox.Organization{Accounts: []string{sandbox.OtherAccount, shopAccount}, NotAdministrator: true})
		return true
	}),
}
