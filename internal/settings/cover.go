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
