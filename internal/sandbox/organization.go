package sandbox

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Names for an organisation's parts.
const (
	OtherAccount = "222222222222"
	OtherRegion  = "eu-west-1"
	MemberRole   = "revoker-member"
)

const (
	accountsPage    = 20
	listingsASecond = 8
)

// An Organization is what there is besides home.
type Organization struct {
	Accounts  []string // active ones, which have the member role
	Suspended []string // Organizations lists these too, and their role cannot be assumed
	Regions   []string
	Role      string // the member role's name, if it is not MemberRole
	// NotAdministrator is set if home is neither the management account nor a delegated administrator.
	NotAdministrator bool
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

// listAccounts follows its first page with an empty one, as Organizations may.
func (s *Sandbox) listAccounts(in Input) Reply {
	o := s.organization
	size := cmp.Or(in.MaxResults, accountsPage)
	switch {
	case o == nil:
		return AWSError("AWSOrganizationsNotInUseException", "Your account is not a member of an organization.")
	case o.NotAdministrator:
		return AWSError("AccessDeniedException", "You don't have permissions to access this resource.")
	case size > accountsPage:
		return AWSError("InvalidInputException", "A page has 20 accounts.")
	case s.overLimit("ListAccounts", listingsASecond, time.Second) > 0:
		return AWSError("TooManyRequestsException", "Rate exceeded")
	}
	if next, isEmpty := strings.CutPrefix(in.NextToken, "empty-"); isEmpty {
		return ok(object{"Accounts": []object{}, "NextToken": next})
	}
	all := slices.Concat([]string{Account}, o.Suspended, o.Accounts)
	start, _ := strconv.Atoi(in.NextToken)
	start = min(max(start, 0), len(all))
	end := min(start+size, len(all))
	accounts := []object{}
	for _, id := range all[start:end] {
		state := "ACTIVE"
		if slices.Contains(o.Suspended, id) {
			state = "SUSPENDED"
		}
		accounts = append(accounts, object{"Id": id, "Name": "account-" + id, "State": state})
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
