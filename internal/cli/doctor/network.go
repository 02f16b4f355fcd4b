package doctor

import (
	"context"
	"crypto/rand"
	"net/http"
	"time"

	"revoker/internal/app"
	"revoker/internal/cli/remote"
	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/settings"
)

// CheckProviders checks that each provider that is on can be reached.
func (d *Doctor) CheckProviders(ctx context.Context, a *app.App) {
	for _, name := range a.Settings.Providers.On() {
		ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
		answer := a.Revoker.Providers.Client(name).Ping(ctx)
		cancel()
		if answer.Says == provider.Live {
			d.fine(name, "%s answers.", a.Settings.URLs[name])
			continue
		}
		cause := answer.Code + terminal.Labelled(": ", answer.Cause, "")
		d.Fault(name, "%s cannot be reached from here (%s). Check %s, HTTPS_PROXY and the network.",
			a.Settings.URLs[name], cause, settings.URL(a.Settings.Providers.Named(name)).Variable)
	}
}

// CheckEndpoint sends a signed dry run for the sample secret, and then a forged one.
func (d *Doctor) CheckEndpoint(ctx context.Context, endpoint *remote.Client, sample string) {
	ctx, cancel := context.WithTimeout(ctx, checkTime)
	defer cancel()
	req := job.Request{
		Job:    job.Revoke{SecretID: secret.Address(sample)},
		Origin: job.Origin{DryRun: true, Reason: job.ProbeReason, ID: job.ProbeID + rand.Text()},
	}
	result := endpoint.Try(ctx, req).Result
	switch result.Outcome {
	case job.Failed:
		d.Fault("endpoint", "A signed dry run failed. Check --url against the stack's output Url, and the key against the keys secret. %s",
			result.Message)
		return
	case job.OutOfScope:
		d.Fault("endpoint", "The stack's prefixes do not cover %s. Set its parameter Prefixes, or REVOKER_PREFIXES here.", sample)
	default:
		d.fine("endpoint", "A signed dry run passes (%s: %s).", sample, result.Outcome)
	}
	status := endpoint.Forge(ctx, req)
	if status != http.StatusUnauthorized {
		d.Fault("endpoint", "A forged request got %d, not 401. Whatever answers at this URL does not check signatures: take it down.",
			status)
		return
	}
	d.fine("endpoint", "A forged request is refused.")
}
