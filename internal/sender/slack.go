package sender

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strconv"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/settings"
)

// slackEvents is Slack's Events API. Its events name a workspace or an organisation, never a token, so they are only hints.
type slackEvents struct{}

func (slackEvents) Sign(key, _ string, at time.Time, body []byte) (http.Header, error) {
	timestamp := strconv.FormatInt(at.Unix(), 10)
	return headers("X-Slack-Request-Timestamp", timestamp, "X-Slack-Signature", "v0="+mac(key, "v0:"+timestamp+":", body)), nil
}

func (slackEvents) Verify(key string, d Delivery) (time.Time, bool) {
	timestamp := d.Header.Get("X-Slack-Request-Timestamp")
	seconds, _ := strconv.ParseInt(timestamp, 10, 64)
	return time.Unix(max(seconds, 0), 0), d.has("X-Slack-Signature", "v0="+mac(key, "v0:"+timestamp+":", d.Body))
}

func (slackEvents) Read(d Delivery, _ provider.Set) (job.Request, *Reply, error) {
	var payload struct {
		Type           string `json:"type"`
		Challenge      string `json:"challenge"`
		TeamID         string `json:"team_id"`
		EnterpriseID   string `json:"enterprise_id"`
		Authorizations []struct {
			EnterpriseID string `json:"enterprise_id"`
		} `json:"authorizations"`
		EventID string `json:"event_id"`
		Event   struct {
			Type string `json:"type"`
		} `json:"event"`
	}
	err := json.Unmarshal(d.Body, &payload)
	search := job.Search{Team: validID(payload.TeamID), Enterprise: validID(payload.EnterpriseID)}
	for _, authorization := range payload.Authorizations {
		search.Enterprise = cmp.Or(search.Enterprise, validID(authorization.EnterpriseID))
	}
	isAboutTokens := payload.Event.Type == "tokens_revoked" || payload.Event.Type == "app_uninstalled"
	switch {
	case err != nil:
		return ignore("it is not an event")
	case payload.Type == "url_verification":
		return job.Request{}, &Reply{Challenge: payload.Challenge}, nil
	case payload.Type != "event_callback" || !isAboutTokens:
		return ignore("the event is not about tokens")
	case search.Team == "" && search.Enterprise == "":
		return ignore("the event names no workspace and no organisation")
	}
	return job.Request{Job: search, Origin: job.Origin{ID: payload.EventID, Reason: "Slack event " + payload.Event.Type}}, nil, nil
}

func validID(id string) string {
	if !settings.IsPlainName(id) || len(id) > 64 {
		return ""
	}
	return id
}
