package sandbox

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/time/rate"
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

// Names for an organisation's parts.
const (
	OtherAccount = "222222222222"
	OtherRegion  = "eu-west-1"
	MemberRole   = "revoker-member"
)

const (
	accountsPage        = 20
	listingsASecond     = 8
	listingsAtOnce      = 12
	descriptionsASecond = 20
)

// An Organization is what there is besides home.
type Organization struct {
	Accounts  []string // active ones, which have the member role
	Suspended []string // Organizations lists these too, and their role cannot be assumed
	Regions   []string
	Role      string // the member role's name, if it is not MemberRole
	// NotAdministrator is set if home is neither the management account nor a delegated administrator.
	NotAdministrator bool
	// AlwaysLimited keeps Organizations' rate limits on in a sandbox that is Unlimited.
	AlwaysLimited bool
}

// Accounts returns n made-up account ids.
func Accounts(n int) []string {
	var ids []string
	for i := range n {
		ids = append(ids, fmt.Sprintf("3000%08d", i+1))
	}
	return ids
}

// Organize makes home part of an organisation, and gives the stack its table. It may be called again, and keeps all secrets.
// It returns the settings that cover the organisation, with its accounts named one by one.
func (s *Sandbox) Organize(o Organization) map[string]string {
	defer s.lock()()
	env := map[string]string{
		"REVOKER_ACCOUNTS": strings.Join(o.Accounts, ","), "REVOKER_REGIONS": strings.Join(o.Regions, ","), "REVOKER_TABLE": Table,
	}
	if o.Role != "" {
		env["REVOKER_MEMBER_ROLE"] = o.Role
	}
	o.Role = cmp.Or(o.Role, MemberRole)
	s.organization = &o
	return env
}

// organizationRefusal counts a call to Organizations, and returns its answer if it is refused.
func (s *Sandbox) organizationRefusal(limit *rate.Limiter) (reply Reply, isRefused bool) {
	o := s.organization
	isInRate := limit.Allow()
	switch {
	case o == nil:
		return AWSError("AWSOrganizationsNotInUseException", "Your account is not a member of an organization."), true
	case o.NotAdministrator:
		return AWSError("AccessDeniedException", "You don't have permissions to access this resource."), true
	case !isInRate && (o.AlwaysLimited || !s.Unlimited):
		return AWSError("TooManyRequestsException", "Rate exceeded"), true
	}
	return Reply{}, false
}

func (o *Organization) all() []string {
	return slices.Concat([]string{Account}, o.Suspended, o.Accounts)
}

func (o *Organization) describe(id string) object {
	state := "ACTIVE"
	if slices.Contains(o.Suspended, id) {
		state = "SUSPENDED"
	}
	return object{"Id": id, "Name": "account-" + id, "State": state}
}

func (s *Sandbox) describeAccount(id string) Reply {
	if refusal, isRefused := s.organizationRefusal(s.descriptions); isRefused {
		return refusal
	}
	if !slices.Contains(s.organization.all(), id) {
		return AWSError("AccountNotFoundException", "You specified an account that doesn't exist.")
	}
	return ok(object{"Account": s.organization.describe(id)})
}

// listAccounts follows its first page with an empty one, as Organizations may.
func (s *Sandbox) listAccounts(in Input) Reply {
	if refusal, isRefused := s.organizationRefusal(s.listings); isRefused {
		return refusal
	}
	size := cmp.Or(in.MaxResults, accountsPage)
	if size > accountsPage {
		return AWSError("InvalidInputException", "A page has 20 accounts.")
	}
	if next, isEmpty := strings.CutPrefix(in.NextToken, "empty-"); isEmpty {
		return ok(object{"Accounts": []object{}, "NextToken": next})
	}
	all := s.organization.all()
	start, _ := strconv.Atoi(in.NextToken)
	start = min(max(start, 0), len(all))
	end := min(start+size, len(all))
	accounts := []object{}
	for _, id := range all[start:end] {
		accounts = append(accounts, s.organization.describe(id))
	}
	page := object{"Accounts": accounts}
	switch {
	case start == 0:
		page["NextToken"] = "empty-" + strconv.Itoa(end)
	case end < len(all):
		page["NextToken"] = strconv.Itoa(end)
	}
	return ok(page)
}

