package doctor

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/http"
	"strings"
	"time"

	"revoker/internal/cli/catalog"
	"revoker/internal/cli/display"
	"revoker/internal/cli/session"
	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/settings"
)

// checkStack looks for what would keep a deployed stack, or its alarms, from doing their work.
func (d *doctor) checkStack(ctx context.Context, listed catalog.Found) {
	ctx, cancel := context.WithTimeout(ctx, checkTime)
	defer cancel()
	d.checkTopic(ctx)
	d.checkDeadLetters(ctx)
	d.checkSchedule(ctx, "Sweep", "end dates are not enforced")
	d.checkSchedule(ctx, "Verify", "dead tokens go unnoticed")

	before := d.faults
	for _, described := range listed.Secrets {
		date, past := rules.OutlivesEndDate(described, d.Settings, time.Now())
		if past && !described.HasListedPrimary() && d.Settings.Covers(described.Addresses()...) {
			show := d.Command(job.Command{"show", rules.NameInCommand(described)})
			d.fault("end dates", "%s is past its end date (%s), and is not revoked. Run %s, and %s.",
				described.Address(), terminal.Moment(date), show, d.Command(job.Command{"sweep"}))
		}
	}
	if d.faults == before && listed.Secrets != nil {
		d.fine("end dates", "No secret is past its end date%s.", display.InReached(listed.Failed))
	}
}

func (d *doctor) checkTopic(ctx context.Context) {
	const nobody = "The topic %s has no confirmed subscriber, so no alarm reaches a person. "
	found, err := d.Env.Stack.Subscribers(ctx)
	confirmed := terminal.Count(found.Confirmed, "confirmed subscriber")
	subscribe := d.Engine.Flags.OnAWS(d.Env.Stack.SubscribeCommand())
	switch {
	case err != nil:
		d.fault("alarms", "The topic's subscribers could not be checked: %v.", err)
	case found.Confirmed > 0 && found.LacksAlertEmail:
		d.fine("alarms", "The topic has %s, but not AlertEmail. For a new link to confirm it, run `%s`.", confirmed, subscribe)
	case found.Confirmed > 0:
		d.fine("alarms", "The topic has %s.", confirmed)
	case found.Waiting > 0:
		d.fault("alarms", nobody+"Follow the link in the mail from AWS. For a new link, run `%s`.", d.Env.Stack.Topic(), subscribe)
	default: // CloudFormation does not notice that SNS has deleted a subscription, so a deployment would not help
		d.fault("alarms", nobody+"Run `%s`, and follow the link in the mail from AWS.", d.Env.Stack.Topic(), subscribe)
	}
}

func (d *doctor) checkDeadLetters(ctx context.Context) {
	if d.Queue == nil {
		d.fault("queue", "No queue is set, so dead letters could not be checked. Leave --queue-url out.")
		return
	}
	n, err := d.Queue.DeadLetters(ctx)
	switch {
	case err != nil:
		d.fault("queue", "The dead-letter queue could not be checked: %v.", err)
	case n > 0:
		d.fault("queue", "The dead-letter queue holds %s, so a token may still be live. Fix the cause in %s, then run %s.",
			terminal.Count(n, "message"), d.Command(job.Command{"history"}), d.Command(job.Command{"retry"}))
	default:
		d.fine("queue", "The dead-letter queue is empty.")
	}
}

func (d *doctor) checkSchedule(ctx context.Context, name, effect string) {
	schedule, err := d.Env.Stack.Schedule(ctx, name)
	switch {
	case err != nil:
		d.fault("schedules", "The %s schedule could not be checked: %v.", strings.ToLower(name), err)
	case schedule.OffByParameter:
		d.fault("schedules", "The %s schedule is off, so %s. Set the parameter %sSchedule.", strings.ToLower(name), effect, name)
	case schedule.Disabled:
		d.fault("schedules", "The %s schedule is off, so %s. Someone disabled it in EventBridge Scheduler: enable it there.",
			strings.ToLower(name), effect)
	case !schedule.Asked:
		d.fine("schedules", "The %s schedule is on, going by the stack's parameter.", strings.ToLower(name))
	default:
		d.fine("schedules", "The %s schedule is on.", strings.ToLower(name))
	}
}

// checkProviders checks that each provider that is on can be reached.
func (d *doctor) checkProviders(ctx context.Context) {
	for _, name := range d.Settings.Providers.On() {
		ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
		answer := d.Revoker.Providers.Client(name).Ping(ctx)
		cancel()
		if answer.Says == provider.Live {
			d.fine(name, "%s answers.", d.Settings.URLs[name])
			continue
		}
		cause := answer.Code + terminal.Labelled(": ", answer.Cause, "")
		d.fault(name, "%s cannot be reached from here (%s). Check %s, HTTPS_PROXY and the network.",
			d.Settings.URLs[name], cause, settings.URL(d.Settings.Providers.Named(name)).Variable)
	}
}

// checkEndpoint sends a signed dry run for the sample secret, and then a forged one.
func (d *doctor) checkEndpoint(ctx context.Context, sample string) {
	endpoint, err := d.session.ConnectRemote(ctx, d.Env, cmp.Or(d.url, session.StackURL), d.keyFile)
	if err != nil {
		d.fault("endpoint", "%v.", err)
		return
	}
	ctx, cancel := context.WithTimeout(ctx, checkTime)
	defer cancel()
	req := job.Request{
		Job:    job.Revoke{SecretID: secret.Address(sample)},
		Origin: job.Origin{DryRun: true, Reason: job.ProbeReason, ID: job.ProbeID + rand.Text()},
	}
	result := endpoint.Try(ctx, req).Result
	switch result.Outcome {
	case job.Failed:
		d.fault("endpoint", "A signed dry run failed. Check --url against the stack's output Url, and the key against the keys secret. %s",
			result.Message)
		return
	case job.OutOfScope:
		d.fault("endpoint", "The stack's prefixes do not cover %s. Set its parameter Prefixes, or REVOKER_PREFIXES here.", sample)
	default:
		d.fine("endpoint", "A signed dry run passes (%s: %s).", sample, result.Outcome)
	}
	status := endpoint.Forge(ctx, req)
	if status != http.StatusUnauthorized {
		d.fault("endpoint", "A forged request got %d, not 401. Whatever answers at this URL does not check signatures: take it down.",
			status)
		return
	}
	d.fine("endpoint", "A forged request is refused.")
}
