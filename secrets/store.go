package secrets

import (
	"context"
	"iter"
	"time"

	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"

	"revoker/internal/secret"
	"revoker/internal/store"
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
