package store

import (
	"context"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/secretsmanager/types"

	"revoker/internal/secret"
)

// Describe returns a secret's tags and versions, also while it is scheduled for deletion.
func (s *Store) Describe(ctx context.Context, id secret.Address) (secret.Description, error) {
	in := &sm.DescribeSecretInput{SecretId: aws.String(string(id))}
	out, err := call(ctx, s, id.Place(), "DescribeSecret", s.Client.DescribeSecret, in)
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
	if asked == (secret.Place{}) {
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
