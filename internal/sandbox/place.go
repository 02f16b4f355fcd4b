package sandbox

import (
	"cmp"
	"maps"
	"strings"
	"time"
)

// A Place is one region of one account, with its secrets.
type Place struct {
	Lag time.Duration // how far ListSecrets is behind here, in place of the sandbox's ListLag; set it before the first secret

	box             *Sandbox
	account, region string
	trouble         Trouble
	secrets         []*secret
	byName          map[string]*secret
}

// A Trouble is what keeps callers out of an account, or out of one of its regions.
type Trouble string

// The troubles. Faults from Script and Always come first, and meet these when they let a call through.
const (
	NoRole     Trouble = "no role"      // the member role cannot be assumed, and its sessions are denied everything
	Hangs      Trouble = "hangs"        // no answer comes until the caller gives up
	NotOptedIn Trouble = "not opted in" // the region does not know the account's credentials
	Policy     Trouble = "policy"       // a service control policy denies every call to Secrets Manager
)

// In returns a place. Calls reach a place other than home only after Organize.
func (s *Sandbox) In(account, region string) *Place {
	defer s.lock()()
	return s.place(account, region)
}

func (s *Sandbox) place(account, region string) *Place {
	key := [2]string{account, region}
	if s.places[key] == nil {
		s.places[key] = &Place{box: s, account: account, region: region, byName: map[string]*secret{}}
	}
	return s.places[key]
}

// String gives the account and the region.
func (p *Place) String() string { return p.account + "/" + p.region }

// Break gives this one place the trouble.
func (p *Place) Break(trouble Trouble) {
	defer p.box.lock()()
	p.trouble = trouble
}

// Mend ends the place's own trouble.
func (p *Place) Mend() { p.Break("") }

// BreakAccount gives every region of the account the trouble. With NoRole and Hangs, AssumeRole meets it too.
func (s *Sandbox) BreakAccount(account string, trouble Trouble) {
	defer s.lock()()
	s.troubles[account] = trouble
}

// MendAccount ends what BreakAccount began.
func (s *Sandbox) MendAccount(account string) { s.BreakAccount(account, "") }

func (s *Sandbox) troubleIn(account, region string) Trouble {
	if trouble := s.troubles[account]; trouble != "" {
		return trouble
	}
	return s.place(account, region).trouble
}

func (s *Sandbox) hangs(call Call) bool {
	defer s.lock()()
	if call.Name == "AssumeRole" {
		return s.troubles[call.Account] == Hangs
	}
	return isSecretsCall(call.Name) && s.troubleIn(call.Account, call.Region) == Hangs
}

func isSecretsCall(name string) bool {
	return secretOperations[name] != nil || name == "ListSecrets" || name == "CreateSecret"
}

func (p *Place) lag() time.Duration { return cmp.Or(p.Lag, p.box.ListLag) }

func (p *Place) arnPrefix() string {
	return "arn:aws:secretsmanager:" + p.region + ":" + p.account + ":secret:"
}

// isForeign reports whether id is an ARN of another place.
func (p *Place) isForeign(id string) bool {
	return p.box.organization != nil && strings.HasPrefix(id, "arn:") && !strings.HasPrefix(id, p.arnPrefix())
}

// A replica is a secret in another region that takes every change of its primary.
type replica struct {
	place  *Place
	secret *secret
}

// Replicate gives a secret a replica in another region of its account.
func (p *Place) Replicate(name, region string) {
	defer p.box.lock()()
	primary, there := p.byName[name], p.box.place(p.account, region)
	arn := there.arnPrefix() + strings.TrimPrefix(primary.ARN, p.arnPrefix())
	c := &secret{versions: primary.versions, Secret: Secret{Name: name, ARN: arn, Created: primary.Created, Primary: p.region}}
	there.secrets = append(there.secrets, c)
	there.byName[name] = c
	primary.Replicas = append(primary.Replicas, region)
	primary.replicas = append(primary.replicas, replica{there, c})
	p.changed(primary)
}

func (r replica) follow(primary *secret) {
	r.secret.Description = primary.Description
	r.secret.Tags = maps.Clone(primary.Tags)
	r.secret.Stages = maps.Clone(primary.Stages)
	r.place.changed(r.secret)
}
