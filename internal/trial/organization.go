package trial

import (
	"context"

	"revoker/internal/sandbox"
)

// Organize adds a second account and a second region with their sample secrets, and returns the settings that cover them.
func Organize(box *sandbox.Sandbox) map[string]string {
	env := box.Organize(sandbox.Organization{Accounts: []string{sandbox.OtherAccount}, Regions: []string{sandbox.OtherRegion}})
	env["REVOKER_ACCOUNTS"] = "organization"

	far := box.In(sandbox.OtherAccount, sandbox.OtherRegion)
	far.Store("slack/shop", box.Add(sandbox.IssuedToken{Value: "xoxb-sandbox-kept-in-another-account"}))
	far.Store("slack/analyst", box.Add(sandbox.IssuedToken{Value: "xoxp-", User: "U0003"}))
	box.In(sandbox.Account, sandbox.OtherRegion).Store("slack/reports", box.Add(sandbox.IssuedToken{Value: "xoxp-", User: "U0003"}))

	shared := box.Token("xoxb-")
	box.In(sandbox.OtherAccount, sandbox.Region).Store("slack/billing", shared, "revoker:protected", "true")
	box.Store("slack/billing-copy", shared)
	return env
}

// SweepNow runs a sweep, and the jobs that are due after it. With more than one place, revocations wait for the first sweep.
func (t *Trial) SweepNow(ctx context.Context) error {
	_, err := t.Invoke(ctx, []byte(`{"action":"sweep"}`))
	t.DeliverDue(ctx, t.Invoke)
	return err
}
