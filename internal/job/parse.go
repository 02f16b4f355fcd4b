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
	"unicode/utf8"

	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/slice"
	"revoker/internal/token"
	"revoker/internal/token/redact"
)

const (
	maxText = 1000
	maxID   = 2048
)

// Request reads the fields of POST /v1/revoke. It is strict, since a field that is passed over could widen a revocation.
func (f Fields) Request(providers provider.Set) (Request, error) {
	in := fieldReader{fields: f}
	in.err = f.Only("secret_id", "key", "version_stage", "token", "reason", "actor", "dry_run", "versions")
	var r Request
	r.Progress.Pin = in.versions()
	t := target{
		id:     in.name("secret_id"),
		key:    in.name("key"),
		stage:  in.name("version_stage"),
		token:  in.name("token"),
		pinned: r.Progress.Pin != Pin{},
	}
	r.Reason = in.text("reason")
	r.Actor = in.text("actor")
	r.DryRun = in.boolean("dry_run")
	if in.err != nil {
		return r, in.err
	}
	var err error
	r.Job, err = t.job(providers)
	return r, cmp.Or(err, CheckText("reason", r.Reason), CheckText("actor", r.Actor))
}

// A target is the fields of a request that say what to revoke.
type target struct {
	id, key, stage, token string
	pinned                bool // it names versions
}

func (t target) job(providers provider.Set) (Job, error) {
	previous := t.stage == secret.Previous
	namesPartOfSecret := t.key != "" || previous || t.pinned
	switch {
	case (t.id == "") == (t.token == ""):
		return nil, errors.New("give exactly one of secret_id and token")
	case t.stage != "" && t.stage != secret.Current && !previous:
		return nil, errors.New("version_stage must be AWSCURRENT or AWSPREVIOUS")
	case t.token != "" && namesPartOfSecret:
		return nil, errors.New("key, version_stage and versions go with secret_id, not with token")
	case t.token != "":
		return ReadLeak(t.token, providers)
	}
	return Revoke{secret.Address(t.id), Named(t.key, previous)}, CheckSecretID(t.id, providers)
}

// CheckSecretID returns an error unless id has the form of a secret's name or ARN.
func CheckSecretID(id string, providers provider.Set) error {
	isARN := strings.HasPrefix(id, "arn:") && settings.IsName(strings.ReplaceAll(id, ":", ""))
	switch {
	case redact.Text(id) != id && !isNamedLikeToken(id, providers.Finder):
		return errors.New("secret_id looks like a token or key, not a secret's name; a leaked token goes in the field token")
	case !settings.IsName(id) && !isARN:
		return errors.New("secret_id is neither a secret's name (letters, digits and /_+=.@-!#) nor its ARN")
	}
	return nil
}

// isNamedLikeToken lets a name such as slack/xoxb-token-production through: it is made of words, and a token ends in one long run.
func isNamedLikeToken(id string, finder *token.Finder) bool {
	tokens := finder.Tokens(id)
	if len(tokens) != 1 {
		return false
	}
	text := tokens[0].Reveal()
	hasLongRun := slices.ContainsFunc(strings.Split(text, "-"), func(word string) bool { return len(word) >= 16 })
	return !strings.HasPrefix(id, text) && !hasLongRun && token.ShapeOf(tokens[0]) != token.Usual
}

// CheckText returns an error if the free text of a field is too long.
func CheckText(field, text string) error {
	if n := utf8.RuneCountInString(text); n > maxText {
		return fmt.Errorf("%s has %d characters; the limit is %d", field, n, maxText)
	}
	return nil
}

// ReadLeak returns the job for a text that must hold one whole token of the providers.
func ReadLeak(text string, providers provider.Set) (Leak, error) {
	value := secret.Parse([]byte(text), providers)
	tokens := slice.Without(value.Tokens, func(f secret.StoredToken) bool { return isPartOfAnother(f, value) })
	tokens = slices.CompactFunc(tokens, func(a, b secret.StoredToken) bool { return a.Token == b.Token })
	switch {
	case len(tokens) == 0 && len(value.Off) > 0:
		return Leak{}, fmt.Errorf("the field token holds a token of %s, which is not in REVOKER_PROVIDERS", value.Off[0].Token.Provider())
	case slices.ContainsFunc(providers.Finder.Find(text), func(m token.Match) bool { return m.Masked || m.Unread != nil }):
		return Leak{}, errors.New("the field token is masked or cut off; send the whole token")
	case len(tokens) != 1:
		return Leak{}, errors.New("the field token must hold one Slack token, or one of another provider that is on")
	}
	return Leak{Token: tokens[0].Token, Shape: tokens[0].Shape}, nil
}

// isPartOfAnother reports whether the job for a longer token in the value answers for this one too.
func isPartOfAnother(part secret.StoredToken, value secret.Value) bool {
	return part.Shape == token.Piece || slices.ContainsFunc(value.Tokens, func(other secret.StoredToken) bool {
		isItsBeginning := other.IsBeginning && other.Token == part.Token
		return isItsBeginning || other.Shape == token.Usual && part.Token.Begins(other.Token)
	})
}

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
