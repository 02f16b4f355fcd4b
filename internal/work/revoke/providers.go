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
	byProvider := map[string][]token.Token{}
	seen := map[token.Token]bool{}
	for _, t := range tokens {
		if !seen[t] {
			byProvider[t.Provider()] = append(byProvider[t.Provider()], t)
		}
		seen[t] = true
	}
	answers := map[token.Token]provider.Answer{}
	for _, theirs := range byProvider {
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
	var results []provider.Answer
	if issuer.FewRequests { // one at a time
		for _, chunk := range chunks {
			results = append(results, client.Revoke(ctx, chunk))
		}
	} else {
		results = flow.Map(chunks, func(chunk []token.Token) provider.Answer { return client.Revoke(ctx, chunk) })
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
