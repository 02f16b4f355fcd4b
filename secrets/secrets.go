// Package secrets reads, marks and deletes secrets in AWS Secrets Manager, and finds the Slack tokens in their values.
//
// It is the part of revoker's own store that other programs may rely on.
package secrets

import (
	"context"
	"iter"
	"slices"
	"time"

	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"

	"revoker/internal/fault"
	"revoker/internal/provider/all"
	"revoker/internal/provider/slack"
	"revoker/internal/secret"
	released "revoker/internal/slack"
	"revoker/internal/store"
	"revoker/internal/token"
)

// A Store is Secrets Manager. Its methods take a secret's name or ARN, and are safe for concurrent use.
// They do as they are told: the rules of what may be deleted are not here.
type Store struct{ store *store.Store }

// NewStore returns a Store that calls client.
func NewStore(client *sm.Client) *Store {
	return &Store{&store.Store{Client: client, Providers: onlySlack, Places: store.OnlyHome()}}
}

// Describe returns a secret's tags and versions, also while it is scheduled for deletion.
func (s *Store) Describe(ctx context.Context, id string) (Secret, error) {
	d, err := s.store.Describe(ctx, secret.Address(id))
	return exportSecret(d), err
}

// A Filter chooses the secrets that List yields.
type Filter struct {
	Prefixes []string // the name has one of them; none means any name
	TagKeys  []string // if any are given (ten at most), a tag's key begins with one of them
	Deleted  bool     // also those scheduled for deletion
}

// List yields secrets as they were up to five minutes ago. It ends after an error.
func (s *Store) List(ctx context.Context, filter Filter) iter.Seq2[Secret, error] {
	return func(yield func(Secret, error) bool) {
		for d, err := range s.store.List(ctx, store.Filter{Prefixes: filter.Prefixes, TagKeys: filter.TagKeys, Deleted: filter.Deleted}) {
			if !yield(exportSecret(d), err) {
				return
			}
		}
	}
}

// Read returns the value that has the stage.
func (s *Store) Read(ctx context.Context, id, stage string) (Value, error) {
	value, err := s.store.Read(ctx, secret.Address(id), stage)
	return exportValue(value), err
}

// ReadVersion returns the value of a version.
func (s *Store) ReadVersion(ctx context.Context, id, version string) (Value, error) {
	value, err := s.store.ReadVersion(ctx, secret.Address(id), version)
	return exportValue(value), err
}

// Versions returns when each version was stored, also those that have lost their stages.
func (s *Store) Versions(ctx context.Context, id string) (map[string]time.Time, error) {
	return s.store.Versions(ctx, secret.Address(id))
}

// Tag sets tags. With none, it makes no call.
func (s *Store) Tag(ctx context.Context, id string, tags map[string]string) error {
	return s.store.Tag(ctx, secret.Address(id), tags)
}

// Untag removes tags. With none, it makes no call.
func (s *Store) Untag(ctx context.Context, id string, keys []string) error {
	return s.store.Untag(ctx, secret.Address(id), keys)
}

// Delete schedules a deletion that Restore can undo for recoveryDays. There is no way to force one.
func (s *Store) Delete(ctx context.Context, id string, recoveryDays int) error {
	return s.store.Delete(ctx, secret.Address(id), recoveryDays)
}

// Restore cancels a scheduled deletion.
func (s *Store) Restore(ctx context.Context, id string) error {
	return s.store.Restore(ctx, secret.Address(id))
}

// The kinds of failure that a Store tells apart, for errors.Is. Any other is worth a retry.
var (
	// ErrNotFound means that there is no such secret, or that the version has no value.
	ErrNotFound = fault.ErrNotFound
	// ErrDenied means that a permission is missing. The error names it.
	ErrDenied = fault.ErrDenied
	// ErrRejected means that the call does not fit the secret's state. Being scheduled for deletion is one cause.
	ErrRejected = fault.ErrRejected
)

// The stages that Secrets Manager gives to versions.
const (
	Current  = "AWSCURRENT"
	Previous = "AWSPREVIOUS"
	Pending  = "AWSPENDING"
)

