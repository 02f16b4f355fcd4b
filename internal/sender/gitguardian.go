package sender

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider"
)

// gitGuardian is GitGuardian's custom webhook. Its incidents name a value by a slow hash.
type gitGuardian struct{}

// incidentActions are those that tell of a leak.
var incidentActions = []string{"incident_triggered", "incident_reopened", "incident_regression", "new_occurrence"}

func (gitGuardian) Sign(key, _ string, at time.Time, body []byte) (http.Header, error) {
	timestamp := strconv.FormatInt(at.Unix(), 10)
	return headers("Timestamp", timestamp, "Gitguardian-Signature", "sha256="+mac(timestamp+key, "", body)), nil
}

func (gitGuardian) Verify(key string, d Delivery) (time.Time, bool) {
	timestamp := d.Header.Get("Timestamp")
	return anyTimestamp(timestamp), d.has("Gitguardian-Signature", "sha256="+mac(timestamp+key, "", d.Body))
}

func (gitGuardian) Read(d Delivery, providers provider.Set) (job.Request, *Reply, error) {
	var payload struct {
		Action   string `json:"action"`
		Incident struct {
			ID       any    `json:"id"`
			Hash     string `json:"hmsl_hash"`
			Detector struct {
				Name string `json:"name"`
			} `json:"detector"`
		} `json:"incident"`
	}
	err := json.Unmarshal(d.Body, &payload)
	hash, _ := hex.DecodeString(payload.Incident.Hash)
	detector := strings.ToLower(payload.Incident.Detector.Name)
	has := func(word string) bool { return strings.Contains(detector, word) }
	// A generic detector fires on any password, so only finding its value in a secret shows that it is a token.
	isToken := providers.AnyOn(func(p *provider.Provider) bool { return slices.ContainsFunc(p.Detectors, has) })
	isGeneric := detector == "" || has("generic") || has("bearer")
	namesProvider := slices.ContainsFunc(providers.On(), has)
	mayBeToken := isToken || isGeneric || namesProvider
	switch {
	case !json.Valid(d.Body):
		return malformed("the body is not JSON")
	case !slices.Contains(incidentActions, payload.Action):
		return ignore("it is not a new or reopened incident, nor a new occurrence")
	case !mayBeToken:
		return ignore("the incident is about another service's credential")
	case err != nil || len(hash) != 32:
		return ignore("the incident has no hmsl_hash")
	}
	reason := "GitGuardian incident"
	if id, ok := payload.Incident.ID.(float64); ok {
		reason += fmt.Sprintf(" %.0f", id)
	}
	search := job.Search{Tokens: []job.TokenHash{{Hash: hex.EncodeToString(hash)}}, Quiet: !isToken}
	return job.Request{Job: search, Origin: job.Origin{Reason: reason}}, nil, nil
}

// anyTimestamp reads seconds, milliseconds or ISO 8601, since GitGuardian does not say which it sends.
// Anything else is 1970, and so stale.
func anyTimestamp(text string) time.Time {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05"} {
		at, err := time.Parse(layout, strings.Replace(text, " ", "T", 1))
		if err == nil && at.Unix() > 0 {
			return at
		}
	}
	whole, _, _ := strings.Cut(text, ".")
	number, _ := strconv.ParseInt(whole, 10, 64)
	if number > 1e11 {
		return time.UnixMilli(number)
	}
	return time.Unix(max(number, 0), 0)
}
