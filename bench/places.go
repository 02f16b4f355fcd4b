package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"revoker/internal/provider/all"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

const (
	accounts = 200 // with home
	workers  = 5   // the template's MaximumConcurrency
	// secretsPerShare makes 5 secrets in each place with the default of -secrets.
	secretsPerShare = 2000
)

var regions = []string{sandbox.Region, sandbox.OtherRegion, "ap-southeast-2"}

// An organization is a network whose stack covers many places. The first secret in each holds a token, and the others a password.
type organization struct {
	*network
	places []*sandbox.Place
}

func (b *bench) organization(roundTrip time.Duration) organization {
	o := organization{network: b.network(roundTrip)}
	members := sandbox.Accounts(accounts - 1)
	maps.Copy(o.env, o.Organize(sandbox.Organization{Accounts: members, Regions: regions[1:], AlwaysLimited: true}))
	o.env["REVOKER_ACCOUNTS"] = "organization"
	for _, account := range append(members, sandbox.Account) {
		for _, region := range regions {
			place := o.In(account, region)
			place.Store("slack/0", o.Add(sandbox.IssuedToken{Value: "xoxb-", Team: "T" + account}))
			for i := 1; i < *count/secretsPerShare; i++ {
				place.Store(fmt.Sprint("slack/", i), "not a token")
			}
			o.places = append(o.places, place)
		}
	}
	return o
}

// schedule runs a schedule in this process, with no network, to bring the organisation into a state that is then measured.
func (o organization) schedule(action string) {
	t := must(trial.New(o.Sandbox, o.env))
	must(t.Invoke(context.Background(), []byte(`{"action":"`+action+`"}`)))
	o.workOff(slices.Repeat([]sandbox.Function{t.Invoke}, workers))
}

// workOff has the functions share the queue until it is empty, with no waits.
func (o organization) workOff(functions []sandbox.Function) {
	for range sandbox.MaxReceives {
		o.Hurry()
		var group sync.WaitGroup
		for _, function := range functions {
			group.Go(func() { o.DeliverDue(context.Background(), function) })
		}
		group.Wait()
	}
	if len(o.Messages(sandbox.QueueName))+len(o.Messages(sandbox.DeadLetterName)) > 0 {
		panic("the work was not finished")
	}
}

func (b *bench) places() {
	o := b.organization(20 * time.Millisecond)
	defer o.close()
	heading(fmt.Sprint(len(o.places), " places"), "all of it, s", "AssumeRole", "ListSecrets", "reads of a value", "calls", "peak MiB")
	b.placesRow(o, "first sweep", []byte(`{"action":"sweep"}`), "jobs")
	b.placesRow(o, "later sweep", []byte(`{"action":"sweep"}`), "jobs")
	b.followLeak(o, "leak look-up, no index", 0)
	o.schedule("verify")
	b.followLeak(o, "leak look-up, indexed", 1)
	token := o.places[len(o.places)/2].Value("slack/0", "AWSCURRENT")
	incident := trial.Incident("incident_triggered", all.Providers.Finder.Token(token).HMSLHash())
	b.placesRow(o, "GitGuardian look-up, indexed", trial.Signed("gitguardian", "incident", incident), "202")
	if o.Live(token) {
		panic("the incident's token was not found")
	}
	b.tripsAtHome()
	heading("accounts that hang", "longest job, s", "the leak's answer, s", "until its holder is deleted, s")
	relay("-run=AccountsHang", fmt.Sprint("-accounts=", accounts))
	heading("DescribeAccount is", "answered 200", "answered 202", "last answer, s", "last token dead, s")
	relay("-run=ColdFunctions", fmt.Sprint("-accounts=", accounts))
}

// followLeak leaks the token of the nth place, which the nth from the end holds too.
func (b *bench) followLeak(o organization, name string, n int) {
	token := o.places[n].Value("slack/0", "AWSCURRENT")
	holders := []*sandbox.Place{o.places[n], o.places[len(o.places)-1-n]}
	holders[1].Store("slack/copy", token)
	b.placesRow(o, name, trial.Signed("webhook", fmt.Sprint("leak", n), `{"token":"`+token+`"}`), `\"revoked\"`)
	if holders[0].Secret("slack/0").Deleted.IsZero() || holders[1].Secret("slack/copy").Deleted.IsZero() {
		panic("a holder was not found")
	}
}

// placesRow gives the event to a new process, and what that queues to new workers. The peak is that of the largest.
func (b *bench) placesRow(o organization, name string, event []byte, want string) {
	before, start := len(o.Calls()), time.Now()
	processes := []*process{launch(b.revoker, o.env, tuning()...)}
	processes[0].expect(event, want)
	var functions []sandbox.Function
	for range workers {
		worker := launch(b.revoker, o.env, tuning()...)
		processes = append(processes, worker)
		functions = append(functions, worker.invoke)
	}
	o.workOff(functions)
	took := time.Since(start)
	var largest float64
	for _, p := range processes {
		peak, _ := p.stop()
		largest = max(largest, peak)
	}
	calls := o.Calls()[before:]
	named := countByName(calls)
	row(name, fmt.Sprintf("%.1f", took.Seconds()), named["AssumeRole"], named["ListSecrets"], valuesRead(calls), len(calls),
		fmt.Sprintf("%.0f", largest))
}

func countByName(calls []sandbox.Call) map[string]int {
	named := map[string]int{}
	for _, call := range calls {
		named[call.Name]++
	}
	return named
}

// tripsAtHome compares a stack with neither setting to one that covers the organisation.
func (b *bench) tripsAtHome() {
	heading("a token at home", "trips until Slack is told", "until the answer", "calls to STS, Organizations and DynamoDB")
	alone := b.network(slowTrip)
	defer alone.close()
	b.tripsRow("one place", alone)
	o := b.organization(slowTrip)
	defer o.close()
	o.schedule("sweep")
	b.tripsRow(fmt.Sprint(len(o.places), " places"), o.network)
}

// tripsRow times a third revocation, and lists the added calls of all three.
func (b *bench) tripsRow(name string, n *network) {
	before := len(n.Calls())
	p := launch(b.revoker, n.env, tuning()...)
	defer p.stop()
	for range 2 { // opens the connections
		n.revokeOne(p, n.request(n.Token("xoxb-")))
	}
	event, start := n.request(n.Token("xoxb-")), time.Now()
	told, answered := n.revokeOne(p, event)

	var added []string
	named := countByName(n.Calls()[before:])
	for _, call := range []string{"AssumeRole", "GetCallerIdentity", "DescribeAccount", "ListAccounts", "Query", "PutItem", "DeleteItem"} {
		if named[call] > 0 {
			added = append(added, fmt.Sprint(named[call], " ", call))
		}
	}
	if added == nil {
		added = []string{"none"}
	}
	row(name, int(told.Sub(start)/slowTrip), int(answered.Sub(start)/slowTrip), strings.Join(added, ", "))
}
