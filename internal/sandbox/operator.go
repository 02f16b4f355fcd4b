package sandbox

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"
	"unicode/utf8"
)

// Store creates a secret or gives it a new value, as a person would: no fault or limit applies, and no call is recorded.
// A value that is not UTF-8 is stored as binary. tags are keys and values in turn. It reports false if the secret is deleted.
func (p *Place) Store(name, value string, tags ...string) bool {
	defer p.box.lock()()
	in := Input{Name: name, SecretID: name, SecretString: &value}
	if !utf8.ValidString(value) {
		in.SecretString = nil
		in.SecretBinary = []byte(value)
	}
	for i := 0; i < len(tags); i += 2 {
		in.Tags = append(in.Tags, Tag{tags[i], tags[i+1]})
	}
	c := p.byName[name]
	if c != nil && !c.Deleted.IsZero() {
		return false
	}
	steps := []string{"PutSecretValue", "TagResource"}
	if c == nil {
		steps = []string{"CreateSecret"}
	}
	for _, step := range steps {
		reply := p.onSecrets(step, in)
		if reply.Status != http.StatusOK {
			panic(fmt.Sprint("sandbox: cannot store ", name, ": ", reply.Body))
		}
	}
	return true
}

// Stage stores a value under a label, as a person would who makes it current later. It returns its version.
func (p *Place) Stage(name, label, value string) string {
	defer p.box.lock()()
	p.onSecrets("PutSecretValue", Input{SecretID: name, SecretString: &value, VersionStages: []string{label}})
	return p.byName[name].Stages[label]
}

// MakeCurrent moves AWSCURRENT to a version, as a person would. It reports false if that is refused.
func (p *Place) MakeCurrent(name, version string) bool {
	defer p.box.lock()()
	in := Input{SecretID: name, VersionStage: current, RemoveFromVersionID: p.byName[name].Stages[current], MoveToVersionID: version}
	return p.onSecrets("UpdateSecretVersionStage", in).Status == http.StatusOK
}

// Delete schedules a secret's deletion, as a person would. It reports false if the secret is deleted already.
func (p *Place) Delete(name string) bool {
	defer p.box.lock()()
	return p.onSecrets("DeleteSecret", Input{SecretID: name}).Status == http.StatusOK
}

// IsName reports whether Store takes the name.
func IsName(name string) bool { return legalName.MatchString(name) && len(name) <= 512 }

// Edit changes a secret's state directly.
func (p *Place) Edit(name string, edit func(*Secret)) {
	defer p.box.lock()()
	edit(&p.byName[name].Secret)
	p.changed(p.byName[name])
}

// Secret returns a secret's state, which is zero if there is no such secret.
func (p *Place) Secret(name string) Secret {
	defer p.box.lock()()
	if c := p.byName[name]; c != nil {
		return c.copy()
	}
	return Secret{}
}

// Value returns the value of a stage or version, also of a deleted secret. It is "" if there is none.
func (p *Place) Value(name, stageOrVersion string) string {
	defer p.box.lock()()
	c := p.byName[name]
	if c == nil {
		return ""
	}
	if v := c.versions[cmp.Or(c.Stages[stageOrVersion], stageOrVersion)]; v != nil {
		return string(v.data)
	}
	return ""
}

// State says what became of a secret: "kept" or "deleted", and then its revoker:status if it has one.
func (p *Place) State(name string) string {
	secret := p.Secret(name)
	state := "kept"
	if !secret.Deleted.IsZero() {
		state = "deleted"
	}
	if status := secret.Tags["revoker:status"]; status != "" {
		state += ", " + status
	}
	return state
}

// Values returns the value of every version, labelled or not, by the version's id.
func (p *Place) Values(name string) map[string]string {
	defer p.box.lock()()
	values := map[string]string{}
	for id, v := range p.byName[name].versions {
		values[id] = string(v.data)
	}
	return values
}

// RotationFunction is the ARN that stands for the rotation function.
const RotationFunction = "arn:aws:lambda:" + Region + ":" + Account + ":function:rotation"

// Steps are the steps of a rotation, in order.
var Steps = []string{"createSecret", "setSecret", "testSecret", "finishSecret"}

func (p *Place) rotateSecret(c *secret, in Input) Reply {
	function := cmp.Or(in.RotationLambdaARN, c.Rotation.Function)
	switch {
	case function == "":
		return AWSError("InvalidRequestException", "The secret has no rotation function.")
	case c.Stages[pending] != "" && c.Stages[pending] != c.Stages[current]:
		return AWSError("InvalidRequestException", "An earlier rotation is not finished.")
	}
	c.Rotation.Enabled = true
	c.Rotation.Function = function
	if in.RotationRules != nil {
		c.Rotation.Schedule = in.RotationRules.ScheduleExpression
	}
	if in.RotateImmediately == nil || *in.RotateImmediately {
		c.toRotate = cmp.Or(in.ClientRequestToken, p.box.id())
		c.Stages[pending] = c.toRotate
	}
	return c.named(object{"VersionId": c.toRotate})
}

func (p *Place) cancelRotation(c *secret, _ Input) Reply {
	c.Rotation.Enabled = false
	c.toRotate = ""
	return c.named(nil)
}

// BeginRotation lists a version as AWSPENDING before it has a value, as Secrets Manager does, and returns its id. An empty id is made up.
func (s *Sandbox) BeginRotation(name, id string) string {
	defer s.lock()()
	c := s.byName[name]
	c.Stages[pending] = cmp.Or(id, s.id())
	c.Rotation.Enabled = true
	c.Rotation.Function = RotationFunction
	s.changed(c)
	return c.Stages[pending]
}

// Step sends the function one step of a rotation.
func (s *Sandbox) Step(ctx context.Context, function Function, name, version, step string) error {
	event, _ := json.Marshal(object{
		"Step": step, "SecretId": s.Secret(name).ARN, "ClientRequestToken": version, "RotationToken": "token-" + version,
	})
	_, err := function(ctx, event)
	if err == nil && step == "finishSecret" {
		s.Edit(name, func(c *Secret) {
			c.Rotation.Last = time.Now()
			if c.Stages[pending] == version && c.Stages[current] == version {
				delete(c.Stages, pending)
			}
		})
	}
	return err
}

// Rotate runs the four steps, until one fails.
func (s *Sandbox) Rotate(ctx context.Context, function Function, name, version string) error {
	for _, step := range Steps {
		if err := s.Step(ctx, function, name, version, step); err != nil {
			return err
		}
	}
	return nil
}

// RunRotations runs the rotations that RotateSecret has been asked for.
func (s *Sandbox) RunRotations(ctx context.Context, function Function) error {
	asked := map[string]string{}
	unlock := s.lock()
	for _, c := range s.secrets {
		if c.toRotate != "" {
			asked[c.Name] = c.toRotate
			c.toRotate = ""
		}
	}
	unlock()
	var errs []error
	for name, version := range asked {
		errs = append(errs, s.Rotate(ctx, function, name, version))
	}
	return errors.Join(errs...)
}
