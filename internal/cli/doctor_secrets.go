package cli

import (
	"cmp"
	"context"
	"slices"
	"time"

	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/mark"
	"revoker/internal/settings"
)

// checkSecrets checks the prefixes and the owners' tags, and returns the secrets.
func (d *doctor) checkSecrets(ctx context.Context, l *local) []secret.Description {
	all, err := listSecrets(ctx, l.Store, "", false)
	if err != nil {
		d.fault("prefixes", "%v.", err)
		return nil
	}
	inScope := slices.DeleteFunc(slices.Clone(all), func(s secret.Description) bool { return !l.Settings.Covers(s.Addresses()...) })
	for _, prefix := range l.Settings.Prefixes {
		under := slices.DeleteFunc(slices.Clone(inScope), func(s secret.Description) bool { return !settings.Under(prefix, s.Name) })
		if len(under) == 0 {
			d.fault("prefixes", "No secret is under %s. Check the region, and capital letters. `revoker discover` finds the secrets that hold tokens.", prefix)
			continue
		}
		d.sample = under[0].Name
		d.fine("prefixes", "Secrets under %s: %d.", prefix, len(under))
	}
	before := d.faults
	for _, s := range all {
		d.checkTags(ctx, l, s, inScope)
	}
	if d.faults == before {
		d.fine("tags", "Every owner's tag can be read.")
	}
	return all
}

func (d *doctor) checkTags(ctx context.Context, l *local, s secret.Description, inScope []secret.Description) {
	owner, covered := mark.ReadOwnerTags(s), l.Settings.Covers(s.Addresses()...)
	if owner.Tagged && !covered {
		d.fault("tags", "%s has revoker's tags but is outside the prefixes, so they do nothing. Add its prefix, or remove them.", s.Name)
	}
	isClient := func(other secret.Description) bool {
		return other.Name == owner.Client || string(other.ARN) == owner.Client
	}
	if owner.Client != "" && owner.Client != mark.ConfigClient && !slices.ContainsFunc(inScope, isClient) {
		d.fault("tags", "%s: revoker:client names no secret under the prefixes. Correct the tag.", s.Name)
	}
	if !covered {
		return
	}
	for _, finding := range rules.Findings(s, l.Settings, time.Now()) {
		d.fault(cmp.Or(when(finding.Outcome == job.UnreadableTag, "tags"), "secrets"), "%s: %s", s.Name, finding.Written().Message)
	}
	if owner.Protected {
		if _, err := l.Revoker.Protection.Read(ctx, s); err != nil {
			d.fault("secrets", "%s: %s", s.Name, rules.ProtectedUnreadable(err))
		}
	}
}