// A Secret is what is known of a secret without reading its value.
type Secret struct {
	Name, ARN string
	Tags      map[string]string
	Stages    map[string][]string // by version
	Created   time.Time
	Deleted   bool   // scheduled for deletion
	Replica   bool   // has replicas or is one; not set by List
	Owner     string // the service that manages it

	Rotation Rotation
}

// Rotation is how Secrets Manager rotates a secret.
type Rotation struct {
	Enabled    bool
	Function   string
	Last, Next time.Time
}

// Version returns the version that has the stage, or "" if none has.
func (s Secret) Version(stage string) string {
	return secret.Description{Stages: s.Stages}.Version(stage)
}

func exportSecret(d secret.Description) Secret {
	return Secret{
		Name: d.Name, ARN: string(d.ARN), Tags: d.Tags, Stages: d.Stages, Created: d.Created, Deleted: d.Deleted,
		Replica: d.HasReplicas || d.IsReplica, Owner: d.Owner, Rotation: Rotation(d.Rotation),
	}
}

// A Token is a Slack credential. It prints, logs and marshals as its fingerprint; only its Reveal method gives its value.
type Token = released.Token

// A Value is one version of a secret. Printing it shows no credential.
type Value struct {
	ARN, Version string
	Created      time.Time
	Binary       bool

	// Tokens are the Slack tokens and webhook URLs in it, once for each place.
	Tokens []Found
	// Other has the keys of all that is neither a token nor an installation's metadata. Text with no key is "".
	Other []string
	// Teams are the ids of the workspaces that it names.
	Teams []string

	parsed secret.Value
}

// Found is a token at its place in a value.
type Found struct {
	Key   string // a dotted path such as "bot.token"; empty for a bare token
	Token Token
	// Refresh is the refresh token that renews this access token, if one is stored beside it.
	Refresh Token
}

var onlySlack = all.Providers.Only(slack.Name)

// Parse finds the Slack tokens in a value by their prefix, whatever its shape: bare, JSON
// (also malformed, or inside a string) or KEY=value lines, in UTF-8, UTF-16 or base64.
func Parse(data []byte) Value { return exportValue(secret.Parse(data, onlySlack)) }

func exportValue(parsed secret.Value) Value {
	v := Value{
		ARN:     string(parsed.ARN),
		Version: parsed.Version,
		Created: parsed.Created,
		Binary:  parsed.Binary,
		Other:   parsed.Other,
		Teams:   parsed.Teams,
		parsed:  parsed,
	}
	for _, found := range parsed.Tokens {
		if !found.IsBeginning {
			v.Tokens = append(v.Tokens, exportFound(found))
		}
	}
	return v
}

func exportFound(found secret.StoredToken) Found {
	return Found{found.Key, Token(found.Token), Token(found.Refresh)}
}

// Reveal returns the value as it is stored.
func (v Value) Reveal() []byte { return v.parsed.Reveal() }

// Holds reports whether the value holds the token.
func (v Value) Holds(token Token) bool {
	return slices.ContainsFunc(v.Tokens, func(f Found) bool { return f.Token == token })
}

// Redact returns text without anything of the value's that may be a credential.
func (v Value) Redact(text string) string { return v.parsed.Redact(text) }

// Client returns the Slack app's client id and secret, or "" if the value lacks either.
// Only fields at the top, under "slack" or beside a token count, so that another service's are never sent to Slack.
func (v Value) Client() (id string, secret Token) {
	id, found := v.parsed.Client()
	if found.IsZero() {
		return "", Token{}
	}
	return id, Token(found)
}

// Renew returns the value with the pair of the spent refresh token replaced, and its expiry written in the form
// that was there. Every other byte stays as it was, and so does a token in base64 or one of another kind than access.
func (v Value) Renew(spent, access, refresh Token, expires time.Time) Value {
	renewed := exportValue(v.parsed.Renew(token.Token(spent), token.Token(access), token.Token(refresh), expires))
	renewed.ARN = v.ARN
	renewed.Binary = v.Binary
	return renewed
}

// Successor returns the pair that v holds in the place of old, if it has another refresh token there.
func (v Value) Successor(old Found) (Found, bool) {
	found, ok := v.parsed.Successor(secret.StoredToken{Key: old.Key, Token: token.Token(old.Token), Refresh: token.Token(old.Refresh)})
	return exportFound(found), ok
}
