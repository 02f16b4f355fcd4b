package sender

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider"
)

// gitHub is GitHub's secret scanning. Its alerts say where the value can be read, not what it is.
type gitHub struct{}

func (gitHub) Sign(key, id string, _ time.Time, body []byte) (http.Header, error) {
	return headers(
		"X-Hub-Signature-256", "sha256="+mac(key, "", body),
		"X-GitHub-Delivery", id,
		"X-GitHub-Event", "secret_scanning_alert",
	), nil
}

func (gitHub) Verify(key string, d Delivery) (time.Time, bool) {
	return time.Time{}, d.has("X-Hub-Signature-256", "sha256="+mac(key, "", d.Body))
}

func (gitHub) Read(d Delivery, providers provider.Set) (job.Request, *Reply, error) {
	if d.Header.Get("X-GitHub-Event") != "secret_scanning_alert" {
		return ignore("it is not a secret scanning alert")
	}
	body := d.Body
	if !bytes.HasPrefix(bytes.TrimSpace(body), []byte("{")) {
		form, _ := url.ParseQuery(string(body)) // what cannot be read leaves no payload
		body = []byte(form.Get("payload"))
	}
	var payload struct {
		Action string `json:"action"`
		Alert  struct {
			Number     int64  `json:"number"`
			SecretType string `json:"secret_type"`
		} `json:"alert"`
		Repository struct {
			FullName string `json:"full_name"`
		} `json:"repository"`
	}
	err := json.Unmarshal(body, &payload)
	alert := provider.Alert{Repository: payload.Repository.FullName, Number: payload.Alert.Number}
	issuedIt := func(p *provider.Provider) bool { return slices.Contains(p.AlertTypes, payload.Alert.SecretType) }
	switch {
	case err != nil:
		return malformed("the body is not a secret scanning alert, in JSON or in a form's payload field")
	case !slices.Contains([]string{"created", "reopened", "publicly_leaked"}, payload.Action):
		return ignore("the alert is not newly open")
	case !providers.AnyOn(issuedIt):
		return ignore("the alert is not about a token of a provider that is on")
	case !alert.Valid():
		return malformed("repository.full_name or alert.number is malformed")
	}
	origin := job.Origin{ID: d.Header.Get("X-GitHub-Delivery"), Reason: alert.Reason()}
	return job.Request{Job: job.Leak{Alert: alert}, Origin: origin}, nil, nil
}