var (
	credentialScope  = regexp.MustCompile(`Credential=([^/]+)/\d+/([^/]+)/`)
	roleARN          = regexp.MustCompile(`^arn:aws:iam::(\d{12}):role/(.+)$`)
	legalSessionName = regexp.MustCompile(`^[\w+=,.@-]{2,64}$`)
)

// valueWrites are the calls that the member role may not make.
var valueWrites = []string{"CreateSecret", "PutSecretValue", "UpdateSecretVersionStage", "RotateSecret"}

// A session is who an access key stands for. One with no name is the caller at home.
type session struct {
	account, name, arn string
	expires            time.Time
}

// A signer is what a request's signature says.
type signer struct {
	session
	region string
}

// signerOf takes a key that STS did not issue for home's. With no organisation, every region is home's too.
func (s *Sandbox) signerOf(r *http.Request) signer {
	defer s.lock()()
	home := session{account: Account, arn: caller}
	scope := credentialScope.FindStringSubmatch(r.Header.Get("Authorization"))
	if s.organization == nil || scope == nil {
		return signer{home, Region}
	}
	return signer{cmp.Or(s.sessions[scope[1]], home), scope[2]}
}

func (from signer) call(name string) Call {
	return Call{Name: name, Account: from.account, Region: from.region, Session: from.name}
}

func (s *Sandbox) assumeRole(from signer, call Call, durationSeconds string) Reply {
	in := call.Input
	seconds, _ := strconv.Atoi(cmp.Or(durationSeconds, "3600"))
	role := roleARN.FindStringSubmatch(in.RoleARN)
	switch {
	case role == nil || !legalSessionName.MatchString(in.RoleSessionName):
		return QueryError("ValidationError", "The role's ARN or the session's name is malformed.")
	case seconds < 900 || seconds > 3600:
		return QueryError("ValidationError", "A chained session lasts 15 minutes to an hour.")
	case from.account != Account || !s.hasRole(role[1], role[2]):
		reply := QueryError("AccessDenied", "User: "+from.arn+" is not authorized to perform: sts:AssumeRole on resource: "+in.RoleARN)
		reply.Status = http.StatusForbidden
		return reply
	}
	key := fmt.Sprint("sandbox-session-", s.next())
	assumed := session{
		account: role[1], name: in.RoleSessionName, expires: time.Now().Add(time.Duration(seconds) * time.Second),
		arn: "arn:aws:sts::" + role[1] + ":assumed-role/" + role[2] + "/" + in.RoleSessionName,
	}
	s.sessions[key] = assumed
	credentials := element("AccessKeyId", key) + element("SecretAccessKey", "sandbox") + element("SessionToken", "sandbox") +
		element("Expiration", assumed.expires.UTC().Format(time.RFC3339))
	user := element("Arn", assumed.arn)
	return queryResult("AssumeRole", "<Credentials>"+credentials+"</Credentials><AssumedRoleUser>"+user+"</AssumedRoleUser>")
}

func (s *Sandbox) hasRole(account, name string) bool {
	o := s.organization
	return o != nil && name == o.Role && slices.Contains(o.Accounts, account) && s.troubles[account] != NoRole
}

// refusal returns the answer to a call that is stopped before it reaches its service.
func (s *Sandbox) refusal(from signer, name string) (reply Reply, isRefused bool) {
	isMember := from.name != ""
	trouble := s.troubleIn(from.account, from.region)
	denied := "User: " + from.arn + " is not authorized to perform: " + name
	switch {
	case isMember && time.Now().After(from.expires):
		return AWSError("ExpiredTokenException", "The security token included in the request is expired"), true
	case !isSecretsCall(name) && !isMember:
		return Reply{}, false
	case trouble == NotOptedIn:
		return AWSError("UnrecognizedClientException", "The security token included in the request is invalid."), true
	case trouble == Policy:
		return AWSError("AccessDeniedException", denied+" with an explicit deny in a service control policy"), true
	case trouble == NoRole, !isSecretsCall(name), isMember && slices.Contains(valueWrites, name):
		return AWSError("AccessDeniedException", denied+" because no identity-based policy allows the action"), true
	}
	return Reply{}, false
}
