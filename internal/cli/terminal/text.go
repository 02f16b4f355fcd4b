package terminal

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// Count returns "1 token" or "2 tokens".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Words joins the parts that are not empty.
func Words(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " ")
}

// Moment prints a time in UTC, with no clock at midnight, and the zero time as nothing.
func Moment(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return strings.TrimSuffix(t.UTC().Format("2006-01-02 15:04Z"), " 00:00Z")
}

// Labelled returns text between before and after, or "" if it is empty.
func Labelled(before, text, after string) string {
	if text == "" {
		return ""
	}
	return before + text + after
}

// mostNamed bounds the items that one sentence names.
const mostNamed = 5

// SomeOf names the first few of a list.
func SomeOf(list []string) string {
	if len(list) <= mostNamed {
		return strings.Join(list, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(list[:mostNamed], ", "), len(list)-mostNamed)
}
