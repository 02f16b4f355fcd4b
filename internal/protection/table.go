package protection

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"revoker/internal/fault"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/slice"
	"revoker/internal/token"
)

// tableTime bounds one call to the table, with its retries. It leaves a request the time for a second one.
const tableTime = 3 * time.Second

var errChanged = errors.New("the table's item was changed meanwhile")

// A Table is the DynamoDB table that has what every place protects. It holds no token.
type Table struct {
	Name   string
	Client func() *dynamodb.Client
}

// A revision changes with every write of an item. An item that does not exist has none.
type revision string

// anyRevision writes over whatever is there.
const anyRevision revision = "any"

// condition returns the expression that holds while an item has this revision.
func (r revision) condition() (*string, item) {
	switch r {
	case anyRevision:
		return nil, nil
	case "":
		return aws.String("attribute_not_exists(id)"), nil
	}
	return aws.String("revision = :revision"), item{":revision": text(string(r))}
}

// read returns all that the table has. One call brings a megabyte, which is some thousands of protected secrets.
func (t *Table) read(ctx context.Context) (contents, error) {
	in := &dynamodb.QueryInput{
		TableName: &t.Name, ConsistentRead: aws.Bool(true), KeyConditionExpression: aws.String("#kind = :kind"),
		ExpressionAttributeNames: map[string]string{"#kind": "kind"}, ExpressionAttributeValues: item{":kind": text(kind)},
	}
	var items []item
	for pages := dynamodb.NewQueryPaginator(t.Client(), in); pages.HasMorePages(); {
		call, cancel := context.WithTimeout(ctx, tableTime)
		page, err := pages.NextPage(call)
		cancel()
		if err != nil {
			return contents{}, t.explain("dynamodb:Query", err)
		}
		items = append(items, page.Items...)
	}
	c, err := decode(items)
	if err != nil {
		return contents{}, fmt.Errorf("the table %s: %w", t.Name, err)
	}
	return c, nil
}

// put returns errChanged if the item no longer has that revision.
func (t *Table) put(ctx context.Context, it item, was revision) error {
	ctx, cancel := context.WithTimeout(ctx, tableTime)
	defer cancel()
	it["revision"] = text(rand.Text())
	in := &dynamodb.PutItemInput{TableName: &t.Name, Item: it}
	in.ConditionExpression, in.ExpressionAttributeValues = was.condition()
	_, err := t.Client().PutItem(ctx, in)
	return t.explain("dynamodb:PutItem", err)
}

// drop returns errChanged if the secret's item no longer has that revision.
func (t *Table) drop(ctx context.Context, arn secret.Address, was revision) error {
	ctx, cancel := context.WithTimeout(ctx, tableTime)
	defer cancel()
	in := &dynamodb.DeleteItemInput{TableName: &t.Name, Key: key(string(arn))}
	in.ConditionExpression, in.ExpressionAttributeValues = was.condition()
	_, err := t.Client().DeleteItem(ctx, in)
	return t.explain("dynamodb:DeleteItem", err)
}

func (t *Table) explain(action string, err error) error {
	if err == nil {
		return nil
	}
	if _, ok := errors.AsType[*types.ConditionalCheckFailedException](err); ok {
		return errChanged
	}
	return fmt.Errorf("the table %s: %w", t.Name, fault.Beside(fault.AWS(action, err)))
}

// The table's items are a stored format: add to it, and rename nothing. docs/internals/formats.md describes it.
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
	placesItem
}

// An entry is a protected secret's item.
type entry struct {
	arn      secret.Address
	hashes   []token.Hash
	revision revision
	// protectedAt is when `revoker protect` wrote it, if it did.
	protectedAt time.Time
}

// placesItem says of which places the entries are complete.
type placesItem struct {
	home    secret.Place
	scope   string // the prefixes and providers that the secrets were read with; empty until a sweep has written the item
	hasList map[secret.Area]bool
	// awaited are the places that the first sweep could not read, for a cause that passes. Revocations wait for them until waitUntil.
	awaited   []secret.Area
	waitUntil time.Time
	revision  revision
}

// hasScopeOf reports whether the entries were read with these settings. With others, they may lack a protected token.
func (c placesItem) hasScopeOf(set settings.Settings) bool { return c.scope == scopeOf(set) }

