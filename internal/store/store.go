// Package store calls AWS Secrets Manager, in every listed account and region. Its errors are of the kinds in the package fault.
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
	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/secretsmanager/types"

	"revoker/internal/fault"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/settings"
)

// A Store is Secrets Manager, in every listed place: a secret's address says where a call goes. Its methods are safe for
// concurrent use. They do as they are told: the rules of what may be deleted are not here.
type Store struct {
	Client    *sm.Client
	Providers provider.Set // whose tokens it finds in values
	Places    *Places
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
	at := secret.Address(*in.SecretId).Place()
	out, err := call(ctx, s.Places, at, "GetSecretValue", s.Client.GetSecretValue, in)
	if err != nil {
		return secret.Value{}, err
	}
	if !at.IsNamed() {
		s.Places.SeenAtHome(aws.ToString(out.ARN))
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
	for {
		page, err := call(ctx, s.Places, id.Place(), "ListSecretVersionIds", s.Client.ListSecretVersionIds, in)
		if err != nil {
			return nil, err
		}
		for _, version := range page.Versions {
			created[aws.ToString(version.VersionId)] = aws.ToTime(version.CreatedDate)
		}
		if aws.ToString(page.NextToken) == "" {
			return created, nil
		}
		in.NextToken = page.NextToken
	}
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
	_, err := call(ctx, s.Places, id.Place(), "TagResource", s.Client.TagResource, in)
	return err
}

// Untag removes tags. With none, it makes no call.
func (s *Store) Untag(ctx context.Context, id secret.Address, keys []string) error {
	if len(keys) == 0 {
		return nil
	}
	in := &sm.UntagResourceInput{SecretId: aws.String(string(id)), TagKeys: keys}
	_, err := call(ctx, s.Places, id.Place(), "UntagResource", s.Client.UntagResource, in)
	return err
}

// Delete schedules a deletion that Restore can undo for recoveryDays. There is no way to force one.
func (s *Store) Delete(ctx context.Context, id secret.Address, recoveryDays int) error {
	in := &sm.DeleteSecretInput{SecretId: aws.String(string(id)), RecoveryWindowInDays: aws.Int64(int64(recoveryDays))}
	_, err := call(ctx, s.Places, id.Place(), "DeleteSecret", s.Client.DeleteSecret, in)
	return err
}

// Restore cancels a scheduled deletion.
func (s *Store) Restore(ctx context.Context, id secret.Address) error {
	in := &sm.RestoreSecretInput{SecretId: aws.String(string(id))}
	_, err := call(ctx, s.Places, id.Place(), "RestoreSecret", s.Client.RestoreSecret, in)
	return err
}

// Describe returns a secret's tags and versions, also while it is scheduled for deletion.
func (s *Store) Describe(ctx context.Context, id secret.Address) (secret.Description, error) {
	in := &sm.DescribeSecretInput{SecretId: aws.String(string(id))}
	out, err := call(ctx, s.Places, id.Place(), "DescribeSecret", s.Client.DescribeSecret, in)
	if err != nil {
		return secret.Description{}, err
	}
	d := s.describe(ctx, id.Place(), types.SecretListEntry{
		Name: out.Name, ARN: out.ARN, Tags: out.Tags, SecretVersionsToStages: out.VersionIdsToStages,
		Description: out.Description, LastAccessedDate: out.LastAccessedDate, PrimaryRegion: out.PrimaryRegion,
		CreatedDate: out.CreatedDate, LastChangedDate: out.LastChangedDate, DeletedDate: out.DeletedDate, OwningService: out.OwningService,
		RotationEnabled: out.RotationEnabled, RotationLambdaARN: out.RotationLambdaARN,
		LastRotatedDate: out.LastRotatedDate, NextRotationDate: out.NextRotationDate,
	})
	d.HasReplicas = len(out.ReplicationStatus) > 0 || len(out.CrossAccountReplicas) > 0
	d.IsReplica = isInOtherRegion(d, out.PrimaryRegion) || out.CrossAccountPrimary != nil
	if out.CrossAccountPrimary != nil {
		d.ListedPrimary = s.ifListed(ctx, aws.ToString(out.CrossAccountPrimary.PrimarySecretARN))
	}
	return d, nil
}

// describe returns the description of a secret that a call to this place has brought.
func (s *Store) describe(ctx context.Context, asked secret.Place, entry types.SecretListEntry) secret.Description {
	d := fromEntry(entry)
	if !asked.IsNamed() {
		s.Places.SeenAtHome(string(d.ARN))
	}
	d.Away = !s.Places.IsKnownHome(d.ARN)
	if isInOtherRegion(d, entry.PrimaryRegion) {
		primary := strings.Replace(string(d.ARN), ":"+d.ARN.Place().Region+":", ":"+*entry.PrimaryRegion+":", 1)
		d.ListedPrimary = s.ifListed(ctx, primary)
	}
	return d
}

// ifListed returns the ARN if its place is listed, and otherwise "".
func (s *Store) ifListed(ctx context.Context, arn string) secret.Address {
	if s.Places.Check(ctx, secret.Address(arn).Place()) != nil {
		return ""
	}
	return secret.Address(arn)
}

func isInOtherRegion(d secret.Description, primaryRegion *string) bool {
	return aws.ToString(primaryRegion) != "" && *primaryRegion != d.ARN.Place().Region
}

func fromEntry(e types.SecretListEntry) secret.Description {
	d := secret.Description{
		Name:        aws.ToString(e.Name),
		ARN:         secret.Address(aws.ToString(e.ARN)),
		Text:        aws.ToString(e.Description),
		LastRead:    aws.ToTime(e.LastAccessedDate),
		Tags:        map[string]string{},
		Stages:      e.SecretVersionsToStages,
		Created:     aws.ToTime(e.CreatedDate),
		LastChanged: aws.ToTime(e.LastChangedDate),
		Deleted:     e.DeletedDate != nil,
		DeletedAt:   aws.ToTime(e.DeletedDate),
		Owner:       aws.ToString(e.OwningService),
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

// A Filter chooses the secrets that List yields.
type Filter struct {
	Place     secret.Place // if none is named, the store asks at home
	Prefixes  []string     // the name has one of them; none means any name
	TagKeys   []string     // if any are given (ten at most), a tag's key begins with one of them
	TagValues []string     // likewise for a value, of any tag
	Deleted   bool         // also those scheduled for deletion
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
	if len(filter.TagValues) > 0 {
		first.Filters = append(first.Filters, types.Filter{Key: types.FilterNameStringTypeTagValue, Values: filter.TagValues})
	}
	return func(yield func(secret.Description, error) bool) {
		in := first
		for {
			page, err := call(ctx, s.Places, filter.Place, "ListSecrets", s.Client.ListSecrets, &in)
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
