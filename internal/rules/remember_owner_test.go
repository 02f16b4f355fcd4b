package rules_test

import (
	"testing"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/rules"
)

func TestTheNextTryKeepsTheOwnerThatAFirstTestLearned(t *testing.T) {
	owner := provider.Identity{User: "deploybot", UserID: "42"}
	tested := rules.TokenState{
		TokenResult: job.TokenResult{Fingerprint: "0123456789ab", Identity: owner},
		Heard:       provider.Observations{{Host: "api.github.com", Says: provider.Live}},
	}
	next := rules.Remember(job.Progress{}, rules.TokenStates{tested})
	same(t, "owner", next.Observed[tested.Fingerprint].Identity, owner)
}
