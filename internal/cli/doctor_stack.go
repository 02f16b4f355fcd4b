package cli

import (
	"context"
	"strings"
	"time"

	"revoker/internal/rules"
	"revoker/internal/secret"
)

// checkStack looks for what would keep a deployed stack, or its alarms, from doing their work.
func (d *doctor) checkStack(ctx context.Context, l *local, all []secret.Description) {
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	d.checkTopic(ctx)
	d.checkDeadLetters(ctx, l)
	d.checkSchedule(ctx, "Sweep", "end dates are not enforced")
	d.checkSchedule(ctx, "Verify", "dead tokens go unnoticed")

	before := d.faults
	for _, described := range all {
		if date, past := rules.OutlivesEndDate(described, l.Settings, time.Now()); past && l.Settings.Covers(described.Addresses()...) {
			d.fault("end dates", "%s is past its end date (%s), and is not revoked. Run `revoker show %[1]s`, and `revoker sweep`.", described.Name, moment(date))
		}
	}
	if d.faults == before && all != nil {
		d.fine("end dates", "No secret is past its end date.")
	}
}

func (d *doctor) checkTopic(ctx context.Context) {
	switch confirmed, waiting, err := d.stack.Subscribers(ctx); {
	case err != nil:
		d.fault("alarms", "The topic's subscribers could not be checked: %v.", err)
	case confirmed > 0:
		d.fine("alarms", "The topic has %s.", count(confirmed, "confirmed subscriber"))
	case waiting > 0:
		d.fault("alarms", "The topic %s has no confirmed subscriber, so no alarm reaches anyone. Follow the link in the mail from AWS.", d.stack.Topic())
	default:
		d.fault("alarms", "The topic %s has no confirmed subscriber, so no alarm reaches anyone. Deploy with AlertEmail.", d.stack.Topic())
	}
}

func (d *doctor) checkDeadLetters(ctx context.Context, l *local) {
	if l.Queue == nil {
		d.fault("queue", "No queue is set, so dead letters could not be checked. Leave --queue-url out.")
		return
	}
	switch n, err := l.Queue.DeadLetters(ctx); {
	case err != nil:
		d.fault("queue", "The dead-letter queue could not be checked: %v.", err)
	case n > 0:
		d.fault("queue", "The dead-letter queue holds %s, so a token may still be live. Fix the cause in `revoker history`, then run `revoker retry`.", count(n, "message"))
	default:
		d.fine("queue", "The dead-letter queue is empty.")
	}
}

func (d *doctor) checkSchedule(ctx context.Context, name, effect string) {
	switch schedule, err := d.stack.Schedule(ctx, name); {
	case err != nil:
		d.fault("schedules", "The %s schedule could not be checked: %v.", strings.ToLower(name), err)
	case schedule.OffByParameter:
		d.fault("schedules", "The %s schedule is off, so %s. Set the parameter %sSchedule.", strings.ToLower(name), effect, name)
	case schedule.Disabled:
		d.fault("schedules", "The %s schedule is off, so %s. Someone disabled it in EventBridge Scheduler: enable it there.", strings.ToLower(name), effect)
	default:
		d.fine("schedules", "The %s schedule is on%s.", strings.ToLower(name), when(!schedule.Asked, ", going by the stack's parameter"))
	}
}
