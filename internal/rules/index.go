package rules

import (
	"slices"

	"revoker/internal/secret/tags"
)

// IndexOf describes the current value. hashes are its tokens' hmsl_hash values.
// What the old index says of the same version is kept, since a dead token names no team.
func IndexOf(s Snapshot, ts TokenStates, hashes []string) tags.Index {
	old := tags.ReadIndex(s.Description)
	if !old.Fresh {
		old = tags.Index{}
	}
	var kinds []string
	teams := slices.Concat(old.Teams, s.Current().Teams)
	enterprises := slices.Concat(old.Enterprises, s.Current().Enterprises)
	for _, t := range ts.Without(TokenState.Ignored) {
		kinds = append(kinds, string(t.Kind))
		teams = append(teams, t.TeamID)
		enterprises = append(enterprises, t.EnterpriseID)
	}
	return tags.Index{
		Hashes: hashes, Saw: s.Settings.Providers.On(), Kinds: distinct(kinds), Teams: distinct(teams), Enterprises: distinct(enterprises),
	}
}

// distinct returns the words that are not empty, sorted and each once.
func distinct(words []string) []string {
	words = slices.Compact(slices.Sorted(slices.Values(words)))
	return slices.DeleteFunc(words, func(word string) bool { return word == "" })
}
