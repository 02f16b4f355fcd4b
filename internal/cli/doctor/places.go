package doctor

import (
	"context"
	"errors"
	"slices"

	"revoker/internal/app"
	"revoker/internal/cli/catalog"
	"revoker/internal/cli/display"
	"revoker/internal/cli/stack"
	"revoker/internal/cli/terminal"
	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/slice"
	"revoker/internal/store"
)

// checkPlaces names each place that cannot be listed, or whose secrets cannot be read. Places that share a cause share a line.
func (d *Doctor) checkPlaces(ctx context.Context, a *app.App, found catalog.Found, inScope []secret.Description) {
	if !a.Store.Places.Several() {
		return
	}
	for _, cause := range display.ByCause(found.Failed) {
		d.Fault("places", "Not ready: %s. Cause: %v.", display.Places(cause.Places), cause.Err)
	}
	unready := d.checkReadAccess(ctx, a, inScope)
	ready := slice.Without(found.Places, func(at secret.Area) bool { return slices.Contains(unready, at) })
	if len(ready) > 0 {
		d.fine("places", "Ready: %s in %s.", terminal.Count(len(ready), "place"), terminal.Count(len(store.ByAccount(ready)), "account"))
	}
}

// checkReadAccess reads each secret away from home, and returns the places where one cannot be read.
// A listing shows neither the role's prefixes nor its KMS keys.
func (d *Doctor) checkReadAccess(ctx context.Context, a *app.App, inScope []secret.Description) []secret.Area {
	away := slice.Where(inScope, func(s secret.Description) bool { return s.Away })
	bar := d.screen.Progress("Reading secrets", len(away))
	errs := flow.Map(away, func(s secret.Description) error {
		defer bar.Step()
		_, err := a.Store.ReadListed(ctx, s.ARN, secret.Current)
		return secret.CauseIn(err)
	})
	bar.Finish()
	var failures secret.PlaceErrors
	example := map[string]secret.Address{} // by cause
	for i, s := range slices.Backward(away) {
		if errs[i] != nil {
			failures = append(failures, &secret.PlaceError{Area: s.ARN.Place().Area(), Cause: errs[i]})
			example[errs[i].Error()] = s.ARN
		}
	}
	for _, cause := range display.ByCause(failures) {
		d.Fault("places", "Not ready: %s. %s there cannot be read, such as %s. Cause: %v.%s",
			display.Places(cause.Places), terminal.Count(len(cause.Places), "secret"),
			example[cause.Err.Error()], cause.Err, keyAdvice(cause.Err))
	}
	return failures.Areas()
}

func keyAdvice(cause error) string {
	if !errors.Is(cause, fault.ErrDenied) {
		return ""
	}
	return " A secret's own KMS key goes in KmsKeyArns of member-role.yaml, or in the stack's own account in ExtraKmsKeyArns."
}

// CheckTable checks that the table has what every place protects. deployed is nil if there is no stack.
func (d *Doctor) CheckTable(ctx context.Context, a *app.App, deployed *stack.Stack, found catalog.Found) {
	table := a.Revoker.Protection.Table
	switch {
	case !a.Store.Places.Several():
	case table != nil:
		d.checkFilled(ctx, a, found)
	case deployed == nil:
		d.fine("table", "None is set, so each revocation reads every place, and stops if one fails.")
	case deployed.Variables[settings.Table.Variable] == "":
		d.Fault("table", "The stack has none, so it does not know what other places protect. Deploy it with Accounts or Regions.")
	default:
		d.Fault("table", "The stack's table was not checked. Leave --table out.")
	}
}

func (d *Doctor) checkFilled(ctx context.Context, a *app.App, found catalog.Found) {
	ctx, cancel := context.WithTimeout(ctx, checkTime)
	defer cancel()
	waits := "so the stack revokes nothing until its next sweep. Run " + d.command("sweep") + "."
	name := a.Settings.Places.Table
	update := a.Revoker.Protection.BeginUpdate(ctx)
	isFilled, err := update.IsFilled()
	switch {
	case err != nil:
		d.Fault("table", "Nothing can be revoked while this cannot be read: %v. Check that it exists, and that you have "+
			"dynamodb:Query on it.", err)
		return
	case update.IsOfOtherScope():
		d.Fault("table", "%s was filled with other prefixes or providers. If these are the stack's, it is out of date, %s", name, waits)
		return
	case !isFilled:
		d.Fault("table", "No sweep has filled %s, %s", name, waits)
		return
	}
	without := update.WithoutList(slices.Concat(found.Places, found.Failed.Areas()))
	if len(without) > 0 {
		d.Fault("table", "It has no list of %s, so what is protected there can be revoked elsewhere. "+
			"Fix any fault of these places, then run %s.", display.Places(without), d.command("sweep"))
		return
	}
	d.fine("table", "%s has a list of every place.", name)
}
