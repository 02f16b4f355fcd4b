package handler

import (
	"context"
	"errors"
	"net/http"
	"time"

	"revoker/internal/app/keys"
	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/sender"
)

// authenticate returns nil if one of the sender's keys has signed the delivery.
func (h *Handler) authenticate(ctx context.Context, route sender.Route, d sender.Delivery, arrived time.Time) error {
	ctx, cancel := context.WithTimeout(ctx, answerTime/2)
	defer cancel()
	known, err := h.app.Keys.Get(ctx)
	if err != nil {
		return err
	}
	tolerance := h.app.Settings.SignatureTolerance
	err = route.Authenticate(known[route.Name], d, tolerance)
	if !errors.Is(err, sender.ErrSignature) {
		return err
	}
	known, _ = h.app.Keys.Newer(ctx, arrived) // the key may be new
	return route.Authenticate(known[route.Name], d, tolerance)
}

// A refusal answers a request that reached no rule.
type refusal struct {
	status        int
	code, message string
	metric        string // that counts it, if any
}

// refusalFor returns the answer to a request that could not be authenticated.
func refusalFor(err error) refusal {
	const keyFailures = "KeyFailures"
	switch {
	case errors.Is(err, sender.ErrSignature), errors.Is(err, sender.ErrStale):
		return refusal{status: http.StatusUnauthorized, code: "bad_signature", message: err.Error(), metric: "BadSignatures"}
	case errors.Is(err, fault.ErrDenied):
		return refusal{status: http.StatusInternalServerError, code: job.ErrorDenied, message: err.Error(), metric: keyFailures}
	case errors.Is(err, keys.ErrSetUp):
		return refusal{status: http.StatusInternalServerError, code: "misconfigured", message: err.Error(), metric: keyFailures}
	}
	message := err.Error() + "; send the request again"
	return refusal{status: http.StatusServiceUnavailable, code: "unavailable", message: message, metric: keyFailures}
}

// refuse logs the refusal, with nothing of the request's payload.
func (h *Handler) refuse(route sender.Route, r refusal) reply {
	h.app.Reporter.Note("Request Refused", r.metric, map[string]string{"sender": route.Name, "error": r.code, "message": r.message})
	return failure(r.status, r.code, r.message)
}
