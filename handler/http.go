package handler

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"revoker/internal/app/keys"
	"revoker/internal/engine"
	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/sender"
)

const (
	maxBody = 1 << 20
	// The times leave some of the promised 10 seconds, and of Slack's 3, for a cold start and the way back.
	answerTime      = 9 * time.Second
	slackAnswerTime = 2500 * time.Millisecond
)

// statuses is where an outcome becomes an HTTP status.
var statuses = map[job.Outcome]int{
	job.Revoked:        http.StatusOK,
	job.AlreadyRevoked: http.StatusOK,
	job.DryRun:         http.StatusOK,
	job.Pending:        http.StatusAccepted,
	job.OutOfScope:     http.StatusForbidden,
	job.NotFound:       http.StatusNotFound,
	job.Protected:      http.StatusConflict,
	job.Superseded:     http.StatusConflict,
	job.Refused:        http.StatusUnprocessableEntity,
	job.Unconfirmed:    http.StatusUnprocessableEntity,
	job.Unsupported:    http.StatusUnprocessableEntity,
	job.Failed:         http.StatusInternalServerError,
	job.NoToken:        http.StatusUnprocessableEntity,
}

// A reply is an HTTP answer, with a body to be sent as JSON.
type reply struct {
	status int
	body   any
}

func failure(status int, code, message string) reply {
	return reply{status, map[string]string{"error": code, "message": message}}
}

// route answers one HTTP request.
func (h *Handler) route(ctx context.Context, method, path string, d sender.Delivery) reply {
	arrived := time.Now()
	// A stage or a custom domain's base path may stand before the route.
	i := slices.IndexFunc(sender.Routes, func(r sender.Route) bool { return strings.HasSuffix(strings.TrimRight(path, "/"), r.Path) })
	switch {
	case i < 0:
		return failure(http.StatusNotFound, "unknown_route", "There is no such route; revocations go to POST /v1/revoke.")
	case method != http.MethodPost:
		return failure(http.StatusMethodNotAllowed, "method_not_allowed", "Use POST.")
	case len(d.Body) > maxBody:
		return failure(http.StatusRequestEntityTooLarge, "too_large", "The body is over 1 MiB.")
	}
	route, limit := sender.Routes[i], answerTime
	if route.Name == "slack" {
		limit = slackAnswerTime
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()

	h.app.Warm()
	if refusal, ok := h.authenticate(ctx, route, d, arrived); !ok {
		return refusal
	}
	req, nothingToDo, err := route.Read(d, h.app.Settings.Providers)
	switch {
	case err != nil:
		return h.refuse(route, "", failure(http.StatusBadRequest, "bad_request", h.app.Keys.Hide(err.Error())))
	case nothingToDo != nil:
		return reply{http.StatusOK, nothingToDo}
	}
	req.Sender = route.Name
	req.Arrived = arrived
	req.ID = fmt.Sprintf("%.128s", cmp.Or(req.ID, requestID(ctx)))
	if _, isSearch := req.Job.(job.Search); isSearch { // its time grows with the number of secrets
		return answer(route, h.app.Engine.Defer(ctx, req))
	}
	policy := engine.Unattended
	if route.Name == job.FromWebhook { // the other senders do not read the answer
		policy = engine.ForCaller
	}
	return answer(route, h.app.Engine.Accept(ctx, req, policy))
}

func (h *Handler) authenticate(ctx context.Context, route sender.Route, d sender.Delivery, arrived time.Time) (reply, bool) {
	ctx, cancel := context.WithTimeout(ctx, answerTime/2)
	defer cancel()
	all, err := h.app.Keys.Get(ctx)
	switch {
	case errors.Is(err, fault.ErrDenied):
		return h.refuse(route, "KeyFailures", failure(http.StatusInternalServerError, job.ErrorDenied, err.Error())), false
	case errors.Is(err, keys.ErrSetUp):
		return h.refuse(route, "KeyFailures", failure(http.StatusInternalServerError, "misconfigured", err.Error())), false
	case err != nil:
		return h.refuse(route, "KeyFailures", failure(http.StatusServiceUnavailable, "unavailable", err.Error()+"; send the request again")), false
	}
	tolerance := h.app.Settings.SignatureTolerance
	err = route.Authenticate(all[route.Name], d, tolerance)
	if errors.Is(err, sender.ErrSignature) {
		all, _ = h.app.Keys.Newer(ctx, arrived) // the key may be new
		err = route.Authenticate(all[route.Name], d, tolerance)
	}
	if err != nil {
		return h.refuse(route, "BadSignatures", failure(http.StatusUnauthorized, "bad_signature", err.Error())), false
	}
	return reply{}, true
}

// refuse logs a request that reached no rule. Nothing of its payload is logged.
func (h *Handler) refuse(route sender.Route, metric string, r reply) reply {
	fields, _ := r.body.(map[string]string)
	h.app.Reporter.Note("Request Refused", metric, map[string]string{"sender": route.Name, "error": fields["error"], "message": fields["message"]})
	return r
}

func answer(route sender.Route, result job.Result) reply {
	switch {
	case result.Error == job.ErrorDenied:
		return failure(http.StatusInternalServerError, result.Error, result.Message)
	case result.Error != "":
		return failure(http.StatusServiceUnavailable, result.Error, result.Message)
	case route.Name != job.FromWebhook && result.Outcome != job.Pending:
		// These senders take any other status for a broken endpoint. The outcome is in the body, and is published.
		return reply{http.StatusOK, result}
	}
	return reply{statuses[result.Outcome], result}
}
