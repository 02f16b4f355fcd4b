package sandbox

import (
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// Table is the name of the stack's DynamoDB table, which has the string keys kind and id. It exists after Organize.
const Table = "revoker-protection"

const (
	largestItem = 400 << 10
	largestPage = 1 << 20
)

// An Item has attribute values as DynamoDB's JSON, such as {"S":"text"}.
type Item map[string]json.RawMessage

// Text returns a string attribute, or "".
func (i Item) Text(name string) string {
	var value struct{ S string }
	_ = json.Unmarshal(i[name], &value) // what is no string has no text
	return value.S
}

func (i Item) key() [2]string { return [2]string{i.Text("kind"), i.Text("id")} }

// size counts the JSON, which is a little more than DynamoDB does.
func (i Item) size() int {
	size := 0
	for name, value := range i {
		size += len(name) + len(value)
	}
	return size
}

// Items returns all that the table holds, in the order of its keys.
func (s *Sandbox) Items() []Item {
	defer s.lock()()
	return s.items()
}

// EmptyTable removes every item, as in a stack that no sweep has run in.
func (s *Sandbox) EmptyTable() {
	defer s.lock()()
	clear(s.table)
}

func (s *Sandbox) items() []Item {
	var items []Item
	for _, key := range slices.SortedFunc(maps.Keys(s.table), func(a, b [2]string) int { return slices.Compare(a[:], b[:]) }) {
		items = append(items, maps.Clone(s.table[key]))
	}
	return items
}

func (s *Sandbox) onTable(name string, in Input) Reply {
	if s.organization == nil || in.TableName != Table {
		return AWSError("ResourceNotFoundException", "Requested resource not found")
	}
	if name == "Query" {
		return s.queryTable(in)
	}
	key := in.Key.key()
	if name == "PutItem" {
		key = in.Item.key()
	}
	holds, isKnown := in.condition(s.table[key])
	switch {
	case key[0] == "" || key[1] == "" || in.Item.size() > largestItem || in.Item.hasEmptySet():
		return AWSError("ValidationException", "An item has the strings kind and id, no empty set, and at most 400 KB.")
	case !isKnown:
		return AWSError("ValidationException", "The sandbox does not have this condition.")
	case !holds:
		return AWSError("ConditionalCheckFailedException", "The conditional request failed")
	case name == "PutItem":
		s.table[key] = in.Item
	default:
		delete(s.table, key)
	}
	return ok(object{})
}

func (i Item) hasEmptySet() bool {
	for _, raw := range i {
		var value struct{ SS []string }
		_ = json.Unmarshal(raw, &value) // it is JSON, and other types leave SS nil
		if value.SS != nil && len(value.SS) == 0 {
			return true
		}
	}
	return false
}

// spelled puts the attributes' names in place of their placeholders.
func (in Input) spelled(expression string) string {
	for placeholder, name := range in.ExpressionAttributeNames {
		expression = strings.ReplaceAll(expression, placeholder, name)
	}
	return expression
}

// condition judges a write's condition on the item that is there, which may be nil.
func (in Input) condition(old Item) (holds, isKnown bool) {
	switch in.spelled(in.ConditionExpression) {
	case "":
		return true, true
	case "attribute_not_exists(id)":
		return old == nil, true
	case "revision = :revision":
		var stored, wanted any
		_ = json.Unmarshal(old["revision"], &stored) // a missing attribute stays nil, and equals nothing
		err := json.Unmarshal(in.ExpressionAttributeValues[":revision"], &wanted)
		return reflect.DeepEqual(stored, wanted), err == nil
	}
	return false, false
}

// queryTable gives a full page its last key, as DynamoDB does even when nothing follows.
func (s *Sandbox) queryTable(in Input) Reply {
	kind := in.ExpressionAttributeValues.Text(":kind")
	if in.spelled(in.KeyConditionExpression) != "kind = :kind" || kind == "" {
		return AWSError("ValidationException", "The sandbox queries only by kind.")
	}
	after := in.ExclusiveStartKey.Text("id")
	page, size := []Item{}, 0
	for _, item := range s.items() {
		if item.Text("kind") != kind || item.Text("id") <= after {
			continue
		}
		page = append(page, item)
		size += item.size()
		if len(page) == in.Limit || len(page) == s.TablePage || size >= largestPage {
			return ok(object{"Items": page, "Count": len(page), "LastEvaluatedKey": Item{"kind": item["kind"], "id": item["id"]}})
		}
	}
	return ok(object{"Items": page, "Count": len(page)})
}
