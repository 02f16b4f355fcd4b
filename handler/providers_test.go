package handler_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

const allOn = "REVOKER_PROVIDERS=slack,github,gitlab,huggingface"

// others has the prefix of a token of each provider but Slack.
var others = map[string]string{"github": "ghp_", "gitlab": "glpat-", "huggingface": "hf_"}

func (w world) turnOn() {
	w.same(w.Set("REVOKER_PROVIDERS", strings.TrimPrefix(allOn, "REVOKER_PROVIDERS=")), nil)
}

func TestEachProvidersTokenIsRevokedByEveryTrigger(t *testing.T) {
	alertTypes := map[string]string{"github": "github_personal_access_token", "gitlab": "gitlab_access_token", "huggingface": "hf_user_access_token"}
	for name, prefix := range others {
		cases(t, map[string]func(w world, token string){
			name + " by its secret": func(w world, _ string) { w.revoke(bot) },
			name + " by its value":  func(w world, token string) { w.ask(fields{"token": token}) },
			name + " at its end date": func(w world, _ string) {
				w.Edit(bot, func(s *sandbox.Secret) { s.Tags[revokeAfter] = "2020-01-01" })
				w.run("sweep")
			},
			name + " by an alert": func(w world, token string) {
				w.Leak("acme/site", 7, token)
				w.post("github", strings.Replace(trial.Alert("created", "acme/site", 7), "slack_api_token", alertTypes[name], 1))
				w.drain()
				w.same(w.Resolution("acme/site", 7), "revoked")
			},
			name + " by an incident": func(w world, token string) {
				w.run("verify")
				w.post("gitguardian", strings.Replace(trial.Incident("incident_triggered", hmsl(token)), "slack_bot_token", "generic_password", 1))
			},
		}, func(w world, trigger func(world, string)) {
			token := w.Token(prefix)
			w.Store(bot, token)
			w.same(w.ask(fields{"secret_id": bot, "dry_run": true}).Would, job.Deleted)
			trigger(w, token)
			w.drain()
			w.dead(token)
			w.same([]any{w.State(bot), w.sent(), len(w.Calls(name + ".revoke"))}, []any{"deleted, revoked", []string{}, 1})
		}, allOn)
	}
}

func TestAProviderThatIsOffIsSentNothingAndItsTokensAreHidden(t *testing.T) {
	cases(t, others, func(w world, prefix string) {
		token := w.Token(prefix)
		w.Store(bot, trial.JSON(fields{"slack": w.Token("xoxb-"), "other": token}))
		w.run("verify")
		w.answers(w.ask(fields{"secret_id": bot, "reason": "see " + w.Token(prefix) + " in hf_hub_download"}), "200 revoked")
		w.same([]any{w.State(bot), w.last().Reason}, []any{"kept, revoked", "see [redacted] in hf_hub_download"})
		w.contains(w.answers(w.ask(fields{"token": token}), "400 bad_request").Message, "REVOKER_PROVIDERS")
		w.same(len(w.Calls(w.row+".test", w.row+".revoke")), 0)

		// Neither the status nor the index speaks for it once its provider is on.
		w.turnOn()
		w.post("gitguardian", strings.Replace(trial.Incident("incident_triggered", hmsl(token)), "slack_bot_token", "generic_password", 1))
		w.drain()
		w.dead(token)
		w.same(w.State(bot), "deleted, revoked")
	})
}

func TestOnlyTheProvidersEvidenceCountsAsProof(t *testing.T) {
	type row struct {
		token         sandbox.IssuedToken
		answer, state string
	}
	cases(t, map[string]row{
		"GitHub, never seen live":       {sandbox.IssuedToken{Value: "ghp_", Dead: "invalid_auth"}, "422 unconfirmed", "kept, unconfirmed"},
		"GitHub, behind an allow-list":  {sandbox.IssuedToken{Value: "ghp_", Fenced: true}, "422 refused", "kept, refused"},
		"GitHub, an installation token": {sandbox.IssuedToken{Value: "ghs_"}, "422 unsupported", "kept"},
		"GitHub, a refresh token":       {sandbox.IssuedToken{Value: "ghr_"}, "422 unconfirmed", "kept, unconfirmed"},
		"Hugging Face, never seen live": {sandbox.IssuedToken{Value: "hf_", Dead: "token_revoked"}, "422 unconfirmed", "kept, unconfirmed"},
		"Hugging Face, live":            {sandbox.IssuedToken{Value: "hf_"}, "200 revoked", "deleted, revoked"},
		"GitLab, revoked before":        {sandbox.IssuedToken{Value: "glpat-", Dead: "token_revoked"}, "200 already_revoked", "deleted, revoked"},
		"GitLab, of another instance":   {sandbox.IssuedToken{Value: "glpat-", Dead: "invalid_auth"}, "422 unconfirmed", "kept, unconfirmed"},
	}, func(w world, c row) {
		w.Store(bot, w.Add(c.token))
		w.answers(w.revoke(bot), c.answer)
		w.same(w.State(bot), c.state)
	}, allOn, trust)
}

