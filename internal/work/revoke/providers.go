package revoke

import (
	"context"
	"maps"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/rules"
	"revoker/internal/settings"
	"revoker/internal/slice"
	"revoker/internal/token"
)

// Providers asks the providers that are on about tokens. A token goes only to its own.
type Providers struct {
	settings settings.Settings
	clients  map[string]provider.Client
	pace     map[string]*rate.Limiter
}

// NewProviders takes a client for each provider that is on.
func NewProviders(set settings.Settings, clients map[string]provider.Client) *Providers {
	p := &Providers{set, clients, map[string]*rate.Limiter{}}
	for name := range clients {
		p.pace[name] = rate.NewLimiter(rate.Inf, 0)
		if set.Providers.Named(name).FewRequests {
			p.pace[name] = rate.NewLimiter(rate.Every(proofEvery), proofsAtOnce)
		}
	}
	return p
}

// Client returns the client of a provider that is on.
func (p *Providers) Client(name string) provider.Client { return p.clients[name] }

// Test returns the tokens with a verdict for each that is not settled. It changes nothing at the provider.
func (p *Providers) Test(ctx context.Context, ts rules.TokenStates) rules.TokenStates {
	tested := flow.Map(ts.ToAsk(), func(t rules.TokenState) rules.TokenState {
		return p.judge(t, p.test(ctx, t))
	})
	return rules.Compare(ts.Updated(tested), p.settings)
}

// Revoke returns the tokens of one provider with a verdict for each that is not settled, or else held back for the bulk.
// Call TestFirst before it.
func (p *Providers) Revoke(ctx context.Context, ts rules.TokenStates, bulk job.Bulk) rules.TokenStates {
	var toSend, answered rules.TokenStates
	for _, t := range ts.ToAsk() {
		answer, isAnswered := bulk.Answers[t.Value]
		switch {
		case !t.Value.Revocable():
			answered = append(answered, p.judge(t, provider.Answer{Says: provider.NoRevocation}))
		case isAnswered:
			answered = append(answered, p.judge(t, answer))
		case t.Issuer.NeedsProof && !rules.MustSend(t, p.settings, time.Now()):
			continue
		case t.Issuer.FewRequests && bulk.Collect:
			t.Unsent = true
			answered = append(answered, t)
		default:
			toSend = append(toSend, t)
		}
	}
	answers := p.send(ctx, toSend.Values())
	for _, t := range toSend {
		answered = append(answered, p.judge(t, answers[t.Value]))
	}
	return ts.Updated(p.testAgain(ctx, answered))
}

// RevokeInBulk sends the tokens that the jobs of one batch have held back, and returns the answer for each.
func (p *Providers) RevokeInBulk(ctx context.Context, tokens []token.Token) map[token.Token]provider.Answer {
	answers := map[token.Token]provider.Answer{}
	for _, theirs := range slice.GroupBy(slice.UniqueBy(tokens, token.Token.Reveal), token.Token.Provider) {
		maps.Copy(answers, p.sendShared(ctx, theirs))
	}
	return answers
}

// sendShared is send for the tokens of several jobs. A panic becomes their answer, so that it fails no other job of the batch.
func (p *Providers) sendShared(ctx context.Context, tokens []token.Token) (answers map[token.Token]provider.Answer) {
	err := flow.Catch(func() { answers = p.send(ctx, tokens) })
	if err == nil {
		return answers
	}
	answers = map[token.Token]provider.Answer{}
	for _, t := range tokens {
		answers[t] = provider.Answer{Says: provider.Later, Code: "internal_error", Cause: "panic: " + err.Error()}
	}
	return answers
}

// send revokes tokens of one provider in as few requests as it allows, and returns the answer for each.
func (p *Providers) send(ctx context.Context, tokens []token.Token) map[token.Token]provider.Answer {
	if len(tokens) == 0 {
		return nil
	}
	issuer := p.settings.Providers.Named(tokens[0].Provider())
	client := p.clients[issuer.Name]
	chunks := slices.Collect(slices.Chunk(tokens, max(issuer.PerRequest, 1)))
	revoke := func(chunk []token.Token) provider.Answer { return client.Revoke(ctx, chunk) }
	var results []provider.Answer
	if issuer.FewRequests { // one at a time
		results = slice.Map(chunks, revoke)
	} else {
		results = flow.Map(chunks, revoke)
	}
	answers := map[token.Token]provider.Answer{}
	for i, chunk := range chunks {
		for _, t := range chunk {
			answers[t] = results[i]
		}
	}
	return answers
}

func (p *Providers) judge(t rules.TokenState, answer provider.Answer) rules.TokenState {
	return rules.Judge(t, answer, p.settings, time.Now())
}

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
