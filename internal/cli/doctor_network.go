package cli

import (
	"context"
	"crypto/rand"
	"net/http"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/settings"
)

func (d *doctor) checkProviders(ctx context.Context, l *local) {
	for _, name := range l.Settings.Providers.On() {
		ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
		answer := l.Revoker.Providers.Client(name).Ping(ctx)
		if cancel(); answer.Says == provider.Live {
			d.fine(name, "%s answers.", l.Settings.URLs[name])
		} else {
			d.fault(name, "%s cannot be reached from here (%s). Check %s, HTTPS_PROXY and the network.",
				l.Settings.URLs[name], words(answer.Code+when(answer.Cause != "", ":"), answer.Cause), settings.URLVariable(name))
		}
	}
}

func (d *doctor) checkEndpoint(ctx context.Context, url, keyFile string) {
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	endpoint, err := d.newRemote(ctx, url, keyFile)
	if err != nil {
		d.fault("endpoint", "%v.", err)
		return
	}
	req := job.Request{Job: job.Revoke{SecretID: secret.Address(d.sample)}, Origin: job.Origin{DryRun: true, Reason: "revoker doctor", ID: "doctor-" + rand.Text()}}
	switch result := endpoint.try(ctx, req); result.Outcome {
	case job.Failed:
		d.fault("endpoint", "A signed dry run failed. Check --url against the stack's output Url, and the key against the keys secret. %s", result.Message)
		return
	case job.OutOfScope:
		d.fault("endpoint", "The stack's prefixes do not cover %s. Set its parameter Prefixes, or REVOKER_PREFIXES here.", d.sample)
	default:
		d.fine("endpoint", "A signed dry run passes (%s: %s).", d.sample, result.Outcome)
	}
	forger := &remote{transport: endpoint.transport, url: endpoint.url, key: rand.Text()[:24]}
	if _, status, _ := forger.post(ctx, req); status != http.StatusUnauthorized {
		d.fault("endpoint", "A forged request got %d, not 401. Whatever answers at this URL does not check signatures: take it down.", status)
		return
	}
	d.fine("endpoint", "A forged request is refused.")
}
