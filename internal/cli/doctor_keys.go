package cli

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"revoker/internal/app/keys"
	"revoker/internal/sender"
	"revoker/internal/token/redact"
)

func (d *doctor) checkKeys(ctx context.Context, a *local) {
	if a.Keys.Secret == "" {
		d.fine("keys", "Not checked: only a deployed endpoint needs a keys secret. Give --stack to check it.")
		return
	}
	all, err := a.Keys.Get(ctx)
	if err != nil {
		d.fault("keys", "%v. Check --keys-secret, or give --stack.", err)
		return
	}
	before, on := d.faults, []string{}
	for _, name := range slices.Sorted(maps.Keys(all)) {
		route, known := sender.Named(name)
		switch {
		case name == keys.GitHubToken:
		case !known:
			d.fault("keys", "The entry %q is unknown. Rename it to webhook, github, gitguardian, slack or github_token.", a.Keys.Hide(redact.Prose(name)))
		case len(all[name]) > 0:
			on = append(on, name)
			for _, key := range all[name] {
				if _, err := route.Sign(key, "", time.Now(), nil); err != nil {
					d.fault("keys", "%v", err)
				}
			}
		}
	}
	if len(all["github"]) > 0 && len(all[keys.GitHubToken]) == 0 {
		d.fault("keys", `There is a github key but no github_token. Add a token with the permission "Secret scanning alerts" (write).`)
	}
	if len(on) == 0 {
		d.fault("keys", "No sender has a key, so every request gets 401. Add a webhook key.")
	} else if d.faults == before {
		d.fine("keys", "Senders that are on: %s.", strings.Join(on, ", "))
	}
}
