package settings

import (
	"slices"
	"strings"
	"unicode"

	"revoker/internal/token/redact"
)

const (
	digits         = "0123456789"
	lowerCase      = "abcdefghijklmnopqrstuvwxyz"
	accountDigits  = 12
	longestRole    = 64
	tableNameMarks = "_.-"
)

// Places are the accounts and regions that count beside home's.
type Places struct {
	Accounts     []string // sorted
	Organization bool     // every active account of the organisation counts too
	Regions      []string // sorted
	MemberRole   string
	Table        string
}

// Several reports whether more than home is asked for.
func (p Places) Several() bool { return p.Organization || len(p.Accounts) > 0 || len(p.Regions) > 0 }

// AccountItems returns the items of the setting Accounts.
func (p Places) AccountItems() []string {
	if p.Organization {
		return append([]string{"organization"}, p.Accounts...)
	}
	return slices.Clone(p.Accounts)
}

func (r *reader) places() Places {
	p := Places{Regions: r.regions(Regions), MemberRole: r.role(MemberRole), Table: r.table(Table)}
	p.Accounts, p.Organization = r.accounts(Accounts)
	return p
}

// words splits a list as people paste it: at commas, semicolons and white space, with or without quotes.
func (r *reader) words(s Setting) []string {
	isSeparator := func(c rune) bool { return unicode.IsSpace(c) || strings.ContainsRune(`,;"'`, c) }
	return strings.FieldsFunc(strings.ToLower(r.getenv(s.Variable)), isSeparator)
}

func (r *reader) accounts(s Setting) (accounts []string, organization bool) {
	for _, word := range r.words(s) {
		id := strings.ReplaceAll(word, "-", "") // AWS's console shows 1234-5678-9012
		switch {
		case word == "organization", word == "organisation":
			organization = true
		case IsAccount(id):
			accounts = append(accounts, id)
		default:
			r.fail("%s has %q: each item must be an account id of 12 digits, or the word organization", s.Variable, redact.Prose(word))
		}
	}
	slices.Sort(accounts)
	return slices.Compact(accounts), organization
}

func (r *reader) regions(s Setting) []string {
	regions := r.words(s)
	for _, word := range regions {
		if !IsRegion(word) {
			r.fail("%s has %q: each item must be a region, such as eu-west-1", s.Variable, redact.Prose(word))
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(regions)))
}

func (r *reader) role(s Setting) string {
	role := strings.Trim(r.text(s), "/")
	withoutPath := role[strings.LastIndex(role, "/")+1:]
	if !IsPlainName(role) || len(withoutPath) > longestRole {
		r.wrong(s, "the name of a role, not its ARN")
	}
	return role
}

func (r *reader) table(s Setting) string {
	table := r.text(s)
	if table != "" && !consistsOf(strings.ToLower(table), lowerCase+digits+tableNameMarks) {
		r.wrong(s, "the name of a DynamoDB table")
	}
	return table
}

// IsAccount reports whether text has the form of an account's id.
func IsAccount(text string) bool { return len(text) == accountDigits && consistsOf(text, digits) }

// IsRegion reports whether text has the form of a region, such as eu-west-1 or us-gov-west-1.
func IsRegion(text string) bool {
	parts := strings.Split(text, "-")
	last := len(parts) - 1
	if last < 2 || len(parts[0]) > 4 || len(parts[last]) > 2 {
		return false
	}
	isNoWord := func(part string) bool { return !consistsOf(part, lowerCase) }
	return !slices.ContainsFunc(parts[:last], isNoWord) && consistsOf(parts[last], digits)
}

func consistsOf(text, characters string) bool {
	return text != "" && strings.Trim(text, characters) == ""
}
