package handler_test

import (
	"testing"
	"time"

	"revoker/internal/sandbox"
)

func TestALongWaitIsHonouredAndKeepsAProofsProgress(t *testing.T) {
	for _, wait := range []time.Duration{15*time.Minute + time.Second, time.Hour, 11 * time.Hour} {
		scenario(t, func(w world) {
			w.GitHubDelay = 0
			token := w.Token("ghp_")
			w.Enqueue(sandbox.QueueName, `{"format":1,"task":"leak","id":"m","arrived":"2027-01-15T12:00:00Z","token":"`+token+`"}`)
			// Only the first try can see the token live, and no tag holds that.
			w.Script("github.test", nil, sandbox.Answer(sandbox.RateLimited(wait)))
			w.drain()
			tests := w.Calls("github.test")
			w.same(tests[2].At.Sub(tests[1].At), wait)
			w.contains(w.Printed(), `"outcome":"revoked"`)
		}, allOn)
	}
}
