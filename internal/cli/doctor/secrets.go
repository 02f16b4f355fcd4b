package doctor

import (
	"context"
	"slices"
	"strings"
	"time"

	"revoker/internal/app"
	"revoker/internal/cli/catalog"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/mark"
	"revoker/internal/settings"
)

// Sample returns a secret for the endpoint's dry run: the first under the last prefix that has any, or else a name that is made up.
func Sample(set settings.Settings, listed []secret.Description) string {
	for _, prefix := range slices.Backward(set.Prefixes) {
		for _, s := range listed {
			if set.Covers(s.Addresses()...) && settings.Under(prefix, s.Name) {
				return s.Name
			}
		}
	}
	return strings.ReplaceAll(set.Prefixes[0], "*", "") + "revoker-doctor"
}

// CheckSecrets checks the prefixes and the owners' tags, and returns the secrets.
func (d *Doctor) CheckSecrets(ctx context.Context, a *app.App) []secret.Description {
	listed, err := catalog.All(ctx, a.Store)
	if err != nil {
		d.Fault("prefixes", "%v.", err)
		return nil
	}
	inScope := slices.DeleteFunc(slices.Clone(listed), func(s secret.Description) bool { return !a.Settings.Covers(s.Addresses()...) })
	for _, prefix := range a.Settings.Prefixes {
		under := slices.DeleteFunc(slices.Clone(inScope), func(s secret.Description) bool { return !settings.Under(prefix, s.Name) })
		if len(under) == 0 {
			d.Fault("prefixes", "No secret is under %s. Check the region, and capital letters. "+
				"`revoker discover` finds the secrets that hold tokens.", prefix)
			continue
		}
		d.fine("prefixes", "Secrets under %s: %d.", prefix, len(under))
	}
	before := d.faults
	for _, s := range listed {
		d.checkTags(ctx, a, s, inScope)
	}
	if d.faults == before {
		d.fine("tags", "Every owner's tag can be read.")
	}
	return listed
}

func (d *Doctor) checkTags(ctx context.Context, a *app.App, s secret.Description, inScope []secret.Description) {
	owner := mark.ReadOwnerTags(s)
	covered := a.Settings.Covers(s.Addresses()...)
	if owner.Tagged && !covered {
		d.Fault("tags", "%s has revoker's tags but is outside the prefixes, so they do nothing. Add its prefix, or remove them.", s.Name)
	}
	isClient := func(other secret.Description) bool {
		return other.Name == owner.Client || string(other.ARN) == owner.Client
	}
	namesSecret := owner.Client != "" && owner.Client != mark.ConfigClient
	if namesSecret && !slices.ContainsFunc(inScope, isClient) {
		d.Fault("tags", "%s: revoker:client names no secret under the prefixes. Correct the tag.", s.Name)
	}
	if !covered {
		return
	}
	for _, finding := range rules.Findings(s, a.Settings, time.Now()) {
		check := "secrets"
		if finding.Outcome == job.UnreadableTag {
			check = "tags"
		}
		d.Fault(check, "%s: %s", s.Name, finding.Written().Message)
	}
	if owner.Protected {
		if _, err := a.Revoker.Protection.Read(ctx, s); err != nil {
			d.Fault("secrets", "%s: %s", s.Name, rules.ProtectedUnreadable(err))
		}
	}
}
