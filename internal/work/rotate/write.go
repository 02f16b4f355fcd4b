package rotate

import (
	"context"
	"crypto/rand"

	"github.com/aws/aws-sdk-go-v2/aws"
	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"

	"revoker/internal/fault"
	"revoker/internal/secret"
)

// newStage is on a version that Replace has stored, until it is current.
const newStage = "REVOKER_NEW"

// Replace makes a changed value current, unless another has become current since the one with this version was read.
func Replace(ctx context.Context, m Manager, read string, changed secret.Value) error {
	version := rand.Text() + rand.Text()[:6] // the id must have 32 characters
	if err := put(ctx, m, changed, version, newStage, ""); err != nil {
		return err
	}
	err := move(ctx, m, changed.ARN, secret.Current, read, version)
	_ = move(ctx, m, changed.ARN, newStage, version, "") // a label that is left does no harm, and the next run moves it
	return err
}

func put(ctx context.Context, m Manager, value secret.Value, version, stage, rotationToken string) error {
	in := &sm.PutSecretValueInput{
		SecretId:           aws.String(string(value.ARN)),
		ClientRequestToken: &version,
		VersionStages:      []string{stage},
		RotationToken:      optional(rotationToken),
	}
	if value.Binary {
		in.SecretBinary = value.Reveal()
	} else {
		in.SecretString = aws.String(string(value.Reveal()))
	}
	_, err := m.PutSecretValue(ctx, in)
	return fault.AWS("secretsmanager:PutSecretValue", err)
}

// move fails unless the stage is still on from, so it never displaces a value that was stored meanwhile.
func move(ctx context.Context, m Manager, arn secret.Address, stage, from, to string) error {
	_, err := m.UpdateSecretVersionStage(ctx, &sm.UpdateSecretVersionStageInput{
		SecretId: aws.String(string(arn)), VersionStage: &stage, RemoveFromVersionId: optional(from), MoveToVersionId: optional(to),
	})
	return fault.AWS("secretsmanager:UpdateSecretVersionStage", err)
}

func optional(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}
