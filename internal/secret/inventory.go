package secret

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"revoker/internal/token"
)

// An Inventory is a secret with all of it that has been read.
type Inventory struct {
	Description
	Values map[string]Value // by version
	// Versions has when each version was stored, labelled or not. It is nil until they have been listed.
	Versions map[string]time.Time
	// Unread has the versions that could not be read, and under "" the failure to list them.
	Unread map[string]error
}

// An Item is one thing that a secret holds, at its place.
type Item struct {
	Is             ItemKind
	Version, Stage string
	StoredToken    // only its Key is set, unless the item is a token
	// IsWord is set for a single word with no digit, such as "changeme".
	IsWord bool
	Err    error // why an Unread item could not be read, or an Other item not be searched
}

// An ItemKind says what an item is.
type ItemKind int

// The kinds of item.
const (
	OnToken  ItemKind = iota // a token of a provider that is on
	OffToken                 // a token of a provider that is off
	Detail                   // an installation's id, name, scope or expiry time
	Other                    // anything else
	Unread                   // a version that could not be read, or with no Version the list of versions
)

// Items lists all that the secret holds: the current version first, and then the others, newest first.
func (inv Inventory) Items() []Item {
	current := inv.Version(Current)
	items := inv.ItemsIn(current)
	for _, version := range slices.Backward(inv.OldestFirst()) {
		if version != current {
			items = append(items, inv.ItemsIn(version)...)
		}
	}
	for _, version := range slices.Sorted(maps.Keys(inv.Unread)) {
		items = append(items, Item{Is: Unread, Version: version, Stage: inv.Stage(version), Err: inv.Unread[version]})
	}
	return items
}

// ItemsIn lists what one version holds, if it has been read.
func (inv Inventory) ItemsIn(version string) []Item {
	value := inv.Values[version]
	var items []Item
	for _, found := range value.Tokens {
		items = append(items, Item{Is: OnToken, StoredToken: found})
	}
	for _, found := range value.Off {
		items = append(items, Item{Is: OffToken, StoredToken: found, IsWord: found.Shape == token.Placeholder})
	}
	if value.content != nil {
		items = append(items, value.content.rest...)
	}
	stage := inv.Stage(version)
	for i := range items {
		items[i].Version = version
		items[i].Stage = stage
	}
	return items
}

// Current returns the value that is current.
func (inv Inventory) Current() Value { return inv.Values[inv.Version(Current)] }

// Has reports whether the version's value has been read.
func (inv Inventory) Has(version string) bool {
	_, ok := inv.Values[version]
	return ok
}

// FirstFailure returns why something could not be read, or nil.
func (inv Inventory) FirstFailure() error {
	if len(inv.Unread) == 0 {
		return nil
	}
	return inv.Unread[slices.Min(slices.Collect(maps.Keys(inv.Unread)))]
}

// StoredAt returns when a version was stored, or the zero time if that is not known.
func (inv Inventory) StoredAt(version string) time.Time {
	return cmp.Or(inv.Versions[version], inv.Values[version].Created)
}

// stageOrder orders versions that were stored in the same millisecond.
var stageOrder = map[string]int{Previous: 1, Current: 2, Pending: 3}

// OldestFirst returns the versions that have been read or listed.
func (inv Inventory) OldestFirst() []string {
	versions := slices.Collect(maps.Keys(inv.Values))
	versions = slices.AppendSeq(versions, maps.Keys(inv.Versions))
	slices.SortFunc(versions, func(a, b string) int {
		return cmp.Or(
			inv.StoredAt(a).Compare(inv.StoredAt(b)),
			stageOrder[inv.Stage(a)]-stageOrder[inv.Stage(b)],
			strings.Compare(a, b),
		)
	})
	return slices.Compact(versions)
}

// After returns the versions that were stored after this one, oldest first.
func (inv Inventory) After(version string) []string {
	versions := inv.OldestFirst()
	return versions[slices.Index(versions, version)+1:]
}

// Redact takes all that may be a credential in the values out of text.
func (inv Inventory) Redact(text string) string {
	for _, value := range inv.Values {
		text = value.Redact(text)
	}
	return text
}

// longestWord is longer than anything that people type as a stand-in for a token.
const longestWord = 40

// isWord reports whether text is one word with no digit, perhaps in the brackets of a template.
func isWord(text string) bool {
	const letters = "abcdefghijklmnopqrstuvwxyz_-."
	text = strings.Trim(text, padding+"<>[]{}$")
	return len(text) <= longestWord && strings.Trim(strings.ToLower(text), letters) == ""
}
