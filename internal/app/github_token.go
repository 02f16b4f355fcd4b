package app

import (
	"context"
	"time"

	"revoker/internal/token"

	"revoker/internal/app/keys"
)

// ownTokens returns the github_token, without which revoker could read no alert.
func (a *App) ownTokens(ctx context.Context) (tokens []token.Token, err error) {
	if a.Keys.Secret == "" {
		return nil, nil
	}
	entries, err := a.Keys.Get(ctx)
	for _, value := range entries[keys.GitHubToken] {
		tokens = append(tokens, a.Settings.Providers.Finder.Token(value))
	}
	return tokens, err
}

func (a *App) gitHubToken(ctx context.Context) (string, error) {
	entries, err := a.Keys.Get(ctx)
	if err == nil && len(entries[keys.GitHubToken]) == 0 { // it may just have been added
		entries, err = a.Keys.Newer(ctx, time.Now())
	}
	if len(entries[keys.GitHubToken]) == 0 {
		return "", err
	}
	return entries[keys.GitHubToken][0], nil
}
