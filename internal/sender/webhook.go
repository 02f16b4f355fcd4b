package sender

import (
	"cmp"
	"errors"
	"net/http"
	"strconv"
	"strings"
	"time"

	standard "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"revoker/internal/job"
	"revoker/internal/provider"
)

// webhook is any caller that signs as Standard Webhooks specifies.
type webhook struct{}

func (webhook) Sign(key, id string, at time.Time, body []byte) (http.Header, error) {
	signer, err := signerFor(key)
	if err != nil {
		return nil, err
	}
	signature, err := signer.Sign(id, at, body)
	return headers("webhook-id", id, "webhook-timestamp", strconv.FormatInt(at.Unix(), 10), "webhook-signature", signature), err
}

func (webhook) Verify(key string, d Delivery) (time.Time, bool) {
	signer, err := signerFor(key)
	if err != nil {
		return time.Time{}, false
	}
	timestamp := standardHeader(d, "timestamp")
	// An HTTP API joins repeated headers with commas.
	signatures := strings.ReplaceAll(standardHeader(d, "signature"), ",v1,", " v1,")
	err = signer.VerifyIgnoringTimestamp(d.Body, headers(
		"webhook-id", standardHeader(d, "id"), "webhook-timestamp", timestamp, "webhook-signature", signatures))
	seconds, _ := strconv.ParseInt(timestamp, 10, 64)
	return time.Unix(max(seconds, 0), 0), err == nil
}

func (webhook) Read(d Delivery, providers provider.Set) (job.Request, *Reply, error) {
	fields, err := requestFields(d.Body)
	if err != nil {
		return job.Request{}, nil, err
	}
	req, err := fields.Request(providers)
	req.ID = standardHeader(d, "id")
	req.Delivery = req.ID
	return req, nil, err
}

// requestFields returns the request's fields: the body's own, or those in its Standard Webhooks envelope.
func requestFields(body []byte) (job.Fields, error) {
	fields, err := job.ParseFields(body)
	if err != nil {
		return nil, err
	}
	data, enveloped := fields["data"]
	if !enveloped {
		return fields, nil
	}
	if err := fields.Only("type", "timestamp", "data"); err != nil {
		return nil, err
	}
	return job.ParseFields(data)
}

func standardHeader(d Delivery, name string) string {
	return cmp.Or(strings.Join(d.Header.Values("webhook-"+name), " "), strings.Join(d.Header.Values("svix-"+name), " "))
}

func signerFor(key string) (*standard.Webhook, error) {
	key = strings.TrimRight(strings.TrimPrefix(key, "whsec_"), "=")
	padding := strings.Repeat("=", (4-len(key)%4)%4)
	signer, err := standard.NewWebhook(key + padding)
	if err != nil {
		return nil, errors.New("a webhook key must be base64, after an optional whsec_; make one with: openssl rand -base64 33")
	}
	return signer, nil
}
