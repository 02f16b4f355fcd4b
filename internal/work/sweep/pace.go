package sweep

import (
	"time"

	"golang.org/x/time/rate"

	"revoker/internal/secret/tags"
)

// Both rates leave room for requests that come meanwhile.
const (
	secretsPerSecond = 45 // Secrets Manager allows 50 tag writes and 50 deletions
	tokensPerMinute  = 48 // Slack allows about 50 calls for each workspace
	tokensAtOnce     = 2
)

// A pacer spreads jobs over time, so that they keep inside the services' rate limits.
type pacer struct {
	start time.Time
	aws   *rate.Limiter
	teams map[string]*rate.Limiter // nil if Slack is not paced
}

// newPacer paces for Slack only if a queue does the waiting. A call has no minutes to spend.
func newPacer(queued bool) *pacer {
	p := &pacer{start: time.Now(), aws: rate.NewLimiter(secretsPerSecond, 1)}
	if queued {
		p.teams = map[string]*rate.Limiter{}
	}
	return p
}

// next returns the delay of a job. Secrets whose team is not known yet may all be of one.
func (p *pacer) next(index tags.Index) time.Duration {
	delay := p.aws.ReserveN(p.start, 1).DelayFrom(p.start)
	if p.teams == nil {
		return delay
	}
	team, tokens := "", max(len(index.Hashes), 1)
	if len(index.Teams) > 0 {
		team = index.Teams[0]
	}
	if index.Fresh && len(index.Hashes) == 0 { // it holds no token, as most do when the scope is a whole account
		tokens = 0
	}
	if p.teams[team] == nil {
		p.teams[team] = rate.NewLimiter(tokensPerMinute/60.0, tokensAtOnce)
	}
	for range tokens {
		delay = max(delay, p.teams[team].ReserveN(p.start, 1).DelayFrom(p.start))
	}
	return delay.Truncate(time.Second)
}
