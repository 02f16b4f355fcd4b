package trial

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"revoker/internal/sandbox"
)

// sampleRotation is the version that the sample rotation steps in events/ are about.
const sampleRotation = "00000000-0000-4000-8000-00000000beef"

// Samples stores the secrets that the sample events, the docs and the demo are about.
func Samples(box *sandbox.Sandbox) {
	named := func(name string) string { return box.Add(sandbox.IssuedToken{Value: "xoxb-sandbox-" + name}) }

	box.Store("slack/acme", Installation(box.Token("xoxb-"), box.Add(sandbox.IssuedToken{Value: "xoxp-", User: "U0002"})))
	box.Edit("slack/acme", func(s *sandbox.Secret) {
		s.Description = "Posts deployments to #releases"
		s.Tags["team"] = "platform"
	})
	box.Store("slack/alerts", box.Token("xoxb-"))
	box.Store("slack/app-env", "SLACK_BOT_TOKEN="+box.Token("xoxb-")+"\nDB_PASSWORD=correct-horse\n")
	box.Store("slack/fenced", box.Add(sandbox.IssuedToken{Value: "xoxb-", Fenced: true}))
	box.Store("slack/payroll", box.Token("xoxb-"), "revoker:protected", "true")
	box.Store("slack/contractor", box.Token("xoxp-"))
	box.Store("slack/intern", box.Token("xoxp-"), "revoker:revoke-after", "2024-08-31")
	box.Store("slack/nightly", box.Token("xoxb-"))
	box.Store("slack/queued", box.Token("xoxb-"))
	box.Store("slack/replaced", box.Token("xoxb-"))
	box.Store("slack/replaced", box.Token("xoxb-"))

	box.Store("slack/ci", JSON(map[string]string{"token": named("leaked-in-a-log")}))
	box.Store("slack/site", named("leaked-on-github"))
	box.Leak("acme/site", 7, "xoxb-sandbox-leaked-on-github")
	box.Store("slack/wiki", named("found-by-gitguardian"))
	box.Store("slack/uninstalled", JSON(map[string]string{
		"team_id": "T0002", "bot_token": box.Add(sandbox.IssuedToken{Value: "xoxb-", Team: "T0002", Dead: "account_inactive"}),
	}))

	box.Store("slack/rotating", Rotating(box.Pair("xoxb-")))
	box.Store("slack/mid-rotation", Rotating(box.Pair("xoxb-")))
	box.BeginRotation("slack/mid-rotation", sampleRotation)
}

// Installation is how Bolt for JavaScript stores a bot's and a user's token.
func Installation(bot, user string) string {
	const format = `{"team":{"id":%q,"name":"Acme"},"enterprise":null,"appId":"A0001",` +
		`"tokenType":"bot","isEnterpriseInstall":false,"authVersion":"v2",` +
		`"bot":{"token":%q,"scopes":["chat:write"],"id":"B0001","userId":"U0001"},` +
		`"user":{"token":%q,"scopes":["search:read"],"id":"U0002"}}`
	return fmt.Sprintf(format, sandbox.Team, bot, user)
}

// Rotating is a pair with the client credentials that renew it.
func Rotating(access, refresh string) string {
	return fmt.Sprintf(`{"access_token":%q,"refresh_token":%q,"expires_at":1700000000,"client_id":%q,"client_secret":%q}`,
		access, refresh, sandbox.ClientID, sandbox.ClientSecret)
}

// Alert is the payload of a GitHub secret scanning alert for a Slack token.
func Alert(action, repository string, number int) string {
	const format = `{"action":%q,"alert":{"number":%d,"secret_type":"slack_api_token"},"repository":{"full_name":%q}}`
	return fmt.Sprintf(format, action, number, repository)
}

// Incident is the payload of a GitGuardian incident.
func Incident(action, hash string) string {
	const format = `{"source":"GitGuardian","action":%q,"incident":{"id":31450,"detector":{"name":"slack_bot_token"},"hmsl_hash":%q}}`
	return fmt.Sprintf(format, action, hash)
}

// SlackEvent is the payload of a Slack event about a team's tokens.
func SlackEvent(event, team string) string {
	return fmt.Sprintf(`{"type":"event_callback","team_id":%q,"event_id":"Ev0001","event":{"type":%q}}`, team, event)
}

// IssuePath takes a POST with the form fields kind, user, team and secret, and answers with a new live token.
const IssuePath = "/sandbox/tokens"

// prefixes has the prefix of each kind of token that can be asked for. A rotating one comes with its refresh token.
var prefixes = map[string]string{
	"bot": "xoxb-", "user": "xoxp-", "app": "xapp-", "rotating": "xoxb-", "github": "ghp_", "gitlab": "glpat-", "huggingface": "hf_",
}

// Kinds names the kinds of token that can be asked for.
func Kinds() string { return strings.Join(slices.Sorted(maps.Keys(prefixes)), ", ") }

// issue makes a token, and stores it in a secret if one is named.
func (t *Trial) issue(w http.ResponseWriter, r *http.Request) {
	kind, name := r.FormValue("kind"), r.FormValue("secret")
	token := sandbox.IssuedToken{Value: prefixes[kind], User: r.FormValue("user"), Team: r.FormValue("team")}
	var value string
	switch {
	case token.Value == "":
		http.Error(w, "the kind must be one of "+Kinds(), http.StatusBadRequest)
		return
	case name != "" && !sandbox.IsName(name):
		http.Error(w, "that is not a secret's name", http.StatusBadRequest)
		return
	case kind == "rotating":
		value = Rotating(t.PairOf(token.Value, sandbox.IssuedToken{User: token.User, Team: token.Team}))
	default:
		value = t.Add(token)
	}
	if name != "" {
		if stored := t.Store(name, value); !stored {
			http.Error(w, "the secret is scheduled for deletion; restore it first", http.StatusConflict)
			return
		}
	}
	_ = json.NewEncoder(w).Encode(map[string]string{"value": value})
}
