package rotate

import (
	"context"
	"errors"
	"fmt"
	"time"

	"revoker/internal/flow"
	"revoker/internal/provider"
	"revoker/internal/secret/tags"
	"revoker/internal/token"
)

var errOrphaned = errors.New("the secret was deleted during the rotation")

// revokeOrphans revokes new pairs that no secret holds, which would otherwise live on with no handle.
func (k *keeper) revokeOrphans(ctx context.Context) error {
	if tags.ReadOwnerTags(k.described).Protected {
		return fmt.Errorf("%w; it is protected, so the new pair was not revoked", errOrphaned)
	}
	var problems []string
	for _, r := range k.renewals {
		for _, t := range []token.Token{r.Refresh, r.Access} {
			answer := k.revoke(ctx, t)
			if answer.Says != provider.Revoked && answer.Says != provider.Dead {
				problems = append(problems, fmt.Sprintf("%s (%s)", t, answer.Code))
			}
		}
	}
	if len(problems) > 0 {
		return fmt.Errorf("%w, and these new tokens could not be revoked, so reinstall or remove the app: %v", errOrphaned, problems)
	}
	return fmt.Errorf("%w, so the new pair was revoked", errOrphaned)
}

// revoke asks until Slack gives a final answer, or the time is up.
func (k *keeper) revoke(ctx context.Context, t token.Token) provider.Answer {
	for {
		answer := k.Slack.Revoke(ctx, []token.Token{t})
		if answer.Says != provider.Later {
			return answer
		}
		if !flow.Sleep(ctx, max(answer.Wait, 500*time.Millisecond)) {
			return answer
		}
	}
}
