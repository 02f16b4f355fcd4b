// Package store calls AWS Secrets Manager. Its errors are of the kinds in the package fault.
package store

import (
	"context"
	"errors"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/arn"
	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/secretsmanager/types"

	"revoker/internal/fault"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/settings"
)

// A Store is Secrets Manager. Its methods are safe for concurrent use.
// They do as they are told: the rules of what may be deleted are not here.
type Store struct {
	Client    *sm.Client
	Providers provider.Set // whose tokens it finds in values
}

// Describe returns a secret's tags and versions, also while it is scheduled for deletion.
func (s *Store) Describe(ctx context.Context, id secret.Address) (secret.Description, error) {
	out, err := s.Client.DescribeSecret(ctx, &sm.DescribeSecretInput{SecretId: aws.String(string(id))})
	if err != nil {
		return secret.Description{}, fault.AWS("secretsmanager:DescribeSecret", err)
	}
	d := fromEntry(types.SecretListEntry{
		Name: out.Name, ARN: out.ARN, Tags: out.Tags, SecretVersionsToStages: out.VersionIdsToStages,
		Description: out.Description, LastAccessedDate: out.LastAccessedDate,
		CreatedDate: out.CreatedDate, DeletedDate: out.DeletedDate, OwningService: out.OwningService,
		RotationEnabled: out.RotationEnabled, RotationLambdaARN: out.RotationLambdaARN,
		LastRotatedDate: out.LastRotatedDate, NextRotationDate: out.NextRotationDate,
	})
	own, _ := arn.Parse(string(d.ARN))
	primary := aws.ToString(out.PrimaryRegion)
	d.HasReplicas = len(out.ReplicationStatus) > 0 || len(out.CrossAccountReplicas) > 0
	isInOtherRegion := primary != "" && primary != own.Region
	d.IsReplica = isInOtherRegion || out.CrossAccountPrimary != nil
	return d, nil
}

// A Filter chooses the secrets that List yields.
type Filter struct {
	Prefixes []string // the name has one of them; none means any name
	TagKeys  []string // if any are given (ten at most), a tag's key begins with one of them
	Deleted  bool     // also those scheduled for deletion
}

