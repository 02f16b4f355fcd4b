// Package rotate renews Slack's rotating tokens, through Secrets Manager's four-step protocol.
package rotate

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/aws/aws-sdk-go-v2/aws"
	sm "github.com/aws/aws-sdk-go-v2/service/secretsmanager"

	"revoker/internal/engine"
	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/provider/slack"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
	"revoker/internal/store"
)

// A Manager is the calls that only rotation makes.
type Manager interface {
	PutSecretValue(context.Context, *sm.PutSecretValueInput, ...func(*sm.Options)) (*sm.PutSecretValueOutput, error)
	UpdateSecretVersionStage(
		context.Context, *sm.UpdateSecretVersionStageInput, ...func(*sm.Options),
	) (*sm.UpdateSecretVersionStageOutput, error)
	RotateSecret(context.Context, *sm.RotateSecretInput, ...func(*sm.Options)) (*sm.RotateSecretOutput, error)
}

// A Rotator starts rotations and carries out their steps.
type Rotator struct {
	Settings settings.Settings
	Store    *store.Store // of home alone
	Places   *store.Places
	Slack    slack.Client
	Engine   *engine.Engine // for its reports
	Manager  Manager
}

// An Event is one step, as Secrets Manager sends it.
type Event struct {
	Step          string         `json:"Step"`
	SecretID      secret.Address `json:"SecretId"`
	Version       string         `json:"ClientRequestToken"`
	RotationToken string         `json:"RotationToken"`
}

// A step is one event being worked on.
type step struct {
	*Rotator
	Event
	described secret.Description
}

// Step carries out one step. Any step may be repeated. A failure is reported, and returned so that Secrets Manager tries again.
func (r *Rotator) Step(ctx context.Context, event Event) error {
	s := &step{Rotator: r, Event: event}
	steps := map[string]func(context.Context) error{
		"createSecret": s.create,
		"setSecret":    s.set,
		"testSecret":   s.test,
		"finishSecret": s.finish,
	}
	do := steps[event.Step]
	if do == nil || event.Version == "" {
		return errors.New("a rotation event needs a ClientRequestToken, and a Step of createSecret, setSecret, testSecret or finishSecret")
	}
	var err error
	s.described, err = r.describe(ctx, event.SecretID)
	if err == nil {
		err = do(ctx)
	}
	if err != nil {
		s.report(ctx, job.Ended(job.RotationFailed, "The step %s failed: %v.", event.Step, err))
	}
	return err
}

func (r *Rotator) describe(ctx context.Context, id secret.Address) (secret.Description, error) {
	outOfScope := errors.New("the secret is not under REVOKER_PREFIXES, or is the keys secret")
	if !r.Settings.Providers.IsOn(slack.Name) {
		return secret.Description{}, errors.New("rotation is for Slack's tokens, and slack is not in REVOKER_PROVIDERS")
	}
	if !r.Settings.Covers(id) {
		return secret.Description{}, outOfScope
	}
	isAway, err := r.Places.IsAway(ctx, id.Place())
	if err != nil {
		return secret.Description{}, err
	}
	if isAway {
		return secret.Description{}, errors.New("the secret is in another account or region, and revoker rotates only in its own")
	}
	d, err := r.Store.Describe(ctx, id)
	switch {
	case err != nil:
		return d, err
	case !r.Settings.Covers(d.Addresses()...):
		return d, outOfScope
	case d.Deleted:
		return d, errors.New("the secret is scheduled for deletion")
	}
	return d, nil
}

func (s *step) report(ctx context.Context, result job.Result) {
	result.SecretID = s.described.Name
	result.Topic = job.TopicRotation
	origin := job.Origin{Sender: job.FromSchedule, ID: s.Version}
	s.Engine.Report(ctx, job.Request{Origin: origin, Job: job.Rotate{SecretID: s.SecretID}}, result)
}

// newValue returns the value of the rotation's version, if it has one yet.
func (s *step) newValue(ctx context.Context) (secret.Value, bool, error) {
	value, err := s.Store.ReadVersion(ctx, s.described.ARN, s.Version)
	if errors.Is(err, fault.ErrNotFound) {
		return value, false, nil
	}
	return value, err == nil, err
}

