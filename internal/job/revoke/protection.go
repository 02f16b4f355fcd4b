package revoke

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"revoker/internal/flow"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/mark"
	"revoker/internal/secret/store"
	"revoker/internal/settings"
	"revoker/internal/token"
)

const protectionCache = time.Minute

// Protection knows the tokens that must never be revoked. It is safe for concurrent use.
type Protection struct {
	settings settings.Settings
	store    *store.Store
	own      OwnTokens

	lock    chan struct{} // a mutex that a deadline can give up on
	read    time.Time
	secrets []protectedSecret
}

type protectedSecret struct {
	name   string
	arn    secret.Address
	tokens []token.Token
}

// OwnTokens are those that revoker itself works with.
type OwnTokens struct {
	Provider string
	Read     func(context.Context) ([]token.Token, error)
}

// NewProtection makes no call.
func NewProtection(set settings.Settings, secrets *store.Store, own OwnTokens) *Protection {
	return &Protection{settings: set, store: secrets, own: own, lock: make(chan struct{}, 1)}
}

// Tokens returns the tokens in protected secrets, at most a minute old, each with its secret's name. It fails if one cannot be read.
// If a token among these could be revoker's own, it adds revoker's own, with no name.
func (p *Protection) Tokens(ctx context.Context, among []token.Token) (map[token.Token]string, error) {
	return p.TokensOutside(ctx, "", among)
}

// TokensOutside is Tokens without the secret that has this ARN, whose own tags the caller has just read.
func (p *Protection) TokensOutside(ctx context.Context, arn secret.Address, among []token.Token) (map[token.Token]string, error) {
	secrets, err := p.cached(ctx)
	if err != nil {
		return nil, err
	}
	holders := map[token.Token]string{}
	for _, protected := range secrets {
		if protected.arn == arn {
			continue
		}
		for _, t := range protected.tokens {
			holders[t] = protected.name
		}
	}
	if !slices.ContainsFunc(among, func(t token.Token) bool { return t.Provider() == p.own.Provider }) {
		return holders, nil
	}
	own, err := p.own.Read(ctx)
	for _, t := range own {
		holders[t] = ""
	}
	return holders, err
}

// Refresh reads the protected secrets if what is known of them is too old.
func (p *Protection) Refresh(ctx context.Context) error {
	_, err := p.cached(ctx)
	return err
}

func (p *Protection) cached(ctx context.Context) ([]protectedSecret, error) {
	select {
	case p.lock <- struct{}{}:
		defer func() { <-p.lock }()
	case <-ctx.Done():
		return nil, errors.New("reading them timed out")
	}
	start := time.Now()
	if start.Sub(p.read) < protectionCache {
		return p.secrets, nil
	}
	secrets, err := p.readAll(ctx)
	if err != nil {
		return nil, err
	}
	p.secrets = secrets
	p.read = start
	return secrets, nil
}

// readAll lists by tag, so its time does not grow with the number of other secrets.
func (p *Protection) readAll(ctx context.Context) ([]protectedSecret, error) {
	var protected []secret.Description
	for d, err := range p.store.InScope(ctx, p.settings, store.Filter{TagKeys: mark.ProtectedKeys()}) {
		if err != nil {
			return nil, err
		}
		if mark.ReadOwnerTags(d).Protected {
			protected = append(protected, d)
		}
	}
	return flow.TryMap(protected, func(d secret.Description) (protectedSecret, error) {
		tokens, err := p.Read(ctx, d)
		if err != nil {
			return protectedSecret{}, fmt.Errorf("%s: %w", d.Name, err)
		}
		return protectedSecret{d.Name, d.ARN, tokens}, nil
	})
}

// Read returns the tokens that one protected secret protects.
func (p *Protection) Read(ctx context.Context, d secret.Description) ([]token.Token, error) {
	stages := slices.DeleteFunc([]string{secret.Current, secret.Pending, secret.Previous}, func(stage string) bool {
		return stage != secret.Current && d.Version(stage) == ""
	})
	lists, err := flow.TryMap(stages, func(stage string) ([]token.Token, error) {
		value, err := p.store.ReadListed(ctx, d.ARN, stage)
		return rules.ProtectedIn(value, stage), err
	})
	return slices.Concat(lists...), err
}
