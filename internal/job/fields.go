package job

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"revoker/internal/token/redact"
)

// Fields are the members of a JSON object, not yet read.
type Fields map[string]json.RawMessage

// ParseFields splits a JSON object. Unlike encoding/json, it refuses a repeated name and minds case.
func ParseFields(data []byte) (Fields, error) {
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	decoder := json.NewDecoder(bytes.NewReader(data))
	first, _ := decoder.Token()
	if first != json.Delim('{') || !json.Valid(data) {
		return nil, errors.New(`the request is not a JSON object; send one such as {"secret_id": "slack/acme"}`)
	}
	fields := Fields{}
	for decoder.More() {
		token, _ := decoder.Token() // the text is valid
		name, _ := token.(string)
		if _, repeated := fields[name]; repeated {
			return nil, fmt.Errorf("the field %s is given twice", quote(name))
		}
		var value json.RawMessage
		_ = decoder.Decode(&value)
		fields[name] = value
	}
	return fields, nil
}

// Only returns an error that names the first field that is not among names.
func (f Fields) Only(names ...string) error {
	for _, name := range slices.Sorted(maps.Keys(f)) {
		if !slices.Contains(names, name) {
			return fmt.Errorf("the field %s is unknown; the fields are %s", quote(name), strings.Join(names, ", "))
		}
	}
	return nil
}

// A fieldReader returns the values of fields, and keeps the first error. A field that is left out has the zero value.
type fieldReader struct {
	fields Fields
	err    error
}

func (r *fieldReader) fail(format string, args ...any) {
	r.err = cmp.Or(r.err, fmt.Errorf(format, args...))
}

// decode refuses null too: a template that rendered nothing for dry_run or key must not revoke everything.
func decode[T any](r *fieldReader, field, want string) T {
	var value T
	raw, given := r.fields[field]
	if !given {
		return value
	}
	err := json.Unmarshal(raw, &value)
	if err != nil || string(raw) == "null" {
		r.fail("the field %s must be %s", field, want)
	}
	return value
}

func (r *fieldReader) boolean(field string) bool { return decode[bool](r, field, "true or false") }

func (r *fieldReader) text(field string) string { return decode[string](r, field, "a string") }

// name reads a text that names something, and so cannot be blank.
func (r *fieldReader) name(field string) string {
	text := strings.TrimSpace(r.text(field))
	_, given := r.fields[field]
	fits := text != "" && len(text) <= maxID
	if given && !fits {
		r.fail("the field %s must have 1 to %d characters; leave it out if it is not meant", field, maxID)
	}
	return text
}

// versions reads the field that a dry run's answer has under the same name.
func (r *fieldReader) versions() Pin {
	raw, given := r.fields["versions"]
	if !given {
		return Pin{}
	}
	fields, parseErr := ParseFields(raw)
	inner := fieldReader{fields: fields}
	pin := Pin{Current: inner.name("current"), Previous: inner.name("previous"), Pending: inner.name("pending")}
	err := cmp.Or(parseErr, fields.Only("current", "previous", "pending"), inner.err)
	ids := pin.Current + pin.Previous + pin.Pending
	holdsCredential := redact.Text(ids) != ids
	if err != nil || pin.Current == "" || holdsCredential {
		r.fail("the field versions must be the object that a dry run answered with")
	}
	return pin
}

// quote makes a field's name fit to print.
func quote(name string) string { return fmt.Sprintf("%.64q", redact.Prose(name)) }
