package store

import (
	"context"
	"iter"
	"slices"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/secretsmanager/types"

	"revoker/internal/secret"
	"revoker/internal/settings"
)

// A Filter chooses the secrets that List yields.
type Filter struct {
	Place    secret.Place // zero for home
	Prefixes []string     // the name has one of them; none means any name
	TagKeys  []string     // if any are given (ten at most), a tag's key begins with one of them
	Deleted  bool         // also those scheduled for deletion
}

// List yields secrets as they were up to five minutes ago. It ends after an error.
func (s *Store) List(ctx context.Context, filter Filter) iter.Seq2[secret.Description, error] {
	first := sm.ListSecretsInput{MaxResults: aws.Int32(100), IncludePlannedDeletion: &filter.Deleted}
	if len(filter.Prefixes) > 0 && len(filter.Prefixes) <= 10 { // a filter takes ten values
		first.Filters = append(first.Filters, types.Filter{Key: types.FilterNameStringTypeName, Values: filter.Prefixes})
	}
	if len(filter.TagKeys) > 0 {
		first.Filters = append(first.Filters, types.Filter{Key: types.FilterNameStringTypeTagKey, Values: filter.TagKeys})
	}
	return func(yield func(secret.Description, error) bool) {
		in := first
		for {
			page, err := call(ctx, s, filter.Place, "ListSecrets", s.Client.ListSecrets, &in)
			if err != nil {
				yield(secret.Description{}, err)
				return
			}
			for _, entry := range page.SecretList {
				d := s.describe(ctx, filter.Place, entry)
				if filter.admits(d) && !yield(d, nil) {
					return
				}
			}
			if aws.ToString(page.NextToken) == "" {
				return
			}
			in.NextToken = page.NextToken
		}
	}
}

// InScope is List for the secrets that may be targets.
func (s *Store) InScope(ctx context.Context, set settings.Settings, filter Filter) iter.Seq2[secret.Description, error] {
	filter.Prefixes = settings.ListBy(set.Prefixes...)
	return func(yield func(secret.Description, error) bool) {
		for d, err := range s.List(ctx, filter) {
			if err == nil && !set.Covers(d.Addresses()...) {
				continue
			}
			if !yield(d, err) {
				return
			}
		}
	}
}

func (f Filter) admits(d secret.Description) bool {
	under := func(prefix string) bool { return strings.HasPrefix(d.Name, prefix) }
	if d.Deleted && !f.Deleted {
		return false
	}
	return len(f.Prefixes) == 0 || slices.ContainsFunc(f.Prefixes, under)
}

// Collect returns what a listing yields, up to its error if it has one.
func Collect(listing iter.Seq2[secret.Description, error]) (listed []secret.Description, err error) {
	for d, err := range listing {
		if err != nil {
			return listed, err
		}
		listed = append(listed, d)
	}
	return listed, nil
}
