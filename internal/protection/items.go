package protection

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/token"
)

// The table's items are a stored format: add to it, and rename nothing. docs/organization.md describes it.
const (
	format = "1"
	// kind is the partition key of all items, so that one call reads them.
	kind = "protection"
	// placesID is the sort key of the one item that is about no secret.
	placesID = "places"
)

type item = map[string]types.AttributeValue

// contents is what the table has.
type contents struct {
	entries []entry // in the order of their ARNs
	coverage
}

// An entry is a protected secret's item.
type entry struct {
	arn      secret.Address
	hashes   []token.Hash
	revision revision
}

// coverage says of which places the entries are complete.
type coverage struct {
	home     secret.Place
	scope    string // the prefixes and providers that the secrets were read with; empty until a sweep has written the item
	hasList  map[secret.Place]bool
	revision revision
}

// isFilledFor reports whether the entries were read with these settings. With others, they may lack a protected token.
func (c coverage) isFilledFor(set settings.Settings) bool { return c.scope == scopeOf(set) }

func scopeOf(set settings.Settings) string {
	prefixes := slices.Sorted(slices.Values(set.Prefixes))
	providers := slices.Sorted(slices.Values(set.Providers.On()))
	return strings.Join(prefixes, ",") + " " + strings.Join(providers, ",")
}

func (c coverage) places() []secret.Place {
	return slices.SortedFunc(maps.Keys(c.hasList), secret.Place.Compare)
}

func key(id string) item { return item{"kind": text(kind), "id": text(id)} }

func (e entry) item() item {
	var hashes []string
	for _, hash := range e.hashes {
		hashes = append(hashes, string(hash))
	}
	it := key(string(e.arn))
	it["format"] = text(format)
	it["hashes"] = text(strings.Join(hashes, " "))
	return it
}

func (c coverage) item() item {
	var with, without []string
	for _, at := range c.places() {
		if c.hasList[at] {
			with = append(with, placeText(at))
		} else {
			without = append(without, placeText(at))
		}
	}
	it := key(placesID)
	it["format"] = text(format)
	it["home"] = text(placeText(c.home))
	it["scope"] = text(c.scope)
	it["with_list"] = text(strings.Join(with, " "))
	it["without_list"] = text(strings.Join(without, " "))
	return it
}

// decode fails on an item that it does not understand, since that may protect a token.
func decode(items []item) (c contents, err error) {
	for _, it := range items {
		id := textOf(it, "id")
		switch {
		case textOf(it, "format") != format:
			return contents{}, errors.New("an item is from a later release, or is not revoker's")
		case id == placesID:
			c.coverage = decodeCoverage(it)
		case it["hashes"] == nil:
			return contents{}, fmt.Errorf("the item %q has no hashes", id)
		default:
			c.entries = append(c.entries, decodeEntry(it))
		}
	}
	return c, nil
}

func decodeEntry(it item) entry {
	e := entry{arn: secret.Address(textOf(it, "id")), revision: revision(textOf(it, "revision"))}
	for hash := range strings.FieldsSeq(textOf(it, "hashes")) {
		e.hashes = append(e.hashes, token.Hash(hash))
	}
	return e
}

func decodeCoverage(it item) coverage {
	c := coverage{
		home: readPlaceText(textOf(it, "home")), scope: textOf(it, "scope"),
		hasList: map[secret.Place]bool{}, revision: revision(textOf(it, "revision")),
	}
	for word := range strings.FieldsSeq(textOf(it, "with_list")) {
		c.hasList[readPlaceText(word)] = true
	}
	for word := range strings.FieldsSeq(textOf(it, "without_list")) {
		c.hasList[readPlaceText(word)] = false
	}
	return c
}

func placeText(at secret.Place) string { return at.Account + "/" + at.Region }

func readPlaceText(word string) secret.Place {
	account, region, _ := strings.Cut(word, "/")
	return secret.Place{Account: account, Region: region}
}

func text(value string) types.AttributeValue { return &types.AttributeValueMemberS{Value: value} }

func textOf(it item, name string) string {
	if value, ok := it[name].(*types.AttributeValueMemberS); ok {
		return value.Value
	}
	return ""
}
