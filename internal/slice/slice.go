// Package slice has the functions on slices that the standard library lacks. None changes its argument.
package slice

import (
	"cmp"
	"slices"
)

// Map returns what convert makes of each item.
func Map[T, R any](items []T, convert func(T) R) (converted []R) {
	for _, item := range items {
		converted = append(converted, convert(item))
	}
	return converted
}

// Without returns the items that fail the test.
func Without[S ~[]T, T any](items S, test func(T) bool) S {
	return slices.DeleteFunc(slices.Clone(items), test)
}

// Where returns the items that pass the test.
func Where[S ~[]T, T any](items S, test func(T) bool) S {
	return Without(items, func(item T) bool { return !test(item) })
}

// Count returns how many items pass the test.
func Count[T any](items []T, test func(T) bool) int { return len(Where(items, test)) }

// First returns the first n items, or all if there are fewer.
func First[S ~[]T, T any](items S, n int) S { return items[:min(len(items), n)] }

// SortedSet returns the items in order, each once.
func SortedSet[T cmp.Ordered](items []T) []T {
	return slices.Compact(slices.Sorted(slices.Values(items)))
}

// GroupBy puts together the items that have the same key. The groups are in the order of their first items.
func GroupBy[S ~[]T, T any, K comparable](items S, keyOf func(T) K) (groups []S) {
	index := map[K]int{}
	for _, item := range items {
		key := keyOf(item)
		if _, isKnown := index[key]; !isKnown {
			index[key] = len(groups)
			groups = append(groups, nil)
		}
		groups[index[key]] = append(groups[index[key]], item)
	}
	return groups
}

// UniqueBy returns the first item for each key.
func UniqueBy[S ~[]T, T any, K comparable](items S, keyOf func(T) K) S {
	return Map(GroupBy(items, keyOf), func(group S) T { return group[0] })
}
