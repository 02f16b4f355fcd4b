package settings

import (
	"slices"
	"strings"

	"revoker/internal/secret"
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
