package protection

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"revoker/internal/fault"
	"revoker/internal/secret"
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
