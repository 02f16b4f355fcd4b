package protection_test

import (
	"io"
	"maps"
	"slices"
	"testing"

	"revoker/internal/app"
	"revoker/internal/provider/all"
	"revoker/internal/sandbox"
	"revoker/internal/sandbox/trial"
	"revoker/internal/secret"
	"revoker/internal/settings"
)

func TestTakingTheProtectionOffASecretTakesItOffItsReplicasAndNoOther(t *testing.T) {
	box := sandbox.New()
	env := trial.Env("http://" + trial.Address)
	maps.Copy(env, box.Organize(sandbox.Organization{Accounts: []string{sandbox.OtherAccount}, Regions: []string{sandbox.OtherRegion}}))
	set, err := settings.Load(func(name string) string { return env[name] }, all.Providers)
	if err != nil {
		t.Fatal(err)
	}
	p := app.New(set, app.Options{AWS: trial.AWS(env["AWS_ENDPOINT_URL"], box), Transport: box, Log: io.Discard}).Revoker.Protection
	const name = "slack/payroll"
	primary, replica := box.In(sandbox.OtherAccount, sandbox.Region), box.In(sandbox.OtherAccount, sandbox.OtherRegion)
	namesake := box.In(sandbox.Account, sandbox.OtherRegion)
	primary.Store(name, box.Token("xoxb-"), "revoker:protected", "true")
	primary.Replicate(name, sandbox.OtherRegion)
	namesake.Store(name, box.Token("xoxb-"), "revoker:protected", "true")
	update := func(at *sandbox.Place) (ids []string) {
		if err := p.Update(t.Context(), secret.Address(at.Secret(name).ARN)); err != nil {
			t.Fatal(err)
		}
		for _, item := range box.Items() {
			ids = append(ids, item.Text("id"))
		}
		return ids
	}

	update(primary)
	update(replica)
	if ids := update(namesake); len(ids) != 3 {
		t.Fatalf("the table has %q, want three secrets", ids)
	}
	primary.Edit(name, func(s *sandbox.Secret) { delete(s.Tags, "revoker:protected") })
	if ids, want := update(primary), []string{namesake.Secret(name).ARN}; !slices.Equal(ids, want) {
		t.Errorf("the table has %q, want %q", ids, want)
	}
}
