package template

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider/all"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// recorded returns a function that starts cold each time, and adds its calls to AWS to those under its name.
func recorded(w *trial.Trial, function string, calls map[string][]sandbox.Call) sandbox.Function {
	return func(ctx context.Context, event []byte) ([]byte, error) {
		time.Sleep(time.Second)
		before := len(w.Calls())
		_ = w.Restart()
		answer, err := w.Invoke(ctx, event)
		for _, call := range w.Calls()[before:] {
			if !strings.ContainsAny(call.Name, ". ") {
				calls[function] = append(calls[function], call)
			}
		}
		return answer, err
	}
}

// tour takes each function down every path that makes a new kind of call, and returns its calls to AWS.
func tour(t *testing.T) map[string][]sandbox.Call {
	calls := map[string][]sandbox.Call{}
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)))
		w, err := trial.New(sandbox.New(), map[string]string{"REVOKER_ROTATION_GRACE": "0s", "REVOKER_PROVIDERS": "slack,github"})
		if err != nil {
			t.Fatal(err)
		}
		trial.Samples(w.Sandbox)
		as := func(function string) sandbox.Function { return recorded(w, function, calls) }
		webhook, worker, rotation := as(functions[0]), as(functions[1]), as(functions[2])
		post := func(from, body string) { _, _ = webhook(t.Context(), trial.Signed(from, w.NewID(), body)) }
		revoke := func(name string) { post("webhook", `{"secret_id":"slack/`+name+`","reason":"r","actor":"a"}`) }
		act := func(action string) {
			_, _ = worker(t.Context(), []byte(`{"action":`+action+`}`))
			w.Drain(t.Context(), worker)
		}
		failing := sandbox.Answer(sandbox.SlackError("internal_error"))
		storeMeanwhile := func(name string) {
			w.Script("DeleteSecret", sandbox.Before(func() { w.Store("slack/"+name, w.Token("xoxb-")) }))
		}

		act(`"verify"`)
		w.Kill(w.Value("slack/alerts", "AWSCURRENT"), "invalid_auth")
		act(`"verify"`)
		w.Kill(w.Value("slack/alerts", "AWSCURRENT"), "")
		act(`"verify"`)
		for range 12 {
			revoke("app-env")
		}
		storeMeanwhile("alerts")
		revoke("alerts")
		storeMeanwhile("intern")
		act(`"sweep"`)
		post("github", trial.Alert("created", "acme/site", 7))
		w.Script("GET alert", sandbox.Answer(sandbox.Reply{}))
		post("github", trial.Alert("created", "acme/site", 7))
		post("gitguardian", trial.Incident("new_occurrence", all.Providers.Finder.Token(w.Value("slack/wiki", "AWSCURRENT")).HMSLHash()))
		post("slack", trial.SlackEvent("app_uninstalled", "T0002"))

		w.Store("slack/github", w.Token("ghp_"))
		revoke("github")

		// An end date whose job must wait for longer than SQS can delay it.
		w.Store("slack/late", w.Token("xoxb-"), "revoker:revoke-after", "2020-01-01")
		late := job.Request{Origin: job.Origin{Arrived: time.Now()}, Job: job.EndDate{SecretID: "slack/late", Date: time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)}}
		w.Enqueue(sandbox.QueueName, job.Message{Request: late, NotBefore: time.Now().Add(time.Hour)}.Encode())

		act(`"rotate","secret_id":"slack/rotating"`)
		_ = w.RunRotations(t.Context(), rotation)
		time.Sleep(2 * time.Hour)
		act(`"sweep"`)

		// A rotation that cannot promote its value, while a revocation comes.
		w.Always("UpdateSecretVersionStage", sandbox.Answer(sandbox.Reply{}))
		version := w.BeginRotation("slack/rotating", "")
		_ = w.Rotate(t.Context(), rotation, "slack/rotating", version)
		w.Always("UpdateSecretVersionStage", nil)
		w.Script("auth.revoke", failing, failing, failing, failing, failing, failing, failing, failing)
		revoke("rotating")
		_ = w.Rotate(t.Context(), rotation, "slack/rotating", version)
		w.Drain(t.Context(), worker)

		// A rotation whose secret is caught by a deletion of an older value.
		w.Script("oauth.v2.access", sandbox.After(func() {
			w.Edit("slack/mid-rotation", func(s *sandbox.Secret) { s.Deleted, s.Tags["revoker:deleting"] = time.Now(), "older" })
		}))
		_ = w.Rotate(t.Context(), rotation, "slack/mid-rotation", w.BeginRotation("slack/mid-rotation", ""))

		// One result for people, and so one call at a time.
		_ = w.Set("REVOKER_NOTICE_TOPIC", sandbox.NoticeTopic)
		w.DeliverNotices(t.Context(), w.Invoke, time.Minute)
		w.Enqueue(sandbox.NoticeQueueName, "{}")
		w.DeliverNotices(t.Context(), as(functions[3]), time.Minute)
	})
	return calls
}