// whyNotFilled returns nil if a revocation may go by the entries.
func (c placesItem) whyNotFilled(set settings.Settings) error {
	switch {
	case !c.hasScopeOf(set):
		return fault.ErrNotFilled
	case len(c.awaited) > 0 && time.Now().Before(c.waitUntil):
		return fmt.Errorf("%w, since %s did not answer; that is waited for until %s",
			fault.ErrNotFilled, secret.NameAreas(c.awaited), c.waitUntil.UTC().Format(time.RFC3339))
	}
	return nil
}

func (c placesItem) equals(other placesItem) bool {
	samePlaces := maps.Equal(c.hasList, other.hasList) && slices.Equal(c.awaited, other.awaited)
	return samePlaces && c.scope == other.scope && c.home == other.home
}

func scopeOf(set settings.Settings) string {
	prefixes := slices.Sorted(slices.Values(set.Prefixes))
	providers := slices.Sorted(slices.Values(set.Providers.On()))
	return strings.Join(prefixes, ",") + " " + strings.Join(providers, ",")
}

func (c placesItem) places() []secret.Area {
	return slices.SortedFunc(maps.Keys(c.hasList), secret.Area.Compare)
}

func key(id string) item { return item{"kind": text(kind), "id": text(id)} }

func (e entry) item() item {
	hashes := slice.Map(e.hashes, func(hash token.Hash) string { return string(hash) })
	it := key(string(e.arn))
	it["format"] = text(format)
	it["hashes"] = text(strings.Join(hashes, " "))
	setTime(it, "protected_at", e.protectedAt)
	return it
}

func (c placesItem) item() item {
	hasList := func(at secret.Area) bool { return c.hasList[at] }
	it := key(placesID)
	it["format"] = text(format)
	it["home"] = areasText(c.home.Area())
	it["scope"] = text(c.scope)
	it["with_list"] = areasText(slice.Where(c.places(), hasList)...)
	it["without_list"] = areasText(slice.Without(c.places(), hasList)...)
	it["awaited"] = areasText(c.awaited...)
	setTime(it, "wait_until", c.waitUntil)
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
			c.placesItem = decodePlaces(it)
		case it["hashes"] == nil:
			return contents{}, fmt.Errorf("the item %q has no hashes", id)
		default:
			c.entries = append(c.entries, decodeEntry(it))
		}
	}
	return c, nil
}

func decodeEntry(it item) entry {
	e := entry{arn: secret.Address(textOf(it, "id")), revision: revision(textOf(it, "revision")), protectedAt: timeOf(it, "protected_at")}
	for hash := range strings.FieldsSeq(textOf(it, "hashes")) {
		e.hashes = append(e.hashes, token.Hash(hash))
	}
	return e
}

func decodePlaces(it item) placesItem {
	c := placesItem{
		home: cmp.Or(areasOf(it, "home")...).Place, scope: textOf(it, "scope"), revision: revision(textOf(it, "revision")),
		hasList: map[secret.Area]bool{}, awaited: areasOf(it, "awaited"), waitUntil: timeOf(it, "wait_until"),
	}
	for _, at := range areasOf(it, "with_list") {
		c.hasList[at] = true
	}
	for _, at := range areasOf(it, "without_list") {
		c.hasList[at] = false
	}
	return c
}

func areasText(areas ...secret.Area) types.AttributeValue {
	words := slice.Map(areas, func(area secret.Area) string { return area.Stored().String() })
	return text(strings.Join(words, " "))
}

func areasOf(it item, name string) (areas []secret.Area) {
	for word := range strings.FieldsSeq(textOf(it, name)) {
		account, region, _ := strings.Cut(word, "/")
		areas = append(areas, secret.ReadArea(secret.Place{Account: account, Region: region}))
	}
	return areas
}

func text(value string) types.AttributeValue { return &types.AttributeValueMemberS{Value: value} }

func textOf(it item, name string) string {
	if value, ok := it[name].(*types.AttributeValueMemberS); ok {
		return value.Value
	}
	return ""
}

func setTime(it item, name string, at time.Time) {
	if !at.IsZero() {
		it[name] = text(at.UTC().Format(time.RFC3339Nano))
	}
}

// timeOf returns the zero time if the item has no such attribute.
func timeOf(it item, name string) time.Time {
	at, _ := time.Parse(time.RFC3339Nano, textOf(it, name))
	return at
}
