package rules_test

import (
	"fmt"
	"testing"

	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
)

func TestATaskHasWaitedIfItsRequestHas(t *testing.T) {
	for _, want := range []bool{false, true} {
		same(t, fmt.Sprint(want), rules.NewTask(job.Request{Job: job.EndGrace{}, Waited: want}, whole).Waited, want)
	}
}

func TestAnOlderTokenHasItsStageOrElseItsVersion(t *testing.T) {
	var got []string
	for _, one := range rules.EveryToken(stored("$bot1", "$bot2", "$bot3"), "slack") {
		got = append(got, one.Stage+one.Version)
	}
	same(t, "newest first", got, []string{"", secret.Previous, "v1"})
}

func TestTokensAreSortedByProvider(t *testing.T) {
	var got []string
	for _, ts := range (rules.TokenStates{tokenNamed("bot1"), tokenNamed("gh"), tokenNamed("bot2")}).ByProvider() {
		got = append(got, names(ts))
	}
	same(t, "lists", got, []string{"bot1 bot2", "gh"})
}
