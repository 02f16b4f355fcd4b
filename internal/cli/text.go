package cli

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"revoker/internal/provider/all"
)

// count returns "1 token" or "2 tokens".
func count(n int, noun string) string { return fmt.Sprint(n, " ", noun, when(n != 1, "s")) }

func when(condition bool, text string) string {
	if !condition {
		return ""
	}
	return text
}

// words joins the parts that are not empty.
func words(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " ")
}

// moment prints a time in UTC, with no clock at midnight, and the zero time as nothing.
func moment(t time.Time) string {
	return when(!t.IsZero(), strings.TrimSuffix(t.UTC().Format("2006-01-02 15:04Z"), " 00:00Z"))
}

// titleOf takes any name, since a deployed endpoint may know more providers than this build does.
func titleOf(name string) string {
	if p := all.Providers.Named(name); p != nil {
		return p.Title
	}
	return "The provider"
}
