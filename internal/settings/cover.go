package settings

import (
	"slices"
	"strings"
)

// manyPrefixes is where the list begins to strain the size of an IAM policy.
const manyPrefixes = 10

// Cover returns the prefixes with more added, so that they cover the names. It takes the widest folder that has none of the others
// in it, or else the name itself. If that makes too many, it takes wider ones, though those let revoker read other secrets too.
func Cover(prefixes, names, others []string) []string {
	others = slices.Sorted(slices.Values(others))
	narrow := func(name string) string {
		for end, c := range name {
			i, _ := slices.BinarySearch(others, name[:end+1])
			if c == '/' && end > 0 && (i == len(others) || !strings.HasPrefix(others[i], name[:end+1])) {
				return name[:end+1]
			}
		}
		return name
	}
	for _, prefixFor := range []func(string) string{narrow, TopFolder} {
		list := slices.Clone(prefixes)
		for _, name := range names {
			if len(list) <= len(prefixes)+manyPrefixes && !slices.ContainsFunc(list, func(prefix string) bool { return Under(prefix, name) }) {
				list = append(list, prefixFor(name))
			}
		}
		if len(list) <= len(prefixes)+manyPrefixes {
			return list
		}
	}
	return []string{"*"}
}
