package protection_test

import (
	"context"
	"io"
	"maps"
	"slices"
	"testing"

	"revoker/internal/app"
	"revoker/internal/job"
	"revoker/internal/provider/all"
	"revoker/internal/sandbox"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/trial"
)

// commandLine returns the command line's App in an organisation of two accounts and two regions, with some settings changed.
func commandLine(t *testing.T, box *sandbox.Sandbox, changed map[string]string) *app.App {
	t.Helper()
	env := trial.Env("http://" + trial.Address)
	maps.Copy(env, box.Organize(sandbox.Organization{Accounts: []string{sandbox.OtherAccount}, Regions: []string{sandbox.OtherRegion}}))
	maps.Copy(env, changed)
	set, err := settings.Load(func(name string) string { return env[name] }, all.Providers)
	if err != nil {
		t.Fatal(err)
	}
	return app.New(set, app.Options{AWS: trial.AWS(env["AWS_ENDPOINT_URL"], box), Transport: box, Log: io.Discard, CommandLine: &app.CommandLine{}})
}

func TestAPersonsSweepOfFewerPlacesLeavesTheOthersProtected(t *testing.T) {
	box := sandbox.New()
	value := box.Token("xoxb-")
	box.In(sandbox.OtherAccount, sandbox.Region).Store("slack/payroll", value, "revoker:protected", "true")
	whole := commandLine(t, box, nil)
	for _, a := range []*app.App{whole, commandLine(t, box, map[string]string{"REVOKER_ACCOUNTS": ""})} {
		if err := a.Sweep.PlanSweep(t.Context(), job.Origin{}).WriteTable(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	known, err := whole.Revoker.Protection.For(t.Context(), secret.Place{})
	holder := known.Outside("")[all.Providers.Finder.Token(value).Hash()]
	if err != nil || holder == "" || len(known.WithoutList) > 0 {
		t.Errorf("the holder is %q, and %v have no list (%v)", holder, known.WithoutList, err)
	}
}

func TestAPersonsOtherPrefixesDoNotGetAroundTheTable(t *testing.T) {
	box := sandbox.New()
	value := box.Token("xoxb-")
	box.In(sandbox.OtherAccount, sandbox.Region).Store("slack/payroll", value, "revoker:protected", "true")
	if err := commandLine(t, box, nil).Sweep.PlanSweep(t.Context(), job.Origin{}).WriteTable(t.Context()); err != nil {
		t.Fatal(err)
	}
	known, err := commandLine(t, box, map[string]string{"REVOKER_PREFIXES": "prod/"}).Revoker.Protection.For(t.Context(), secret.Place{})
	if holder := known.Outside("")[all.Providers.Finder.Token(value).Hash()]; err != nil || holder == "" {
		t.Errorf("the token has no holder (%v)", err)
	}
}

func TestTakingTheProtectionOffASecretTakesItOffItsReplicasAndNoOther(t *testing.T) {
	box := sandbox.New()
	p := commandLine(t, box, nil).Revoker.Protection
	const name = "slack/payroll"
	primary, replica := box.In(sandbox.OtherAccount, sandbox.Region), box.In(sandbox.OtherAccount, sandbox.OtherRegion)
	namesake := box.In(sandbox.Account, sandbox.OtherRegion)
	primary.Store(name, box.Token("xoxb-"), "revoker:protected", "true")
	primary.Replicate(name, sandbox.OtherRegion)
	namesake.Store(name, box.Token("xoxb-"), "revoker:protected", "true")
	update := func(at *sandbox.Place, change func(context.Context, secret.Address) error) (ids []string) {
		if err := change(t.Context(), secret.Address(at.Secret(name).ARN)); err != nil {
			t.Fatal(err)
		}
		for _, item := range box.Items() {
			ids = append(ids, item.Text("id"))
		}
		return ids
	}

	update(primary, p.Add)
	update(replica, p.Add)
	if ids := update(namesake, p.Add); len(ids) != 3 {
		t.Fatalf("the table has %q, want three secrets", ids)
	}
	if ids, want := update(primary, p.Remove), []string{namesake.Secret(name).ARN}; !slices.Equal(ids, want) {
		t.Errorf("the table has %q, want %q", ids, want)
	}
}
