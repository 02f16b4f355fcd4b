package handler

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"revoker/internal/app/keys"
	"revoker/internal/engine"
	"revoker/internal/fault"
	"revoker/internal/job"
	"revoker/internal/sender"
)

// serve answers an HTTP event: that of a REST API (v1), or of an HTTP API or a Function URL.
func (h *Handler) serve(ctx context.Context, event []byte, v1 bool) (any, error) {
	var (
		request events.APIGatewayProxyRequest
		err     error
	)
	if v1 {
		err = json.Unmarshal(event, &request)
	} else {
		var v2 events.APIGatewayV2HTTPRequest
		err = json.Unmarshal(event, &v2)
		request = events.APIGatewayProxyRequest{
			HTTPMethod: v2.RequestContext.HTTP.Method, Path: v2.RawPath, Headers: v2.Headers,
			Body: v2.Body, IsBase64Encoded: v2.IsBase64Encoded,
		}
	}
	if err != nil {
		return nil, errors.New("the HTTP event is malformed")
	}

	d := sender.Delivery{Header: http.Header{}, Body: []byte(request.Body)}
	for name, value := range request.Headers {
		d.Header.Set(name, value)
	}
	for name, values := range request.MultiValueHeaders {
		d.Header[http.CanonicalHeaderKey(name)] = values
	}
	if request.IsBase64Encoded {
		d.Body, err = base64.StdEncoding.DecodeString(request.Body)
		if err != nil {
			return respond(failure(http.StatusBadRequest, "bad_request", "The body is marked as base64, but is not."))
		}
	}
	return respond(h.route(ctx, request.HTTPMethod, request.Path, d))
}

// respond returns the fields that every kind of gateway takes.
func respond(r reply) (any, error) {
	headers := map[string]string{"Content-Type": "application/json"}
	switch r.status {
	case http.StatusServiceUnavailable:
		headers["Retry-After"] = "10"
	case http.StatusMethodNotAllowed:
		headers["Allow"] = http.MethodPost
	}
	body, err := json.Marshal(r.body)
	return map[string]any{"statusCode": r.status, "headers": headers, "body": string(body) + "\n", "isBase64Encoded": false}, err
}

const (
	maxBody = 1 << 20
	// The times leave some of the promised 10 seconds, and of Slack's 3, for a cold start and the way back.
	answerTime      = 9 * time.Second
	slackAnswerTime = 2500 * time.Millisecond
)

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
	return reply{result.Outcome.HTTPStatus(), result}
}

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
