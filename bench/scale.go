package main

import (
	"context"
	"fmt"
	"time"

	"revoker/internal/provider/all"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// measure runs do in a new process, and then all that it queued, with no waits.
func (b *bench) measure(n *network, do func(*process)) (first, all time.Duration, calls []sandbox.Call, peak float64) {
	p, before := launch(b.revoker, n.env, tuning()...), len(n.Calls())
	do(p)
	first = time.Since(p.started)
	for range sandbox.MaxReceives {
		n.Hurry()
		n.DeliverDue(context.Background(), p.invoke)
	}
	all = time.Since(p.started)
	if len(n.Messages(sandbox.QueueName))+len(n.Messages(sandbox.DeadLetterName)) > 0 {
		panic("the work was not finished")
	}
	peak, _ = p.stop()
	return first, all, n.Calls()[before:], peak
}

// valuesRead counts the calls that read a secret's value, but for those of the keys secret.
func valuesRead(calls []sandbox.Call) (n int) {
	for _, call := range calls {
		if call.Name == "GetSecretValue" && call.Input.SecretID != trial.KeysSecret {
			n++
		}
	}
	return n
}

func (b *bench) scale() {
	heading("work", "secrets", "first call, s", "all of it, s", "calls", "reads of a value", "peak MiB")
	for _, size := range []int{*count / 10, *count} {
		n := b.network(0)
		var tokens []string
		for i := range size {
			tokens = append(tokens, n.Token("xoxb-"))
			n.Store(fmt.Sprint("slack/", i), tokens[i], "revoker:revoke-after", "2020-01-01")
		}
		for _, work := range []struct {
			name, want string
			event      func() []byte
		}{
			{"leak look-up, no index", `\"revoked\"`, func() []byte { return trial.Signed("webhook", "a", `{"token":"`+tokens[1]+`"}`) }},
			{"verify", "jobs", func() []byte { return []byte(`{"action":"verify"}`) }},
			{"leak look-up, indexed", `\"revoked\"`, func() []byte { return trial.Signed("webhook", "b", `{"token":"`+tokens[2]+`"}`) }},
			{"GitGuardian look-up, indexed", "202", func() []byte {
				hash := all.Providers.Finder.Token(tokens[3]).HMSLHash()
				return trial.Signed("gitguardian", "c", trial.Incident("incident_triggered", hash))
			}},
			{"sweep, all due", fmt.Sprint(`"jobs":`, size-3), func() []byte { return []byte(`{"action":"sweep"}`) }},
		} {
			event := work.event()
			first, all, calls, peak := b.measure(n, func(p *process) { p.expect(event, work.want) })
			row(work.name, size, fmt.Sprintf("%.2f", first.Seconds()), fmt.Sprintf("%.2f", all.Seconds()),
				len(calls), valuesRead(calls), fmt.Sprintf("%.0f", peak))
		}
		n.close()
	}
}
