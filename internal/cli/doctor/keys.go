package doctor

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"revoker/internal/app"
	"revoker/internal/app/keys"
	"revoker/internal/sender"
	"revoker/internal/token/redact"
)

// CheckKeys checks each entry of the keys secret.
func (d *Doctor) CheckKeys(ctx context.Context, a *app.App) {
	if a.Keys.Secret == "" {
		d.fine("keys", "Not checked: only a deployed endpoint needs a keys secret. Give --stack to check it.")
		return
	}
	entries, err := a.Keys.Get(ctx)
	if err != nil {
		d.Fault("keys", "%v. Check --keys-secret, or give --stack.", err)
		return
	}
	before := d.faults
	var on []string
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		if name == keys.GitHubToken {
			continue
		}
		route, known := sender.Named(name)
		switch {
		case !known:
			d.Fault("keys", "The entry %q is unknown. Rename it to webhook, github, gitguardian, slack or github_token.",
				a.Keys.Hide(redact.Prose(name)))
		case len(entries[name]) > 0:
			on = append(on, name)
			for _, key := range entries[name] {
				if _, err := route.Sign(key, "", time.Now(), []byte{}); err != nil {
					d.Fault("keys", "%v", err)
				}
			}
		}
	}
	if len(entries["github"]) > 0 && len(entries[keys.GitHubToken]) == 0 {
		d.Fault("keys", `There is a github key but no github_token. Add a token with the permission "Secret scanning alerts" (write).`)
	}
	if len(on) == 0 {
		d.Fault("keys", "No sender has a key, so every request gets 401. Add a webhook key.")
	} else if d.faults == before {
		d.fine("keys", "Senders that are on: %s.", strings.Join(on, ", "))
	}
}
