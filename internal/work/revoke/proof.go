package revoke

import (
	"context"
	"time"

	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/rules"
)

const (
	// timeToProbe keeps a silent first probe from holding up the revocation.
	timeToProbe = 2 * time.Second
	// firstProofAfter gives an accepted revocation a moment to take effect.
	firstProofAfter = 500 * time.Millisecond
	// Each proof is a refused call, and many of those in a short time can lock the caller out.
	proofsAtOnce, proofEvery = 10, 200 * time.Millisecond
	// longestTurn is how long a proof waits for its turn before it is left to the next try.
	longestTurn = 5 * time.Second
)

// TestFirst tests the tokens whose provider accepts any revocation unseen, since only one that was seen live can be proved dead.
// For a token whose revocation an earlier try got accepted, this test is the proof.
func (p *Providers) TestFirst(ctx context.Context, ts rules.TokenStates, bulk job.Bulk) rules.TokenStates {
	short, cancel := context.WithTimeout(ctx, timeToProbe)
	defer cancel()
	needsProof := func(t rules.TokenState) bool {
		_, wasTested := bulk.Answers[t.Value]
		return t.Issuer.NeedsProof && !wasTested
	}
	return ts.Updated(flow.Map(ts.ToAsk().Where(needsProof), func(t rules.TokenState) rules.TokenState {
		if t.Heard.Has(provider.Accepted) && t.Value.Testable() {
			return p.judge(t, p.prove(ctx, t))
		}
		return p.judge(t, p.test(short, t))
	}))
}

// testAgain gets the proof for the tokens whose revocation has just been accepted.
func (p *Providers) testAgain(ctx context.Context, ts rules.TokenStates) rules.TokenStates {
	toProve := ts.Where(rules.WorthTestingAgain)
	if len(toProve) == 0 {
		return ts
	}
	flow.Sleep(ctx, firstProofAfter)
	return ts.Updated(flow.Map(toProve, func(t rules.TokenState) rules.TokenState {
		return p.judge(t, p.prove(ctx, t))
	}))
}

// prove is a test at a gentle pace. If its turn is too far off, it is left to the next try.
func (p *Providers) prove(ctx context.Context, t rules.TokenState) provider.Answer {
	turn := p.pace[t.Provider].Reserve()
	wait := turn.Delay()
	if wait > longestTurn || !flow.Sleep(ctx, wait) {
		turn.Cancel()
		return provider.Answer{Says: provider.Later, Code: job.AwaitingProof, Wait: wait}
	}
	return p.clients[t.Provider].Test(ctx, t.Value)
}

// test is a test that is expected to pass. One that does not takes a turn of the proofs', which slows those after it.
func (p *Providers) test(ctx context.Context, t rules.TokenState) provider.Answer {
	if !t.Value.Testable() {
		return provider.Answer{Says: provider.NoTest}
	}
	answer := p.clients[t.Provider].Test(ctx, t.Value)
	if answer.Says == provider.Unknown {
		_ = p.pace[t.Provider].Wait(ctx) // the answer stands, even if there is no time to wait
	}
	return answer
}