func TestTheRevocationIsSentWhateverTheFirstProbeGave(t *testing.T) {
	cases(t, map[string]sandbox.Fault{"silence": sandbox.Hang, "an outage": sandbox.Answer(sandbox.Reply{Status: 502})}, func(w world, fault sandbox.Fault) {
		token := w.Token("hf_")
		w.Store(bot, token)
		w.Script("huggingface.test", fault)
		w.answers(w.revoke(bot), "422 unconfirmed")
		w.dead(token)
	}, allOn)
}

func TestThatATokenWasSeenLiveIsRemembered(t *testing.T) {
	cases(t, map[string]func(w world, token string){
		"by verify": func(w world, token string) {
			w.run("verify")
			w.Kill(token, "token_revoked")
			w.answers(w.revoke(bot), "200 revoked")
		},
		"by verify, for a leak": func(w world, token string) {
			w.run("verify")
			w.Kill(token, "token_revoked")
			w.ask(fields{"token": token})
		},
		"by a try that crashed": func(w world, _ string) {
			ctx, crash := context.WithCancel(w.Context())
			w.Script("github.revoke", sandbox.After(crash))
			_, _ = w.Invoke(ctx, trial.Signed("webhook", "msg_1", body))
			time.Sleep(time.Minute)
			w.answers(w.revoke(bot), "200 revoked")
		},
	}, func(w world, play func(world, string)) {
		token := w.Token("ghp_")
		w.Store(bot, token)
		play(w, token)
		w.drain()
		w.same(w.State(bot), "deleted, revoked")
	}, allOn)
}

func TestGitHubsDelayIsWaitedOutGentlyAndCostsOneRequest(t *testing.T) {
	scenario(t, func(w world) {
		w.GitHubDelay = 5 * time.Minute
		w.answers(w.ask(fields{"token": w.Token("ghp_")}), "202 pending")
		w.drain()
		w.contains(fmt.Sprint(w.published(job.TopicResult)), "pending revoked")
		w.same([]any{len(w.Calls("github.revoke")), len(w.Calls("github.test")) <= 10}, []any{1, true})
	}, allOn)
}

func TestTheTokensOfOneBatchGoToGitHubInOneRequest(t *testing.T) {
	scenario(t, func(w world) {
		for n := range 10 {
			w.Store(fmt.Sprint("slack/", n), w.Token("ghp_")+"\n"+w.Token("gho_"), revokeAfter, "2020-01-01")
		}
		w.invoke(`{"action":"sweep"}`)
		w.Hurry()
		w.drain()
		w.same([]int{len(w.Calls("github.revoke")), len(w.Calls("github.revoke")[0].Tokens), len(w.Calls("DeleteSecret"))}, []int{1, 20, 10})
	}, allOn)
}

func TestGitHubsLimitOfRequestsLosesNoToken(t *testing.T) {
	scenario(t, func(w world) {
		var tokens []string
		for range 70 {
			tokens = append(tokens, w.Token("ghp_"))
			w.ask(fields{"token": tokens[len(tokens)-1]})
		}
		w.drain()
		w.dead(tokens...)
		w.same(len(w.Messages(sandbox.DeadLetterName)), 0)
	}, allOn)
}

func TestRevokersOwnGitHubTokenIsProtected(t *testing.T) {
	scenario(t, func(w world) {
		own := w.Token("ghp_")
		w.Store(trial.KeysSecret, trial.JSON(fields{"webhook": trial.Keys["webhook"], "github_token": own}))
		w.Store(bot, own)
		w.contains(w.answers(w.ask(fields{"token": own}), "409 protected").Message, "github_token")
		w.answers(w.revoke(bot), "409 protected")
		w.same(len(w.Calls("github.revoke")), 0)
	}, allOn)
}
