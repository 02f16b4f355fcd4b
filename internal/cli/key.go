package cli

import (
	"context"
	"fmt"
	"os"
	"strings"

	"revoker/internal/token/charset"
)

const keyVariable = "REVOKER_SIGNING_KEY"

// signingKey never comes from an argument, where it would land in shell history.
func (s *session) signingKey(ctx context.Context, file, from string) (string, error) {
	if err := s.readStack(ctx); err != nil {
		return "", err
	}
	switch {
	case file != "":
		data, err := os.ReadFile(file)
		text, _ := charset.Decode(data)
		return strings.TrimSpace(text), err
	case strings.TrimSpace(s.variable(keyVariable)) != "":
		return strings.TrimSpace(s.variable(keyVariable)), nil
	case s.getenv("REVOKER_KEYS_SECRET") == "":
		return "", usage("no signing key: set %s, or give --key-file, --stack or --keys-secret", keyVariable)
	}
	a, err := s.connect(ctx)
	if err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	keys, err := a.Keys.Get(ctx)
	if err != nil {
		return "", err
	}
	if len(keys[from]) == 0 {
		return "", fmt.Errorf("the keys secret has no %s key", from)
	}
	return keys[from][0], nil
}
