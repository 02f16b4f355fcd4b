package main

import (
	"fmt"
	"slices"
	"time"

	"revoker/internal/trial"
)

// slowTrip is so long that the time taken counts the round trips.
const slowTrip = 200 * time.Millisecond

// tuning returns the variables by which the template tunes Go.
func tuning() []string { return []string{"SSL_CERT_DIR=/nonexistent", "GOGC=200", "GOMEMLIMIT=48MiB"} }

// A peer is a way to do the job.
type peer struct {
	name    string
	command []string
	env     func(*network) []string
}

func (b *bench) peers() []peer {
	return []peer{
		{"revoker", b.revoker, func(*network) []string { return tuning() }},
		{"revoker, untuned", b.plain, func(*network) []string { return nil }},
		{"boto3", b.python, func(n *network) []string { return []string{"AWS_CA_BUNDLE=" + n.env["SSL_CERT_FILE"]} }},
	}
}

// revokeOne returns when Slack was told, and when the answer came.
func (n *network) revokeOne(p *process, event []byte) (told, answered time.Time) {
	p.expect(event, `\"revoked\"`)
	answered = time.Now()
	calls := n.Calls("auth.revoke")
	return calls[len(calls)-1].At, answered
}

// request stores the value in a new secret, and returns a signed request for it.
func (n *network) request(value string) []byte {
	name := fmt.Sprint("slack/", time.Now().UnixNano())
	n.Store(name, value)
	return trial.Signed("webhook", name, `{"secret_id":"`+name+`"}`)
}

// samples has the values of each figure, by its name.
type samples map[string][]float64

func (s samples) add(name string, value float64) { s[name] = append(s[name], value) }

// addTime adds it in milliseconds.
func (s samples) addTime(name string, d time.Duration) { s.add(name, d.Seconds()*1000) }

func (b *bench) start() {
	near, far := b.network(0), b.network(20*time.Millisecond)
	defer near.close()
	defer far.close()
	taken := samples{}
	// The peers take turns, so that a busy moment of the machine falls on all of them.
	for range *runs {
		var (
			empty *process
			peak  float64
			cpu   time.Duration
		)
		for range 2 { // like the peers, it is measured on its second start in a row
			empty = launch(b.empty, nil)
			empty.expect([]byte("{}"), "null")
			peak, cpu = empty.stop()
		}
		taken.addTime("empty ready", empty.ready.Sub(empty.started))
		taken.addTime("empty cpu", cpu)
		taken.add("empty peak", peak)

		for _, peer := range b.peers() {
			for _, n := range []*network{far, near} {
				event := n.request(n.Token("xoxb-"))
				p := launch(peer.command, n.env, peer.env(n)...)
				told, answered := n.revokeOne(p, event)
				peak, cpu := p.stop()
				if n == far {
					taken.addTime(peer.name+" told far", told.Sub(p.started))
					taken.addTime(peer.name+" answered far", answered.Sub(p.started))
					continue
				}
				taken.addTime(peer.name+" ready", p.ready.Sub(p.started))
				taken.addTime(peer.name+" told", told.Sub(p.started))
				taken.addTime(peer.name+" cpu", cpu)
				taken.add(peer.name+" peak", peak)
			}
		}
	}

	heading("cold start", "ready, ms", "Slack told, ms", "told at 20 ms a trip", "answered at 20 ms a trip", "processor, ms", "peak MiB")
	for _, name := range []string{"revoker", "revoker, untuned", "boto3", "empty"} {
		cells := []any{name}
		for _, figure := range []string{"ready", "told", "told far", "answered far", "cpu", "peak"} {
			cells = append(cells, median(taken[name+" "+figure]))
		}
		row(cells...)
	}
	b.roundTrips()
}

func (b *bench) roundTrips() {
	n := b.network(slowTrip)
	defer n.close()
	heading("warm round trips", "until Slack is told", "until the answer")
	count := func(name string, peer peer, value func() string) {
		p := launch(peer.command, n.env, peer.env(n)...)
		defer p.stop()
		for range 2 { // opens the connections
			n.revokeOne(p, n.request(value()))
		}
		event, before, start := n.request(value()), len(n.Calls("auth.revoke")), time.Now()
		_, answered := n.revokeOne(p, event)
		row(name, int(n.Calls("auth.revoke")[before].At.Sub(start)/slowTrip), int(answered.Sub(start)/slowTrip))
	}
	bare := func() string { return n.Token("xoxb-") }
	revoker, boto3 := b.peers()[0], b.peers()[2]
	count("revoker, one token", revoker, bare)
	count("revoker, a bot's and a user's token", revoker, func() string { return trial.Installation(bare(), n.Token("xoxp-")) })
	count("revoker, an access and refresh pair", revoker, func() string {
		access, refresh := n.Pair("xoxb-")
		return access + "\n" + refresh
	})
	count("boto3, one token", boto3, bare)
}

func median(values []float64) string {
	if len(values) == 0 {
		return ""
	}
	sorted := slices.Sorted(slices.Values(values))
	return fmt.Sprintf("%.1f", sorted[len(sorted)/2])
}
