package rotate

import (
	"context"

	"github.com/aws/aws-sdk-go-v2/aws"
	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"

	"revoker/internal/fault"
	"revoker/internal/secret"
)

func (s *step) put(ctx context.Context, version, stage string, value secret.Value) error {
	in := &sm.PutSecretValueInput{
		SecretId:           aws.String(string(s.described.ARN)),
		ClientRequestToken: &version,
		VersionStages:      []string{stage},
		RotationToken:      optional(s.RotationToken),
	}
	if value.Binary {
		in.SecretBinary = value.Reveal()
	} else {
		in.SecretString = aws.String(string(value.Reveal()))
	}
	_, err := s.Manager.PutSecretValue(ctx, in)
	return fault.AWS("secretsmanager:PutSecretValue", err)
}

// move fails unless the stage is still on from, so it never displaces a value that was stored meanwhile.
func (r *Rotator) move(ctx context.Context, arn secret.Address, stage, from, to string) error {
	_, err := r.Manager.UpdateSecretVersionStage(ctx, &sm.UpdateSecretVersionStageInput{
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
