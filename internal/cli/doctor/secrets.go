package doctor

import (
	"context"
	"errors"
	"slices"
	"strings"

	"revoker/internal/cli/catalog"
	"revoker/internal/cli/display"
	"revoker/internal/cli/terminal"
	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/protection"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
	"revoker/internal/slice"
	"revoker/internal/store"
)

// sampleOf returns a secret for the endpoint's dry run: the first at home under the last prefix that has any, or else a made-up name.
func sampleOf(set settings.Settings, listed []secret.Description) string {
	for _, prefix := range slices.Backward(set.Prefixes) {
		for _, s := range listed {
			if !s.Away && set.Covers(s.Addresses()...) && settings.Under(prefix, s.Name) {
				return s.Name
			}
		}
	}
	return strings.ReplaceAll(set.Prefixes[0], "*", "") + "revoker-doctor"
}

// checkSecrets checks the places, the prefixes and the owners' tags, and returns the secrets.
func (d *doctor) checkSecrets(ctx context.Context) catalog.Found {
	found, err := catalog.Everything(ctx, d.Store)
	if err != nil {
		d.fault("prefixes", "%v.", err)
		return catalog.Found{}
	}
	listed := found.Secrets
	inScope := slice.Where(listed, func(s secret.Description) bool { return d.Settings.Covers(s.Addresses()...) })
	d.checkPlaces(ctx, found, inScope)
	for _, prefix := range d.Settings.Prefixes {
		under := slice.Where(inScope, func(s secret.Description) bool { return settings.Under(prefix, s.Name) })
		if len(under) == 0 {
			d.fault("prefixes", "No secret is under %s%s. Check the region, and capital letters. "+
				"%s finds the secrets that hold tokens.", prefix, display.InReached(found.Failed), d.Command(job.Command{"discover"}))
			continue
		}
		d.fine("prefixes", "Secrets under %s%s: %d.", prefix, display.InReached(found.Failed), len(under))
	}
	before := d.faults
	for _, s := range listed {
		if !s.HasListedPrimary() {
			d.checkTags(s, inScope)
		}
	}
	d.checkProtected(ctx, inScope)
	if d.faults == before {
		d.fine("tags", "Every owner's tag can be read%s.", display.InReached(found.Failed))
	}
	return found
}

func (d *doctor) checkTags(s secret.Description, inScope []secret.Description) {
	owner := tags.ReadOwnerTags(s)
	covered := d.Settings.Covers(s.Addresses()...)
	if owner.Tagged && !covered {
		d.fault("tags", "%s has revoker's tags but is outside the prefixes, so they do nothing. Add its prefix, or remove them.",
			s.Address())
	}
	isClient := func(other secret.Description) bool {
		return !other.Away && slices.Contains(other.Addresses(), secret.Address(owner.Client))
	}
	namesSecret := owner.Client != "" && owner.Client != tags.ConfigClient && !s.Away // the tag is for rotation, which stays at home
	if namesSecret && !slices.ContainsFunc(inScope, isClient) {
		d.fault("tags", "%s: revoker:client names no secret under the prefixes. Correct the tag.", s.Address())
	}
	if !covered {
		return
	}
	for _, finding := range d.Sweep.Findings(s) {
		check := "secrets"
		if finding.Outcome == job.UnreadableTag {
			check = "tags"
		}
		d.faultOf(check, s, finding)
	}
}

// checkProtected reads every version that a protected secret protects, as a revocation does.
func (d *doctor) checkProtected(ctx context.Context, inScope []secret.Description) {
	protected := slice.Where(inScope, func(s secret.Description) bool { return tags.ReadOwnerTags(s).Protected })
	errs := flow.Map(protected, func(s secret.Description) error {
		_, err := d.Revoker.Protection.Read(ctx, s)
		return err
	})
	for i, s := range protected {
		if errs[i] != nil {
			finding := d.Sweep.WhyUnreadable(protection.Unreadable{Address: s.Address(), Err: errs[i]})
			d.faultOf("secrets", s, finding)
		}
	}
}

