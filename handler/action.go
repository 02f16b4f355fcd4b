package handler

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"revoker/internal/revoke"
	"revoker/internal/sweep"
)

// unwrap takes the action out of an EventBridge event.
func (h *Handler) unwrap(ctx context.Context, event []byte) (any, error) {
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
	fields, err := revoke.ParseFields(detail)
	if err != nil {
		return nil, fmt.Errorf("the event's detail: %w", err)
	}
	if envelope.Type == "Scheduled Event" && len(fields) == 0 {
		fields["action"] = []byte(`"sweep"`)
	}
	return h.act(ctx, fields, cmp.Or(envelope.ID, requestID(ctx)))
}

// act carries out {"action": …}. id stays the same when the event is delivered again.
func (h *Handler) act(ctx context.Context, fields revoke.Fields, id string) (any, error) {
	var action string
	_ = json.Unmarshal(fields["action"], &action) // anything but a string is no action
	switch action {
	case "revoke":
		return h.revoke(ctx, fields, id)
	case "rotate":
		if err := fields.Only("action", "secret_id", "reason"); err != nil {
			return nil, err
		}
		req, err := h.request(ctx, fields, id)
		if err != nil {
			return nil, err
		}
		return h.app.Rotator.Start(ctx, req)
	case "sweep", "verify":
		// A dry_run that was passed over would sweep in earnest.
		if err := fields.Only("action"); err != nil {
			return nil, err
		}
		if action == "verify" {
			return sweep.Verify(ctx, h.app.Engine, id)
		}
		return sweep.Sweep(ctx, h.app.Engine, id)
	}
	return nil, errors.New("the field action must be revoke, rotate, sweep or verify")
}

func (h *Handler) revoke(ctx context.Context, fields revoke.Fields, id string) (any, error) {
	ctx, cancel := context.WithTimeout(ctx, answerTime)
	defer cancel()
	req, err := h.request(ctx, fields, id)
	if err != nil {
		return nil, err
	}
	result := h.app.Engine.Accept(ctx, req)
	if result.Error != "" {
		return nil, fmt.Errorf("%s: %s", result.Error, result.Message)
	}
	return result, nil
}

func (h *Handler) request(ctx context.Context, fields revoke.Fields, id string) (revoke.Request, error) {
	delete(fields, "action")
	req, err := fields.Request()
	req.Sender, req.ID, req.Delivery, req.Arrived = revoke.FromSchedule, id, id, time.Now()
	if err == nil && req.Reason != "" { // a key that was pasted into it can be hidden only if it is known
		ctx, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		_, _ = h.app.Keys.Get(ctx)
	}
	return req, err
}
