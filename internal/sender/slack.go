package sender

import (
	"encoding/json"
	"net/http"
	"strconv"
	"time"

	"revoker/internal/revoke"
	"revoker/internal/settings"
)

// slackEvents is Slack's Events API. Its events name a team, never a token, so they are only hints.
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

func (slackEvents) Read(d Delivery) (revoke.Request, *Reply, error) {
	var payload struct {
		Type      string `json:"type"`
		Challenge string `json:"challenge"`
		TeamID    string `json:"team_id"`
		EventID   string `json:"event_id"`
		Event     struct {
			Type string `json:"type"`
		} `json:"event"`
	}
	switch err := json.Unmarshal(d.Body, &payload); {
	case err != nil:
		return ignore("it is not an event")
	case payload.Type == "url_verification":
		return revoke.Request{}, &Reply{Challenge: payload.Challenge}, nil
	case payload.Type != "event_callback" || payload.Event.Type != "tokens_revoked" && payload.Event.Type != "app_uninstalled":
		return ignore("the event is not about tokens")
	case !settings.IsName(payload.TeamID) || len(payload.TeamID) > 64:
		return ignore("the event names no team")
	}
	return revoke.Request{Task: revoke.TaskSearch, Team: payload.TeamID, ID: payload.EventID, Reason: "Slack event " + payload.Event.Type}, nil, nil
}