func (d *doctor) faultOf(check string, s secret.Description, finding job.Result) {
	d.fault(check, "%s: %s", s.Address(), finding.WithCommands(d.Engine.Flags).Written().Message)
}

// checkPlaces names each place that cannot be listed, or whose secrets cannot be read. Places that share a cause share a line.
func (d *doctor) checkPlaces(ctx context.Context, found catalog.Found, inScope []secret.Description) {
	if !d.Store.Places.Several() {
		return
	}
	for _, same := range found.Failed.ByCause() {
		d.fault("places", "Not ready: %s. Cause: %v.", display.Places(same.Areas()), same[0].Cause)
	}
	unready := d.checkReadAccess(ctx, inScope)
	ready := slice.Without(found.Places, func(at secret.Area) bool { return slices.Contains(unready, at) })
	if len(ready) > 0 {
		d.fine("places", "Ready: %s in %s.", terminal.Count(len(ready), "place"), terminal.Count(len(store.ByAccount(ready)), "account"))
	}
}

// checkReadAccess reads each secret away from home, and returns the places where one cannot be read.
// A listing shows neither the role's prefixes nor its KMS keys.
func (d *doctor) checkReadAccess(ctx context.Context, inScope []secret.Description) []secret.Area {
	away := slice.Where(inScope, func(s secret.Description) bool { return s.Away })
	bar := d.session.Progress("Reading secrets", len(away))
	errs := flow.Map(away, func(s secret.Description) error {
		defer bar.Step()
		_, err := d.Store.ReadListed(ctx, s.ARN, secret.Current)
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
	for _, same := range failures.ByCause() {
		cause := same[0].Cause
		d.fault("places", "Not ready: %s. %s there cannot be read, such as %s. Cause: %v.%s",
			display.Places(same.Areas()), terminal.Count(len(same), "secret"), example[cause.Error()], cause, keyAdvice(cause))
	}
	return failures.Areas()
}

func keyAdvice(cause error) string {
	if !errors.Is(cause, fault.ErrDenied) {
		return ""
	}
	return " A secret's own KMS key goes in KmsKeyArns of member-role.yaml, or in the stack's own account in ExtraKmsKeyArns."
}

// checkTable checks that the table has what every place protects.
func (d *doctor) checkTable(ctx context.Context, found catalog.Found) {
	table := d.Revoker.Protection.Table
	switch {
	case !d.Store.Places.Several():
	case table != nil:
		d.checkFilled(ctx, found)
	case d.Env.Stack == nil:
		d.fine("table", "None is set, so each revocation reads every place, and stops if one fails.")
	case d.Env.OfStack(settings.Table) == "":
		d.fault("table", "The stack has none, so it does not know what other places protect. Deploy it with Accounts or Regions.")
	default:
		d.fault("table", "The stack's table was not checked. Leave --table out.")
	}
}

func (d *doctor) checkFilled(ctx context.Context, found catalog.Found) {
	ctx, cancel := context.WithTimeout(ctx, checkTime)
	defer cancel()
	waits := "so the stack revokes nothing until its next sweep. Run " + d.Command(job.Command{"sweep"}) + "."
	name := d.Settings.Places.Table
	update := d.Revoker.Protection.BeginUpdate(ctx)
	isFilled, err := update.IsFilled()
	switch {
	case err != nil:
		d.fault("table", "Nothing can be revoked while this cannot be read: %v. Check that it exists, and that you have "+
			"dynamodb:Query on it.", err)
		return
	case update.IsOfOtherScope():
		d.fault("table", "%s was filled with other prefixes or providers. If these are the stack's, it is out of date, %s", name, waits)
		return
	case !isFilled:
		d.fault("table", "No sweep has filled %s, %s", name, waits)
		return
	}
	without := update.WithoutList(slices.Concat(found.Places, found.Failed.Areas()))
	if len(without) > 0 {
		d.fault("table", "It has no list of %s, so what is protected there can be revoked elsewhere. "+
			"Fix any fault of these places, then run %s.", display.Places(without), d.Command(job.Command{"sweep"}))
		return
	}
	d.fine("table", "%s has a list of every place.", name)
}
