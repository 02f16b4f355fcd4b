package doctor

import (
	"context"
	"slices"
	"strings"

	"revoker/internal/app"
	"revoker/internal/cli/catalog"
	"revoker/internal/cli/display"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/protection"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
	"revoker/internal/slice"
)

// Sample returns a secret for the endpoint's dry run: the first at home under the last prefix that has any, or else a name that is made up.
func Sample(set settings.Settings, listed []secret.Description) string {
	for _, prefix := range slices.Backward(set.Prefixes) {
		for _, s := range listed {
			if !s.Away && set.Covers(s.Addresses()...) && settings.Under(prefix, s.Name) {
				return s.Name
			}
		}
	}
	return strings.ReplaceAll(set.Prefixes[0], "*", "") + "revoker-doctor"
}

// CheckSecrets checks the places, the prefixes and the owners' tags, and returns the secrets.
func (d *Doctor) CheckSecrets(ctx context.Context, a *app.App) catalog.Found {
	found, err := catalog.Everything(ctx, a.Store)
	if err != nil {
		d.Fault("prefixes", "%v.", err)
		return catalog.Found{}
	}
	listed := found.Secrets
	inScope := slice.Where(listed, func(s secret.Description) bool { return a.Settings.Covers(s.Addresses()...) })
	d.checkPlaces(ctx, a, found, inScope)
	for _, prefix := range a.Settings.Prefixes {
		under := slice.Where(inScope, func(s secret.Description) bool { return settings.Under(prefix, s.Name) })
		if len(under) == 0 {
			d.Fault("prefixes", "No secret is under %s%s. Check the region, and capital letters. "+
				"%s finds the secrets that hold tokens.", prefix, display.InReached(found.Failed), d.command("discover"))
			continue
		}
		d.fine("prefixes", "Secrets under %s%s: %d.", prefix, display.InReached(found.Failed), len(under))
	}
	before := d.faults
	for _, s := range listed {
		if !s.HasListedPrimary() {
			d.checkTags(a, s, inScope)
		}
	}
	d.checkProtected(ctx, a, inScope)
	if d.faults == before {
		d.fine("tags", "Every owner's tag can be read%s.", display.InReached(found.Failed))
	}
	return found
}

func (d *Doctor) checkTags(a *app.App, s secret.Description, inScope []secret.Description) {
	owner := tags.ReadOwnerTags(s)
	covered := a.Settings.Covers(s.Addresses()...)
	if owner.Tagged && !covered {
		d.Fault("tags", "%s has revoker's tags but is outside the prefixes, so they do nothing. Add its prefix, or remove them.",
			s.Address())
	}
	isClient := func(other secret.Description) bool {
		return !other.Away && slices.Contains(other.Addresses(), secret.Address(owner.Client))
	}
	namesSecret := owner.Client != "" && owner.Client != tags.ConfigClient && !s.Away // the tag is for rotation, which stays at home
	if namesSecret && !slices.ContainsFunc(inScope, isClient) {
		d.Fault("tags", "%s: revoker:client names no secret under the prefixes. Correct the tag.", s.Address())
	}
	if !covered {
		return
	}
	for _, finding := range a.Sweep.Findings(s) {
		check := "secrets"
		if finding.Outcome == job.UnreadableTag {
			check = "tags"
		}
		d.Fault(check, "%s: %s", s.Address(), finding.WithCommands(a.Engine.FlagsFor).Written().Message)
	}
}

// checkProtected reads every version that a protected secret protects, as a revocation does.
func (d *Doctor) checkProtected(ctx context.Context, a *app.App, inScope []secret.Description) {
	protected := slice.Where(inScope, func(s secret.Description) bool { return tags.ReadOwnerTags(s).Protected })
	errs := flow.Map(protected, func(s secret.Description) error {
		_, err := a.Revoker.Protection.Read(ctx, s)
		return err
	})
	for i, s := range protected {
		if errs[i] != nil {
			finding := a.Sweep.WhyUnreadable(protection.Unreadable{Address: s.Address(), Err: errs[i]})
			d.Fault("secrets", "%s: %s", s.Address(), finding.WithCommands(a.Engine.FlagsFor).Written().Message)
		}
	}
}
