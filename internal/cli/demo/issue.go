package demo

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"revoker/internal/fault"
	"revoker/internal/trial"
)

// An Order asks a running sandbox for a live token.
type Order struct {
	Kind, User, Team string
	Secret           string // to store it in, if any
}

// Issue returns the new token. A nil transport is the usual one.
func Issue(transport http.RoundTripper, address *url.URL, order Order) (string, error) {
	client := &http.Client{Transport: transport, Timeout: callTime}
	form := url.Values{"kind": {order.Kind}, "user": {order.User}, "team": {order.Team}, "secret": {order.Secret}}
	response, err := client.PostForm(address.JoinPath(trial.IssuePath).String(), form)
	if err != nil {
		return "", fmt.Errorf("%s; start the sandbox with `revoker sandbox`", fault.Cause(err))
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(io.LimitReader(response.Body, 4<<10)) // a part of it is no JSON
	var answer struct{ Value string }
	err = json.Unmarshal(body, &answer)
	if err != nil || answer.Value == "" {
		return "", fmt.Errorf("the sandbox made no token: %s", strings.TrimSpace(string(body)))
	}
	return answer.Value, nil
}
