package settings

import (
	"slices"
	"strings"
	"unicode"

	"revoker/internal/secret"
	"revoker/internal/slice"
	"revoker/internal/token/redact"
)

// Covers reports whether a secret may be a target: it is under a prefix, and is not the keys secret.
// It takes each address that the secret is known by.
func (s Settings) Covers(addresses ...secret.Address) bool {
	for _, address := range addresses {
		if !underAny(s.Prefixes, address.Path()) || s.IsKeysSecret(address) {
			return false
		}
	}
	return true
}

// Under reports whether the name begins with the prefix, in which * stands for any run of characters.
func Under(prefix, name string) bool {
	parts := strings.Split(prefix, "*")
	rest, ok := strings.CutPrefix(name, parts[0])
	for _, part := range parts[1:] {
		if ok {
			_, rest, ok = strings.Cut(rest, part)
		}
	}
	return ok
}

// ListBy returns the plain beginnings to give ListSecrets, which knows no *, refuses #, and reads a leading ! as "not".
// None means every name.
func ListBy(prefixes ...string) (beginnings []string) {
	for _, prefix := range prefixes {
		beginning, _, _ := strings.Cut(prefix, "*")
		beginning, _, _ = strings.Cut(beginning, "#")
		if beginning == "" || beginning[0] == '!' {
			return nil
		}
		beginnings = append(beginnings, beginning)
	}
	return beginnings
}

// Scope returns the prefixes as messages name them.
func (s Settings) Scope() string { return strings.Join(s.Prefixes, ", ") }

// IsKeysSecret reports whether one of a secret's addresses is the one that REVOKER_KEYS_SECRET gives.
func (s Settings) IsKeysSecret(addresses ...secret.Address) bool {
	return slices.ContainsFunc(addresses, func(a secret.Address) bool {
		return string(a) == s.KeysSecret.Name() || a.Path() == s.KeysSecret.Path()
	})
}

// TopFolder returns "prod/" for "prod/app/slack", and a name with no folder as it is.
func TopFolder(name string) string {
	for end, c := range name {
		if c == '/' && end > 0 {
			return name[:end+1]
		}
	}
	return name
}

func underAny(prefixes []string, name string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return Under(prefix, name) })
}

// manyPrefixes is where the list begins to strain the size of an IAM policy.
const manyPrefixes = 10

// Cover returns the prefixes with more added, so that they cover the names. It takes the widest folder that has none of the others
// in it, or else the name itself. If that makes too many, it takes wider ones, though those let revoker read other secrets too.
func Cover(prefixes, names, others []string) []string {
	others = slices.Sorted(slices.Values(others))
	narrow := func(name string) string { return widestFolderWithout(others, name) }
	limit := len(prefixes) + manyPrefixes
	for _, prefixFor := range []func(string) string{narrow, TopFolder} {
		list := slices.Clone(prefixes)
		for _, name := range names {
			if len(list) <= limit && !underAny(list, name) {
				list = append(list, prefixFor(name))
			}
		}
		if len(list) <= limit {
			return list
		}
	}
	return []string{"*"}
}

// widestFolderWithout returns the widest folder of the name that has none of the sorted others in it, or else the name.
func widestFolderWithout(others []string, name string) string {
	for end, c := range name {
		if c != '/' || end == 0 {
			continue
		}
		folder := name[:end+1]
		i, _ := slices.BinarySearch(others, folder)
		hasOther := i < len(others) && strings.HasPrefix(others[i], folder)
		if !hasOther {
			return folder
		}
	}
	return name
}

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

// Words splits a list as people paste it: at commas, semicolons and white space, with or without quotes, in any case.
func Words(list string) []string {
	isSeparator := func(c rune) bool { return unicode.IsSpace(c) || strings.ContainsRune(`,;"'`, c) }
	return strings.FieldsFunc(strings.ToLower(list), isSeparator)
}

func (r *reader) accounts(s Setting) (accounts []string, organization bool) {
	for _, word := range Words(r.getenv(s.Variable)) {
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
	return slice.SortedSet(accounts), organization
}

func (r *reader) regions(s Setting) []string {
	regions := Words(r.getenv(s.Variable))
	for _, word := range regions {
		if !IsRegion(word) {
			r.fail("%s has %q: each item must be a region, such as eu-west-1", s.Variable, redact.Prose(word))
		}
	}
	return slice.SortedSet(regions)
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
