package secret

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"revoker/internal/provider"
	"revoker/internal/slice"
	"revoker/internal/token"
	"revoker/internal/token/charset"
	"revoker/internal/token/redact"
)

// A Value is one version of a secret. Printing it shows no credential.
type Value struct {
	ARN     Address
	Version string
	Created time.Time
	Binary  bool

	// Tokens are those of the providers that are on, once for each place. One that is longer than usual is followed by its beginning.
	Tokens []StoredToken
	// Off are the tokens of the providers that are off. They count as Other too.
	Off []StoredToken
	// Other has the keys of all that is neither a token nor an installation's metadata. Text with no key is "".
	Other []string
	// Teams and Enterprises are the ids of the Slack workspaces and organisations that it names.
	Teams, Enterprises []string

	content *content // behind a pointer, which fmt does not follow
}

// StoredToken is a token at its place in a value.
type StoredToken struct {
	Key   string // a dotted path such as "bot.token"; empty for a bare token
	Token token.Token
	Shape token.Shape
	// Refresh is the refresh token that renews this access token, if one is stored beside it.
	Refresh token.Token
	// Encoded is set if the token is not stored letter for letter, as in base64.
	Encoded bool
	// IsBeginning is set if the token is only the beginning of the longer value at this place.
	IsBeginning bool

	field int
}

type content struct {
	text      string
	encoding  charset.Encoding
	providers provider.Set
	fields    []field
	rest      []Item // all that is not a token
}

// Reveal returns the value as it is stored.
func (v Value) Reveal() []byte {
	if v.content == nil {
		return nil
	}
	return v.content.encoding.Encode(v.content.text)
}

// Holds reports whether the value holds the token.
func (v Value) Holds(t token.Token) bool { return holds(v.Tokens, t) }

// Occurrences returns each place where the value holds the token.
func (v Value) Occurrences(t token.Token) []StoredToken {
	return slice.Where(v.Tokens, func(f StoredToken) bool { return f.Token == t })
}

func holds(list []StoredToken, t token.Token) bool {
	return slices.ContainsFunc(list, func(f StoredToken) bool { return f.Token == t })
}

// Redact returns text without anything of the value's that may be a credential.
func (v Value) Redact(text string) string {
	if v.content == nil || text == "" {
		return text
	}
	var known []string
	for _, f := range v.content.fields {
		if !f.isKey && !f.isMetadata() {
			known = append(known, f.text)
		}
	}
	for _, found := range slices.Concat(v.Tokens, v.Off) {
		known = append(known, found.Token.Tail())
	}
	return redact.Prose(text, known...)
}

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
