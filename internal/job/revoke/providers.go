package revoke

import (
	"context"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"revoker/internal/batch"
	"revoker/internal/flow"
	"revoker/internal/provider"
	"revoker/internal/rules"
	"revoker/internal/settings"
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
	return ts.Updated(flow.Map(ts.ToAsk(), func(t rules.TokenState) rules.TokenState {
		return p.judge(t, p.test(ctx, t))
	}))
}

// Revoke returns the tokens of one provider with a verdict for each that is not settled. Call TestFirst before it.
func (p *Providers) Revoke(ctx context.Context, ts rules.TokenStates) rules.TokenStates {
	var toSend, outOfReach rules.TokenStates
	for _, t := range ts.ToAsk() {
		switch {
		case !t.Value.Revocable():
			outOfReach = append(outOfReach, p.judge(t, provider.Answer{Says: provider.NoRevocation}))
		case !t.Issuer.NeedsProof, rules.MustSend(t, p.settings, time.Now()):
			toSend = append(toSend, t)
		}
	}
	sent := p.send(ctx, toSend)
	return ts.Updated(outOfReach).Updated(p.testAgain(ctx, sent))
}

// send makes as few requests as the tokens' provider allows, and gives each token its answer.
func (p *Providers) send(ctx context.Context, ts rules.TokenStates) rules.TokenStates {
	if len(ts) == 0 {
		return nil
	}
	issuer := ts[0].Issuer
	chunks := slices.Collect(slices.Chunk(ts, max(issuer.PerRequest, 1)))
	if !issuer.FewRequests {
		return slices.Concat(flow.Map(chunks, func(chunk rules.TokenStates) rules.TokenStates {
			return p.judgeAll(chunk, p.clients[issuer.Name].Revoke(ctx, chunk.Values()))
		})...)
	}
	var sent rules.TokenStates
	for _, chunk := range chunks {
		answer := batch.Join(ctx, issuer.Name, issuer.PerRequest, chunk.Values(), p.clients[issuer.Name].Revoke)
		sent = append(sent, p.judgeAll(chunk, answer)...)
	}
	return sent
}

func (p *Providers) judge(t rules.TokenState, answer provider.Answer) rules.TokenState {
	return rules.Judge(t, answer, p.settings, time.Now())
}

func (p *Providers) judgeAll(ts rules.TokenStates, answer provider.Answer) (judged rules.TokenStates) {
	for _, t := range ts {
		judged = append(judged, p.judge(t, answer))
	}
	return judged
}
