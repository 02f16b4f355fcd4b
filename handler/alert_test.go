package handler_test

import (
	"strings"
	"testing"

	"revoker/internal/job"
	"revoker/internal/trial"
)

func installationAlert() string {
	return strings.Replace(trial.Alert("created", "acme/site", 7), "slack_api_token", "github_app_installation_access_token", 1)
}

func TestAnInstallationTokensAlertIsPublishedAndStaysOpen(t *testing.T) {
	scenario(t, func(w world) {
		w.Leak("acme/site", 7, w.Token("ghs_"))
		w.post("github", installationAlert())
		w.drain()
		w.same([]any{w.published(job.TopicResult), w.Resolution("acme/site", 7)}, []any{[]string{"unsupported"}, ""})
		w.contains(w.last().Message, "suspend the app's installation")
	}, allOn)
}

func TestAUserTokenInAnInstallationTokensAlertIsRevoked(t *testing.T) {
	scenario(t, func(w world) {
		token := w.Token("ghu_")
		w.Leak("acme/site", 7, token)
		w.post("github", installationAlert())
		w.drain()
		w.dead(token)
		w.same(w.Resolution("acme/site", 7), "revoked")
	}, allOn)
}

func TestARenamedRepositorysAlertIsReadAndResolved(t *testing.T) {
	scenario(t, func(w world) {
		token := w.stored(bot)
		w.Leak("acme/site", 7, token)
		w.MoveAlert("acme/site", 7, "acme/www")
		w.answers(w.post("github", trial.Alert("created", "acme/site", 7)), "200 revoked")
		w.dead(token)
		w.same(w.Resolution("acme/www", 7), "revoked")
	})
}

func TestAnAlertThatGitHubWillNotCloseMayNeedAReviewer(t *testing.T) {
	scenario(t, func(w world) {
		token := w.stored(bot)
		w.Leak("acme/site", 7, token)
		w.RequireReviewer("acme/site", 7)
		w.post("github", trial.Alert("created", "acme/site", 7))
		w.dead(token)
		w.contains(w.last().Message, "a reviewer may be needed")
	})
}
