package handler

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"revoker/internal/engine"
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
	if err := h.authenticate(ctx, route, d, arrived); err != nil {
		return h.refuse(route, refusalFor(err))
	}
	req, nothingToDo, err := route.Read(d, h.app.Settings.Providers)
	switch {
	case err != nil:
		return h.refuse(route, refusal{status: http.StatusBadRequest, code: "bad_request", message: h.app.Keys.Hide(err.Error())})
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
