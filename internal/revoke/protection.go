package revoke

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"revoker/internal/flow"
	"revoker/internal/mark"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/store"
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
	holders map[token.Token]string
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
	holders, err := p.cached(ctx)
	if err != nil || !slices.ContainsFunc(among, func(t token.Token) bool { return t.Provider() == p.own.Provider }) {
		return holders, err
	}
	own, err := p.own.Read(ctx)
	holders = maps.Clone(holders)
	for _, t := range own {
		holders[t] = ""
	}
	return holders, err
}

func (p *Protection) cached(ctx context.Context) (map[token.Token]string, error) {
	select {
	case p.lock <- struct{}{}:
		defer func() { <-p.lock }()
	case <-ctx.Done():
		return nil, errors.New("reading them timed out")
	}
	if start := time.Now(); start.Sub(p.read) >= protectionCache {
		holders, err := p.readAll(ctx)
		if err != nil {
			return nil, err
		}
		p.holders, p.read = holders, start
	}
	return p.holders, nil
}

// readAll lists by tag, so its time does not grow with the number of other secrets.
func (p *Protection) readAll(ctx context.Context) (map[token.Token]string, error) {
	var protected []secret.Description
	for d, err := range p.store.InScope(ctx, p.settings, store.Filter{TagKeys: mark.ProtectedKeys()}) {
		if err != nil {
			return nil, err
		}
		if mark.ReadOwnerTags(d).Protected {
			protected = append(protected, d)
		}
	}
	var mutex sync.Mutex
	holders := map[token.Token]string{}
	return holders, flow.Try(protected, func(d secret.Description) error {
		tokens, err := p.Read(ctx, d)
		if err != nil {
			return fmt.Errorf("%s: %w", d.Name, err)
		}
		mutex.Lock()
		defer mutex.Unlock()
		for _, t := range tokens {
			holders[t] = d.Name
		}
		return nil
	})
}

// Read returns the tokens that one protected secret protects.
func (p *Protection) Read(ctx context.Context, d secret.Description) (tokens []token.Token, err error) {
	stages := slices.DeleteFunc([]string{secret.Current, secret.Pending, secret.Previous}, func(stage string) bool {
		return stage != secret.Current && d.Version(stage) == ""
	})
	var mutex sync.Mutex
	err = flow.Try(stages, func(stage string) error {
		value, err := p.store.ReadListed(ctx, d.ARN, stage)
		if err != nil {
			return err
		}
		mutex.Lock()
		defer mutex.Unlock()
		for _, found := range value.Tokens {
			if rules.Protects(found, stage) {
				tokens = append(tokens, found.Token)
			}
		}
		return nil
	})
	return tokens, err
}
