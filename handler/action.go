package handler

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"revoker/internal/engine"
	"revoker/internal/engine/queue"
	"revoker/internal/job"
	"revoker/internal/work/sweep"
)

// scheduled returns the request of an event, with no job yet. id stays the same when the event is delivered again.
func scheduled(id string, arrived time.Time) job.Request {
	return job.Request{Origin: job.Origin{Sender: job.FromSchedule, ID: id, Delivery: id, Arrived: arrived}}
}

// replay carries out an event from the dead-letter queue, as of the time when it failed.
func (h *Handler) replay(ctx context.Context, failed queue.Invocation) error {
	fields, err := job.ParseFields(failed.Event)
	if err != nil {
		return err
	}
	from := scheduled(failed.ID, cmp.Or(failed.At, time.Now()))
	from.Waited = true
	if fields["action"] != nil {
		_, err = h.act(ctx, fields, from)
		return err
	}
	_, err = h.unwrap(ctx, failed.Event, from)
	return err
}

// unwrap takes the action out of an EventBridge event.
func (h *Handler) unwrap(ctx context.Context, event []byte, from job.Request) (any, error) {
	var envelope struct {
		ID     string          `json:"id"`
		Type   string          `json:"detail-type"`
		Detail json.RawMessage `json:"detail"`
	}
	if json.Unmarshal(event, &envelope) != nil {
		return nil, errors.New("the EventBridge event is malformed")
	}
	// A rule sends the detail as an object, and Scheduler as a string.
	detail, text := []byte(envelope.Detail), ""
	if len(detail) == 0 || json.Unmarshal(detail, &text) == nil {
		detail = []byte(cmp.Or(text, "{}"))
	}
	fields, err := job.ParseFields(detail)
	if err != nil {
		return nil, fmt.Errorf("the event's detail: %w", err)
	}
	if envelope.Type == "Scheduled Event" && len(fields) == 0 {
		fields["action"] = []byte(`"sweep"`)
	}
	from.ID = cmp.Or(envelope.ID, from.ID)
	from.Delivery = from.ID
	return h.act(ctx, fields, from)
}

// act carries out {"action": …}.
func (h *Handler) act(ctx context.Context, fields job.Fields, from job.Request) (any, error) {
	var action string
	_ = json.Unmarshal(fields["action"], &action) // anything but a string is no action
	switch action {
	case "revoke":
		return h.revoke(ctx, fields, from)
	case "rotate":
		return h.rotate(ctx, fields, from)
	case "sweep":
		return h.runSchedule(ctx, fields, from, h.app.Sweep.PlanSweep)
	case "verify":
		return h.runSchedule(ctx, fields, from, h.app.Sweep.PlanVerify)
	}
	return nil, errors.New("the field action must be revoke, rotate, sweep or verify")
}

func (h *Handler) rotate(ctx context.Context, fields job.Fields, from job.Request) (any, error) {
	if err := fields.Only("action", "secret_id", "reason", "actor"); err != nil {
		return nil, err
	}
	req, err := h.request(fields, from)
	if err != nil {
		return nil, err
	}
	return h.app.Rotator.Start(ctx, req.Origin, job.Rotate{SecretID: req.Job.Secret()})
}

// A planner works out what a schedule has to do.
type planner func(context.Context, job.Origin) sweep.Plan

func (h *Handler) runSchedule(ctx context.Context, fields job.Fields, from job.Request, plan planner) (any, error) {
	// A dry_run that was passed over would start a real sweep.
	if err := fields.Only("action"); err != nil {
		return nil, err
	}
	from.Delivery = ""
	from.Arrived = time.Now()
	return h.app.Sweep.Apply(ctx, plan(ctx, from.Origin))
}

func (h *Handler) revoke(ctx context.Context, fields job.Fields, from job.Request) (any, error) {
	ctx, cancel := context.WithTimeout(ctx, answerTime)
	defer cancel()
	req, err := h.request(fields, from)
	if err != nil {
		return nil, err
	}
	result := h.app.Engine.Accept(ctx, req, engine.ForCaller)
	if result.Error != "" {
		return nil, fmt.Errorf("%s: %s", result.Error, result.Message)
	}
	return result, nil
}

func (h *Handler) request(fields job.Fields, from job.Request) (job.Request, error) {
	delete(fields, "action")
	req, err := fields.Request(h.app.Settings.Providers)
	req.Sender = from.Sender
	req.ID = from.ID
	req.Delivery = from.Delivery
	req.Arrived = from.Arrived
	req.Waited = from.Waited
	return req, err
}
