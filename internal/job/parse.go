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
	"revoker/internal/token"
	"revoker/internal/token/redact"
)

const (
	maxText = 1000
	maxID   = 2048
)

// Fields are the members of a JSON object, not yet read.
type Fields map[string]json.RawMessage

// ParseFields splits a JSON object. Unlike encoding/json, it refuses a repeated name and minds case.
func ParseFields(data []byte) (Fields, error) {
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	decoder := json.NewDecoder(bytes.NewReader(data))
	if first, _ := decoder.Token(); first != json.Delim('{') || !json.Valid(data) {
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

// Request reads the fields of POST /v1/revoke. It is strict, since a field that is passed over could widen a revocation.
func (f Fields) Request(providers provider.Set) (Request, error) {
	var (
		r                     Request
		id, key, stage, value string
	)
	err := cmp.Or(
		f.Only("secret_id", "key", "version_stage", "token", "reason", "actor", "dry_run", "versions"),
		f.versions(&r.Progress.Pin),
		f.text("secret_id", &id), f.text("key", &key), f.text("version_stage", &stage), f.text("token", &value),
		f.read("reason", &r.Reason, "a string"), f.read("actor", &r.Actor, "a string"), f.read("dry_run", &r.DryRun, "true or false"),
	)
	switch {
	case err != nil:
	case (id == "") == (value == ""):
		err = errors.New("give exactly one of secret_id and token")
	case stage != "" && stage != secret.Current && stage != secret.Previous:
		err = errors.New("version_stage must be AWSCURRENT or AWSPREVIOUS")
	case value != "" && (key != "" || stage == secret.Previous || r.Progress.Pin != Pin{}):
		err = errors.New("key, version_stage and versions go with secret_id, not with token")
	case value != "":
		r.Job, err = ReadLeak(value, providers)
	default:
		r.Job, err = Revoke{secret.Address(id), Named(key, stage == secret.Previous)}, CheckSecretID(id, providers)
	}
	return r, cmp.Or(err, CheckText("reason", r.Reason), CheckText("actor", r.Actor))
}

// read refuses null too: a template that rendered nothing for dry_run or key must not revoke everything.
func (f Fields) read(name string, into any, want string) error {
	if value, given := f[name]; given && (string(value) == "null" || json.Unmarshal(value, into) != nil) {
		return fmt.Errorf("the field %s must be %s", name, want)
	}
	return nil
}

func (f Fields) text(name string, into *string) error {
	err := f.read(name, into, "a string")
	*into = strings.TrimSpace(*into)
	if _, given := f[name]; err == nil && given && (*into == "" || len(*into) > maxID) {
		return fmt.Errorf("the field %s must have 1 to %d characters; leave it out if it is not meant", name, maxID)
	}
	return err
}

// versions reads the field that a dry run's answer has under the same name.
func (f Fields) versions(into *Pin) error {
	value, given := f["versions"]
	if !given {
		return nil
	}
	inner, err := ParseFields(value)
	if err == nil {
		err = cmp.Or(
			inner.Only("current", "previous", "pending"),
			inner.text("current", &into.Current), inner.text("previous", &into.Previous), inner.text("pending", &into.Pending),
		)
	}
	ids := into.Current + into.Previous + into.Pending
	if err != nil || into.Current == "" || redact.Text(ids) != ids {
		return errors.New("the field versions must be the object that a dry run answered with")
	}
	return nil
}

// CheckSecretID returns an error unless id has the form of a secret's name or ARN.
func CheckSecretID(id string, providers provider.Set) error {
	switch {
	case redact.Text(id) != id && !isNamedLikeToken(id, providers.Finder):
		return errors.New("secret_id looks like a token or key, not a secret's name; a leaked token goes in the field token")
	case !settings.IsName(id) && (!strings.HasPrefix(id, "arn:") || !settings.IsName(strings.ReplaceAll(id, ":", ""))):
		return errors.New("secret_id is neither a secret's name (letters, digits and /_+=.@-) nor its ARN")
	}
	return nil
}

// isNamedLikeToken lets a name such as slack/xoxb-token-production through: it is made of words, and a token ends in one long run.
func isNamedLikeToken(id string, finder *token.Finder) bool {
	tokens := finder.Tokens(id)
	isLong := func(word string) bool { return len(word) >= 16 }
	return len(tokens) == 1 && !strings.HasPrefix(id, tokens[0].Reveal()) && !slices.ContainsFunc(strings.Split(tokens[0].Reveal(), "-"), isLong) &&
		token.ShapeOf(tokens[0]) != token.Usual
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
	tokens := slices.DeleteFunc(value.Tokens, func(f secret.StoredToken) bool { return f.Shape == token.Piece })
	tokens = slices.CompactFunc(tokens, func(a, b secret.StoredToken) bool { return a.Token == b.Token })
	switch {
	case len(tokens) == 0 && len(value.Off) > 0:
		return Leak{}, fmt.Errorf("the field token holds a token of %s, which is not in REVOKER_PROVIDERS", value.Off[0].Token.Provider())
	case slices.ContainsFunc(providers.Finder.Find(text), func(m token.Match) bool { return m.Masked }):
		return Leak{}, errors.New("the field token is masked or cut off; send the whole token")
	case len(tokens) != 1:
		return Leak{}, errors.New("the field token must hold one Slack token, or one of another provider that is on")
	}
	return Leak{Token: tokens[0].Token, Shape: tokens[0].Shape}, nil
}

// quote makes a field's name fit to print.
func quote(name string) string { return fmt.Sprintf("%.64q", redact.Prose(name)) }
