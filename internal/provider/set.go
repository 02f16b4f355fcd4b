package provider

import (
	"slices"
	"strings"

	"revoker/internal/token"
)

// A Set is the providers that revoker knows, some of which are on. It is handed to whatever needs them.
type Set struct {
	// All has them whether they are on or not, and Finder finds the tokens of them all.
	All    []*Provider
	Finder *token.Finder

	on []string
}

// NewSet returns a set in which every provider is on.
func NewSet(providers ...*Provider) Set {
	s := Set{All: providers}
	var formats []*token.Format
	for _, p := range providers {
		formats = append(formats, p.Formats...)
	}
	s.Finder = token.NewFinder(formats...)
	s.on = s.Names()
	return s
}

// Only returns the set with these providers on, and the others off.
func (s Set) Only(names ...string) Set {
	s.on = slices.DeleteFunc(s.Names(), func(name string) bool { return !slices.Contains(names, name) })
	return s
}

// Names returns the names of all the providers.
func (s Set) Names() (names []string) {
	for _, p := range s.All {
		names = append(names, p.Name)
	}
	return names
}

// On returns the names of the providers that are on.
func (s Set) On() []string { return slices.Clone(s.on) }

// IsOn reports whether the provider with that name is on.
func (s Set) IsOn(name string) bool { return slices.Contains(s.on, name) }

// AnyOn reports whether a provider that is on passes the test.
func (s Set) AnyOn(test func(*Provider) bool) bool {
	return slices.ContainsFunc(s.All, func(p *Provider) bool { return s.IsOn(p.Name) && test(p) })
}

// Named returns the provider with that name, on or off, or nil.
func (s Set) Named(name string) *Provider {
	for _, p := range s.All {
		if p.Name == name {
			return p
		}
	}
	return nil
}

// Titles names the providers that are on in a sentence, as in "Slack, GitHub or GitLab".
func (s Set) Titles() string {
	var titles []string
	for _, name := range s.on {
		titles = append(titles, s.Named(name).Title)
	}
	last := len(titles) - 1
	if last < 1 {
		return strings.Join(titles, "")
	}
	return strings.Join(titles[:last], ", ") + " or " + titles[last]
}
