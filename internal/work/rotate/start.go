package rotate

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/secretsmanager/types"

	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
)

// restTime makes a repeated request harmless: a third access token would revoke the one that consumers still hold.
const restTime = 10 * time.Minute

// Start has Secrets Manager rotate a secret now, and every four hours if its rotation was off.
func (r *Rotator) Start(ctx context.Context, from job.Origin, j job.Rotate) (job.Result, error) {
	req := r.Engine.Admit(ctx, job.Request{Origin: from, Job: j})
	d, err := r.describe(ctx, j.SecretID)
	var result job.Result
	if err == nil {
		result, err = r.start(ctx, from, d)
	}
	if err != nil {
		result = job.Ended(job.RotationFailed, "The rotation was not started: %v.", err)
	}
	result.SecretID = d.Name
	result.Topic = job.TopicRotation
	return r.Engine.Report(ctx, req, result), err
}

func (r *Rotator) start(ctx context.Context, from job.Origin, d secret.Description) (job.Result, error) {
	function := r.Settings.RotationFunction
	lineage := tags.ReadLineage(d)
	if function == "" && len(lineage.Steps) > 0 {
		function = d.Rotation.Function // it has been rotated by revoker before
	}
	takeBack := rules.HasOtherFunction(d, function)
	resting := time.Since(d.Rotation.Last) < restTime || time.Since(lineage.Started) < restTime
	switch {
	case function == "":
		return job.Result{}, errors.New("REVOKER_ROTATION_FUNCTION is not set; give --stack, or the stack's output RotationFunctionArn")
	case takeBack && !rules.RevokerRotatedLast(d):
		return job.Result{}, errors.New("the secret has another rotation function, " + d.Rotation.Function)
	case resting && !takeBack:
		return job.Ended(job.Done, "The secret was rotated in the last ten minutes, so nothing was done. "+
			"If its rotation is off, ask again after that."), nil
	}
	// Missing client credentials are left for the rotation to report, since they can be added before it is retried.
	value, err := r.Store.Read(ctx, d.ARN, secret.Current)
	if err != nil {
		return job.Result{}, err
	}
	if err := checkPairs(d, value); err != nil {
		return job.Result{}, err
	}

	in := &sm.RotateSecretInput{SecretId: aws.String(string(d.ARN))}
	result := job.Result{Outcome: job.RotationStarted}
	if takeBack {
		in.RotationLambdaARN = &function
		result = result.Because("The secret now uses this stack's rotation function.")
	}
	if takeBack && from.Sender == job.FromCLI { // the worker's role may move no stage
		r.clearEmptyPending(ctx, d)
	}
	if resting {
		in.RotateImmediately = aws.Bool(false)
	} else {
		result = result.Because("Secrets Manager is rotating the secret.")
	}
	if !d.Rotation.Enabled {
		in.RotationLambdaARN = &function
		in.RotationRules = &types.RotationRulesType{ScheduleExpression: aws.String("rate(4 hours)")}
		result = result.Because("It will be rotated every 4 hours.")
	}
	_, err = r.Manager.RotateSecret(ctx, in)
	return result, r.explain(fault.AWS("secretsmanager:RotateSecret", err), d)
}

// clearEmptyPending removes the AWSPENDING of a rotation whose function was gone, which would block the next.
func (r *Rotator) clearEmptyPending(ctx context.Context, d secret.Description) {
	pending := d.Version(secret.Pending)
	if pending == "" {
		return
	}
	_, err := r.Store.ReadVersion(ctx, d.ARN, pending)
	if errors.Is(err, fault.ErrNotFound) {
		_ = move(ctx, r.Manager, d.ARN, secret.Pending, pending, "") // if this fails, so does RotateSecret, and explain gives the command
	}
}

func (r *Rotator) explain(err error, d secret.Description) error {
	pending := d.Version(secret.Pending)
	isUnfinished := pending != "" && pending != d.Version(secret.Current)
	switch {
	case errors.Is(err, fault.ErrDenied):
		return fmt.Errorf("%w, or lambda:InvokeFunction on the rotation function", err)
	case errors.Is(err, fault.ErrRejected) && isUnfinished:
		unstage := rules.AWSCommand("update-secret-version-stage", d,
			"--version-stage", secret.Pending, "--remove-from-version-id", pending)
		return fmt.Errorf("an earlier rotation is not finished; if it failed before storing a value, clear it with `%s`",
			r.Engine.Flags.OnAWS(unstage))
	}
	return err
}
