package doctor

import (
	"context"
	"strings"
	"time"

	"revoker/internal/app"
	"revoker/internal/cli/catalog"
	"revoker/internal/cli/display"
	"revoker/internal/cli/stack"
	"revoker/internal/cli/terminal"
	"revoker/internal/rules"
)

// CheckStack looks for what would keep a deployed stack, or its alarms, from doing their work.
func (d *Doctor) CheckStack(ctx context.Context, a *app.App, deployed *stack.Stack, listed catalog.Found) {
	ctx, cancel := context.WithTimeout(ctx, checkTime)
	defer cancel()
	d.checkTopic(ctx, deployed)
	d.checkDeadLetters(ctx, a)
	d.checkSchedule(ctx, deployed, "Sweep", "end dates are not enforced")
	d.checkSchedule(ctx, deployed, "Verify", "dead tokens go unnoticed")

	before := d.faults
	for _, described := range listed.Secrets {
		date, past := rules.OutlivesEndDate(described, a.Settings, time.Now())
		if past && !described.HasListedPrimary() && a.Settings.Covers(described.Addresses()...) {
			d.Fault("end dates", "%s is past its end date (%s), and is not revoked. Run %s, and %s.",
				described.Address(), terminal.Moment(date), d.command("show", rules.NameInCommand(described)), d.command("sweep"))
		}
	}
	if d.faults == before && listed.Secrets != nil {
		d.fine("end dates", "No secret is past its end date%s.", display.InReached(listed.Failed))
	}
}

func (d *Doctor) checkTopic(ctx context.Context, deployed *stack.Stack) {
	const nobody = "The topic %s has no confirmed subscriber, so no alarm reaches a person. "
	found, err := deployed.Subscribers(ctx)
	confirmed := terminal.Count(found.Confirmed, "confirmed subscriber")
	subscribe := deployed.SubscribeCommand()
	switch {
	case err != nil:
		d.Fault("alarms", "The topic's subscribers could not be checked: %v.", err)
	case found.Confirmed > 0 && found.LacksAlertEmail:
		d.fine("alarms", "The topic has %s, but not AlertEmail. For a new link to confirm it, run `%s`.", confirmed, subscribe)
	case found.Confirmed > 0:
		d.fine("alarms", "The topic has %s.", confirmed)
	case found.Waiting > 0:
		d.Fault("alarms", nobody+"Follow the link in the mail from AWS. For a new link, run `%s`.", deployed.Topic(), subscribe)
	default: // CloudFormation does not notice that SNS has deleted a subscription, so a deployment would not help
		d.Fault("alarms", nobody+"Run `%s`, and follow the link in the mail from AWS.", deployed.Topic(), subscribe)
	}
}

func (d *Doctor) checkDeadLetters(ctx context.Context, a *app.App) {
	if a.Queue == nil {
		d.Fault("queue", "No queue is set, so dead letters could not be checked. Leave --queue-url out.")
		return
	}
	n, err := a.Queue.DeadLetters(ctx)
	switch {
	case err != nil:
		d.Fault("queue", "The dead-letter queue could not be checked: %v.", err)
	case n > 0:
		d.Fault("queue", "The dead-letter queue holds %s, so a token may still be live. "+
			"Fix the cause in %s, then run %s.", terminal.Count(n, "message"), d.command("history"), d.command("retry"))
	default:
		d.fine("queue", "The dead-letter queue is empty.")
	}
}

func (d *Doctor) checkSchedule(ctx context.Context, deployed *stack.Stack, name, effect string) {
	schedule, err := deployed.Schedule(ctx, name)
	switch {
	case err != nil:
		d.Fault("schedules", "The %s schedule could not be checked: %v.", strings.ToLower(name), err)
	case schedule.OffByParameter:
		d.Fault("schedules", "The %s schedule is off, so %s. Set the parameter %sSchedule.", strings.ToLower(name), effect, name)
	case schedule.Disabled:
		d.Fault("schedules", "The %s schedule is off, so %s. Someone disabled it in EventBridge Scheduler: enable it there.",
			strings.ToLower(name), effect)
	case !schedule.Asked:
		d.fine("schedules", "The %s schedule is on, going by the stack's parameter.", strings.ToLower(name))
	default:
		d.fine("schedules", "The %s schedule is on.", strings.ToLower(name))
	}
}