// List yields secrets as they were up to five minutes ago. It ends after an error.
func (s *Store) List(ctx context.Context, filter Filter) iter.Seq2[secret.Description, error] {
	in := &sm.ListSecretsInput{MaxResults: aws.Int32(100), IncludePlannedDeletion: &filter.Deleted}
	if len(filter.Prefixes) > 0 && len(filter.Prefixes) <= 10 { // a filter takes ten values
		in.Filters = append(in.Filters, types.Filter{Key: types.FilterNameStringTypeName, Values: filter.Prefixes})
	}
	if len(filter.TagKeys) > 0 {
		in.Filters = append(in.Filters, types.Filter{Key: types.FilterNameStringTypeTagKey, Values: filter.TagKeys})
	}
	return func(yield func(secret.Description, error) bool) {
		for pages := sm.NewListSecretsPaginator(s.Client, in); pages.HasMorePages(); {
			page, err := pages.NextPage(ctx)
			if err != nil {
				yield(secret.Description{}, fault.AWS("secretsmanager:ListSecrets", err))
				return
			}
			for _, entry := range page.SecretList {
				d := fromEntry(entry)
				if !filter.admits(d) {
					continue
				}
				if !yield(d, nil) {
					return
				}
			}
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

func fromEntry(e types.SecretListEntry) secret.Description {
	d := secret.Description{
		Name:      aws.ToString(e.Name),
		ARN:       secret.Address(aws.ToString(e.ARN)),
		Text:      aws.ToString(e.Description),
		LastRead:  aws.ToTime(e.LastAccessedDate),
		Tags:      map[string]string{},
		Stages:    e.SecretVersionsToStages,
		Created:   aws.ToTime(e.CreatedDate),
		Deleted:   e.DeletedDate != nil,
		DeletedAt: aws.ToTime(e.DeletedDate),
		Owner:     aws.ToString(e.OwningService),
		Rotation: secret.Rotation{
			Enabled: aws.ToBool(e.RotationEnabled), Function: aws.ToString(e.RotationLambdaARN),
			Last: aws.ToTime(e.LastRotatedDate), Next: aws.ToTime(e.NextRotationDate),
		},
	}
	for _, tag := range e.Tags {
		d.Tags[aws.ToString(tag.Key)] = aws.ToString(tag.Value)
	}
	return d
}

// Read returns the value that has the stage.
func (s *Store) Read(ctx context.Context, id secret.Address, stage string) (secret.Value, error) {
	return s.read(ctx, &sm.GetSecretValueInput{SecretId: aws.String(string(id)), VersionStage: &stage})
}

// ReadListed is Read for a secret from a listing, which may be behind. It returns the zero Value if there is no such value,
// or if the secret has been deleted since. A rejection has other causes too, so only the secret's description can show that.
func (s *Store) ReadListed(ctx context.Context, id secret.Address, stage string) (secret.Value, error) {
	value, err := s.Read(ctx, id, stage)
	if errors.Is(err, fault.ErrNotFound) {
		return secret.Value{}, nil
	}
	if !errors.Is(err, fault.ErrRejected) {
		return value, err
	}
	d, describeErr := s.Describe(ctx, id)
	if d.Deleted || errors.Is(describeErr, fault.ErrNotFound) {
		return secret.Value{}, nil
	}
	return value, err
}

// ReadVersion returns the value of a version.
func (s *Store) ReadVersion(ctx context.Context, id secret.Address, version string) (secret.Value, error) {
	return s.read(ctx, &sm.GetSecretValueInput{SecretId: aws.String(string(id)), VersionId: &version})
}

func (s *Store) read(ctx context.Context, in *sm.GetSecretValueInput) (secret.Value, error) {
	out, err := s.Client.GetSecretValue(ctx, in)
	if err != nil {
		return secret.Value{}, fault.AWS("secretsmanager:GetSecretValue", err)
	}
	data := out.SecretBinary
	if out.SecretString != nil {
		data = []byte(*out.SecretString)
	}
	value := secret.Parse(data, s.Providers)
	value.ARN = secret.Address(aws.ToString(out.ARN))
	value.Version = aws.ToString(out.VersionId)
	value.Created = aws.ToTime(out.CreatedDate)
	value.Binary = out.SecretString == nil
	return value, nil
}

// Versions returns when each version was stored, also those that have lost their stages.
func (s *Store) Versions(ctx context.Context, id secret.Address) (map[string]time.Time, error) {
	created := map[string]time.Time{}
	in := &sm.ListSecretVersionIdsInput{SecretId: aws.String(string(id)), IncludeDeprecated: aws.Bool(true), MaxResults: aws.Int32(100)}
	for pages := sm.NewListSecretVersionIdsPaginator(s.Client, in); pages.HasMorePages(); {
		page, err := pages.NextPage(ctx)
		if err != nil {
			return nil, fault.AWS("secretsmanager:ListSecretVersionIds", err)
		}
		for _, version := range page.Versions {
			created[aws.ToString(version.VersionId)] = aws.ToTime(version.CreatedDate)
		}
	}
	return created, nil
}

// Tag sets tags. With none, it makes no call.
func (s *Store) Tag(ctx context.Context, id secret.Address, tags map[string]string) error {
	if len(tags) == 0 {
		return nil
	}
	in := &sm.TagResourceInput{SecretId: aws.String(string(id))}
	for _, key := range slices.Sorted(maps.Keys(tags)) {
		in.Tags = append(in.Tags, types.Tag{Key: &key, Value: aws.String(tags[key])})
	}
	_, err := s.Client.TagResource(ctx, in)
	return fault.AWS("secretsmanager:TagResource", err)
}

// Untag removes tags. With none, it makes no call.
func (s *Store) Untag(ctx context.Context, id secret.Address, keys []string) error {
	if len(keys) == 0 {
		return nil
	}
	_, err := s.Client.UntagResource(ctx, &sm.UntagResourceInput{SecretId: aws.String(string(id)), TagKeys: keys})
	return fault.AWS("secretsmanager:UntagResource", err)
}

// Delete schedules a deletion that Restore can undo for recoveryDays. There is no way to force one.
func (s *Store) Delete(ctx context.Context, id secret.Address, recoveryDays int) error {
	in := &sm.DeleteSecretInput{SecretId: aws.String(string(id)), RecoveryWindowInDays: aws.Int64(int64(recoveryDays))}
	_, err := s.Client.DeleteSecret(ctx, in)
	return fault.AWS("secretsmanager:DeleteSecret", err)
}

// Restore cancels a scheduled deletion.
func (s *Store) Restore(ctx context.Context, id secret.Address) error {
	_, err := s.Client.RestoreSecret(ctx, &sm.RestoreSecretInput{SecretId: aws.String(string(id))})
	return fault.AWS("secretsmanager:RestoreSecret", err)
}
