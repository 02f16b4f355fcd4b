package handler_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

func TestRotationWritesOnlyOverTheRotatingToken(t *testing.T) {
	scenario(t, func(w world) {
		token := w.Token("xoxb-")
		access, refresh := w.Pair("xoxp-")
		w.Store(bot, trial.JSON(fields{"SLACK_TOKEN": token, "SLACK_CONFIG_TOKEN": access, "SLACK_REFRESH_TOKEN": refresh}), "revoker:client", "config")
		w.same(w.rotate(), nil)
		now := decode[map[string]string](w, w.Value(bot, "AWSCURRENT"))
		w.same([]string{now["SLACK_TOKEN"], now["SLACK_CONFIG_TOKEN"], now["SLACK_REFRESH_TOKEN"]}, append([]string{token}, w.renewed()...))
	})
}

func TestRotationSpendsNothingThatItCouldNotWriteBack(t *testing.T) {
	type row struct {
		value func(w world, access, refresh string) string
		says  string
	}
	cases(t, map[string]row{
		"two that could own it": {func(w world, access, refresh string) string {
			other, _ := w.Pair("xoxp-")
			return trial.JSON(fields{"one": access, "two": other, "renewal": refresh})
		}, `["one" "renewal" "two"]`},
		"inside base64":  {func(_ world, access, refresh string) string { return inBase64(pairValue(access, refresh)) }, "base64"},
		"half in base64": {func(_ world, access, refresh string) string { return pairValue(inBase64(access), refresh) }, "base64"},
		"a bot's token":  {func(w world, _, refresh string) string { return pairValue(w.Token("xoxb-"), refresh) }, "no configuration token"},
	}, func(w world, c row) {
		access, refresh := w.Pair("xoxp-")
		w.Store(bot, c.value(w, access, refresh), "revoker:client", "config")
		w.contains(fmt.Sprint(w.rotate()), c.says)
		w.same([]any{len(w.Calls("tooling.tokens.rotate")), w.published(job.TopicRotation)}, []any{0, []string{bot + " rotation_failed"}})
	})
}

func TestATokenOfAnotherKindThanSlackGivesIsNotReplaced(t *testing.T) {
	scenario(t, func(w world) {
		token := w.Token("xoxb-")
		_, refresh := w.Pair("xoxp-")
		w.Store(bot, trial.Rotating(token, refresh))
		w.same(w.rotate(), nil)
		w.same([]any{w.tokensOf(bot), w.last().Outcome}, []any{[]string{token, w.renewed()[1]}, job.PartlyRotated})
	})
}

func TestARefreshWhoseAnswerIsLostIsRepeatedWithinTheGrace(t *testing.T) {
	cases(t, map[string]sandbox.Fault{"dropped": sandbox.Lose, "an error": slackSays("internal_error"), "it hangs": sandbox.Hang}, func(w world, fault sandbox.Fault) {
		_, spent := w.storedPair()
		w.Script("oauth.v2.access", fault)
		w.same(w.rotate(), nil)
		time.Sleep(w.RefreshGrace)
		w.dead(spent)
		w.live(w.tokensOf(bot)...)
	})
}

func TestAPKCEAppRotatesWithItsClientIDAlone(t *testing.T) {
	scenario(t, func(w world) {
		access, refresh := w.Pair("xoxb-")
		w.Store(bot, trial.JSON(fields{"access_token": access, "refresh_token": refresh, "client_id": sandbox.PKCEClientID}))
		w.same([]any{w.rotate(), w.tokensOf(bot)}, []any{nil, w.renewed()})
	})
}

func TestAWSPENDINGIsLeftToSecretsManager(t *testing.T) {
	scenario(t, func(w world) {
		w.storedPair()
		w.same(w.rotate(), nil)
		for _, call := range w.Calls("UpdateSecretVersionStage") {
			w.same(call.Input.VersionStage, "AWSCURRENT")
		}
	})
	// A value that is stored meanwhile makes Secrets Manager abandon the rotation, and call no further step.
	for _, call := range []string{"oauth.v2.access", "PutSecretValue"} {
		scenario(t, func(w world) {
			w.storedPair()
			w.Script(call, sandbox.Before(func() { w.stored(bot) }))
			version := w.BeginRotation(bot, "")
			w.same(w.Step(w.Context(), w.Invoke, bot, version, "createSecret"), nil)
			w.same(w.Secret(bot).Stages["AWSPENDING"], "")
			w.contains(w.Value(bot, version), w.renewed()...)

			w.answers(w.revoke(bot), "200 revoked")
			w.same(w.renewed(), []string{})
		})
	}
}

func TestASecretThatNamesAnOldStacksFunctionIsReportedAndTakenBack(t *testing.T) {
	scenario(t, func(w world) {
		w.storedPair()
		w.same(w.rotate(), nil)
		w.Edit(bot, func(s *sandbox.Secret) {
			s.Rotation.Function = strings.Replace(sandbox.RotationFunction, ":rotation", ":old", 1)
		})
		time.Sleep(time.Hour)
		w.run("sweep")
		w.same(w.published(job.TopicFinding), []string{bot + " rotation_overdue"})

		w.contains(w.invoke(`{"action":"rotate","secret_id":"slack/bot"}`), "rotation_started", "this stack's rotation function")
		w.same([]any{w.RunRotations(w.Context(), w.Invoke), w.Secret(bot).Rotation.Function}, []any{nil, sandbox.RotationFunction})
		w.run("sweep")
		w.same(len(w.published(job.TopicFinding)), 1)
	})
}
