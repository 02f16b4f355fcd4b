package handler_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"revoker/internal/trial"
)

func TestEverySampleEventDoesWhatItSays(t *testing.T) {
	samples := [][4]string{ // the file, a part of the answer, and a secret with its state afterwards
		{"action-verify", `"jobs":16`, "slack/uninstalled", "kept, dead"},
		{"dry-run", "dry_run", "slack/alerts", "kept"},
		{"revoke", "revoked", "slack/acme", "deleted, revoked"},
		{"leak", "revoked", "slack/ci", "deleted, revoked"},
		{"github", "resolved", "slack/site", "deleted, revoked"},
		{"gitguardian", "202", "slack/wiki", "deleted, revoked"},
		{"slack", "202", "slack/uninstalled", "deleted, revoked"},
		{"queue", `"batchItemFailures":[]`, "slack/queued", "deleted, revoked"},
		{"action-revoke", "revoked", "slack/nightly", "deleted, revoked"},
		{"action-revoke-previous", "revoked", "slack/replaced", "kept"},
		{"action-rotate", "rotation_started", "slack/rotating", "kept"},
		{"action-sweep", `"jobs":1`, "slack/intern", "deleted, revoked"},
		{"scheduled", `"jobs":0`, "slack/contractor", "kept"},
		{"rotation-1-create", "null", "slack/mid-rotation", "kept"},
		{"rotation-2-set", "null", "slack/mid-rotation", "kept"},
		{"rotation-3-test", "null", "slack/mid-rotation", "kept"},
		{"rotation-4-finish", "null", "slack/mid-rotation", "kept"},
	}
	scenario(t, func(w world) {
		files, _ := filepath.Glob("../events/*.json")
		w.same(len(files), len(samples)+1) // with env.json
		trial.Samples(w.Sandbox)
		for _, sample := range samples {
			w.contains(w.invoke(read(t, sample[0])), sample[1])
			w.drain()
			w.same(sample[0]+": "+w.State(sample[2]), sample[0]+": "+sample[3])
		}
		w.same(w.tokensOf("slack/mid-rotation"), w.renewed())
	}, localSettings(t)...)
}

func read(tb testing.TB, name string) string {
	tb.Helper()
	data, err := os.ReadFile("../events/" + name + ".json")
	if err != nil {
		tb.Fatal(err)
	}
	return string(data)
}

// localSettings returns those that sam local gives the function.
func localSettings(t *testing.T) []string {
	settings := []string{"AWS_SAM_LOCAL=true"}
	for name, value := range decode[struct{ Parameters map[string]string }](world{T: t}, read(t, "env")).Parameters {
		if strings.HasSuffix(name, "_URL") && !strings.Contains(value, trial.Address) {
			t.Errorf("%s is not the sandbox's", name)
		}
		settings = append(settings, name+"="+value)
	}
	return settings
}

func FuzzAnEventNeverPanicsNorPrintsAToken(f *testing.F) {
	files, _ := filepath.Glob("../events/*.json")
	for _, file := range files {
		f.Add(read(f, strings.TrimSuffix(filepath.Base(file), ".json")))
	}
	f.Add(`{"httpMethod":"POST","path":"/v1/revoke","body":null,"headers":null}`)
	f.Add(`{"action":"revoke","secret_id":"slack/ci","reason":"xoxb-sandbox-leaked-in-a-log"}`)
	f.Fuzz(func(t *testing.T, event string) {
		scenario(t, func(w world) {
			w.Store("slack/ci", w.Token("xoxb-"))
			if answer := w.invoke(event); strings.Contains(answer, "panic") || strings.Contains(w.Printed(), "xoxb-sandbox-leaked-in-a-log") {
				t.Fatal(w.Printed())
			}
		}, localSettings(t)...)
	})
}
