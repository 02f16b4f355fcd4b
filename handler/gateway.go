package handler

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"

	"github.com/aws/aws-lambda-go/events"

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
