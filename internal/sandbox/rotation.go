package sandbox

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"time"
)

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
