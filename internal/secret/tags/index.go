package tags

import (
	"slices"
	"strings"

	"revoker/internal/secret"
	"revoker/internal/slice"
)

const (
	// hashDigits makes a chance match a one-in-a-million for each token, and tells nothing of use about the token.
	hashDigits = 5
	// overflow stands for a list that is too long for a tag. It matches everything.
	overflow = "many"
	// enterprisePrefix sets an organisation's id apart from the workspaces' in the same tag.
	enterprisePrefix = "org:"
)

// An Index describes the tokens in one version, so that a look-up need not read it. It saves reads and decides nothing.
type Index struct {
	Fresh       bool     // it is about the current version
	Hashes      []string // the beginnings of the tokens' hmsl_hash
	Teams       []string
	Kinds       []string
	Enterprises []string
	Saw         SeenProviders
}

// ReadIndex returns the secret's index, which is empty if verify has not seen the secret.
func ReadIndex(s secret.Description) Index {
	index := Index{Kinds: strings.Fields(s.Tags[keyKind])}
	for id := range strings.FieldsSeq(s.Tags[keyTeam]) {
		if enterprise, ok := strings.CutPrefix(id, enterprisePrefix); ok {
			index.Enterprises = append(index.Enterprises, enterprise)
		} else {
			index.Teams = append(index.Teams, id)
		}
	}
	// The words are the version, the hashes, and then the providers, which the first release did not write.
	words := strings.Fields(s.Tags[keyIndex])
	if len(words) == 0 {
		return index
	}
	last := len(words) - 1
	index.Fresh = words[0] == Short(s.Version(secret.Current))
	index.Saw = seenProvidersIn(words[last])
	index.Hashes = words[1:]
	if index.Saw != nil && last > 0 {
		index.Hashes = words[1:last]
	}
	return index
}

// Index replaces the index with one about the version.
func (c *Changes) Index(version string, index Index) {
	hashes := slice.Map(index.Hashes, HashStart)
	ids := slices.Clone(index.Teams)
	for _, enterprise := range index.Enterprises {
		ids = append(ids, enterprisePrefix+enterprise)
	}
	tags := map[string]string{
		keyIndex: Short(version) + " " + join(hashes) + " " + index.Saw.word(),
		keyTeam:  join(ids),
		keyKind:  join(index.Kinds),
	}
	for key, value := range tags {
		if clean(value) != c.secret.Tags[key] {
			c.set(key, value)
		}
	}
}

// MaxIndexed is how many hashes an index holds. With more, it matches every look-up.
const MaxIndexed = 30

func join(words []string) string {
	text := strings.Join(slice.SortedSet(words), " ")
	if len(words) > MaxIndexed || len(text) > MaxIndexed*(hashDigits+1) {
		return overflow
	}
	return text
}

// Complete reports whether the index describes all that the current version holds of these providers.
func (i Index) Complete(providers []string) bool {
	overflows := slices.Contains(i.Hashes, overflow) || slices.Contains(i.Teams, overflow)
	return i.Fresh && i.Saw.Covers(providers) && !overflows
}

// HashStart returns as much of an hmsl_hash as an index holds.
func HashStart(hash string) string { return hash[:min(len(hash), hashDigits)] }