// set has nothing to do: Slack knows the new pair, since it made it.
func (*step) set(context.Context) error { return nil }

// test tries the new access tokens. With no new value, rotation is only being turned on, so it checks that one could be made.
func (s *step) test(ctx context.Context) error {
	value, stored, err := s.newValue(ctx)
	if err != nil {
		return err
	}
	if !stored {
		_, _, err := s.prepare(ctx, s.described)
		return err
	}
	// One live token is enough: a pair that was not renewed has been reported, and may have expired.
	err = errors.New("the new value holds no access and refresh pair")
	for _, pair := range value.Pairs() {
		answer := s.Slack.Test(ctx, pair.Token)
		if answer.Says == provider.Live || answer.Says == provider.Later {
			return nil
		}
		err = fmt.Errorf("auth.test answered %s for the new token", answer.Code)
	}
	return err
}

// finish promotes the new value, if a crash kept createSecret from that. Secrets Manager takes AWSPENDING off it.
func (s *step) finish(ctx context.Context) error {
	value, stored, err := s.newValue(ctx)
	if err != nil {
		return err
	}
	if !stored {
		return errors.New("the version has no value, so it cannot become current")
	}
	return s.resume(ctx, value)
}

// maxValue is Secrets Manager's limit, less room for tokens that have grown.
const maxValue = 63 << 10

var (
	errNoPair = errors.New("the secret holds no access token with its refresh token; " +
		"turn on token rotation in the Slack app, and store both")
	errNoClient = errors.New("client_id and client_secret are missing; put them (client_id alone for a PKCE app) in the secret, " +
		"or in one that the tag revoker:client names (config for configuration tokens)")
)

func noneRenewed(problems []job.Reason) error {
	return errors.New("no token was renewed: " + job.Join(problems, "; "))
}

// checkPairs returns an error unless the value holds a pair, with the keys if it is unclear which tokens make one.
func checkPairs(d secret.Description, value secret.Value) error {
	if len(value.Pairs()) > 0 {
		return nil
	}
	if _, problems := rules.RenewablePairs(d, value); len(problems) > 0 {
		return noneRenewed(problems)
	}
	return errNoPair
}

// prepare reads all that a renewal needs, and fails before any refresh token is spent if something is missing.
func (r *Rotator) prepare(ctx context.Context, d secret.Description) (secret.Value, slack.Credentials, error) {
	value, err := r.Store.Read(ctx, d.ARN, secret.Current)
	if err != nil {
		return value, slack.Credentials{}, err
	}
	if err := checkPairs(d, value); err != nil {
		return value, slack.Credentials{}, err
	}
	if len(value.Reveal()) > maxValue {
		return value, slack.Credentials{}, errors.New("the value is too near 64 KiB for a new pair to be sure to fit")
	}
	app, err := r.credentials(ctx, tags.ReadOwnerTags(d).Client, value)
	return value, app, err
}

// credentials returns the app's: from the secret that the tag revoker:client names, or with no such tag from the value itself.
func (r *Rotator) credentials(ctx context.Context, client string, value secret.Value) (slack.Credentials, error) {
	if client == tags.ConfigClient {
		return slack.Credentials{}, nil
	}
	if client == "" {
		return credentialsIn(value)
	}
	if !r.Settings.Covers(secret.Address(client)) {
		return slack.Credentials{}, errors.New("the tag revoker:client must be config, or name a secret under REVOKER_PREFIXES")
	}
	holder, err := r.Store.Read(ctx, secret.Address(client), secret.Current)
	if err != nil {
		return slack.Credentials{}, fmt.Errorf("the secret that revoker:client names could not be read: %w", err)
	}
	return credentialsIn(holder)
}

func credentialsIn(value secret.Value) (slack.Credentials, error) {
	id, clientSecret := value.Client()
	if id == "" {
		return slack.Credentials{}, errNoClient
	}
	return slack.Credentials{ID: id, Secret: clientSecret}, nil
}

func (s *step) put(ctx context.Context, version, stage string, value secret.Value) error {
	value.ARN = s.described.ARN
	return put(ctx, s.Manager, value, version, stage, s.RotationToken)
}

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
