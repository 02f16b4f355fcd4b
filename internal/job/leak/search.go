package leak

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/mark"
	"revoker/internal/secret/store"
	"revoker/internal/token"
)

const (
	// listingLag is how far Secrets Manager's listing may be behind.
	listingLag = 5 * time.Minute
	// searchStep is how many secrets a search reads between two notes of its progress.
	searchStep = 64
)

// A search is one try of a job.Search.
type search struct {
	*Runner
	job.Search
	from  job.Origin
	known map[string]job.Observed
}

// A candidate is a secret that the index does not rule out.
type candidate struct {
	arn    secret.Address
	serves bool // its index names the workspace that is sought
}

// Search reads each secret at most once, however many tokens it looks for. A secret that matches gets a job of its own.
func (r *Runner) Search(ctx context.Context, from job.Origin, j job.Search, p job.Progress) job.Attempt {
	s := search{r, j, from, p.Observed}
	candidates, err := s.candidates(ctx, p.After)
	if err != nil {
		return job.Attempt{Result: job.Postponed("The secrets could not be listed", err), Progress: p}
	}
	done := 0
	for step := range slices.Chunk(candidates, searchStep) {
		requests, err := s.among(ctx, step)
		if err = cmp.Or(err, r.Enqueue(ctx, requests...)); err != nil {
			return job.Attempt{Result: job.Postponed("The search is not finished", err), Progress: p}
		}
		p.After, done = step[len(step)-1].arn, done+len(step)
		for _, req := range requests {
			if _, unread := req.Job.(job.Search); unread {
				p.Unread = true
			} else {
				p.Found = true
			}
		}
		flow.ReportProgress(ctx, done, len(candidates))
	}
	return job.Attempt{Result: s.conclude(ctx, p), Progress: p}
}

func (s search) conclude(ctx context.Context, p job.Progress) job.Result {
	result, news := rules.SearchResult(s.Search, p, s.Settings)
	if !news || !s.Queued || p.Searched {
		return result
	}
	again := s.from.Then(s.Search, job.Progress{Observed: p.Observed, Searched: true})
	again.Delay = listingLag
	if err := s.Enqueue(ctx, again); err != nil {
		return job.Postponed("The search is not finished", err)
	}
	if result.Topic == job.TopicNone || len(s.Tokens) == 0 {
		return job.NothingToDo()
	}
	result.Topic, result.Reasons = job.TopicRetry, []job.Reason{job.Because("No secret under the prefixes (%s) was found to hold the token. "+
		"Listing lags, so the search is repeated in five minutes.", s.Settings.Scope())}
	return result
}

func (s search) candidates(ctx context.Context, after secret.Address) ([]candidate, error) {
	if s.SecretID != "" {
		return []candidate{{arn: s.SecretID}}, nil
	}
	starts := map[string]bool{}
	for _, sought := range s.Tokens {
		starts[mark.HashStart(sought.Hash)] = true
	}
	var list []candidate
	for d, err := range s.Store.InScope(ctx, s.Settings, store.Filter{}) {
		if err != nil {
			return nil, err
		}
		index := mark.ReadIndex(d)
		serves := rules.Serves(index.Teams, index.Enterprises, s.Search)
		mayHold := !index.Complete(s.Settings.Providers.On()) || slices.ContainsFunc(index.Hashes, func(start string) bool { return starts[start] })
		if d.ARN > after && (serves || mayHold) {
			list = append(list, candidate{d.ARN, serves})
		}
	}
	slices.SortFunc(list, func(a, b candidate) int { return cmp.Compare(a.arn, b.arn) })
	return list, nil
}

// among reads the candidates. One that cannot be read gets a search of its own, so that it holds up no other.
func (s search) among(ctx context.Context, candidates []candidate) (requests []job.Request, failure error) {
	var mutex sync.Mutex
	flow.Each(candidates, func(c candidate) {
		next, err := s.inspect(ctx, c)
		mutex.Lock()
		defer mutex.Unlock()
		switch alone := s.Search; {
		case err != nil && (s.SecretID != "" || ctx.Err() != nil):
			failure = err
		case err != nil:
			alone.SecretID = c.arn
			requests = append(requests, s.from.Then(alone, job.Progress{Observed: s.known}))
		case next.Job != nil:
			requests = append(requests, next)
		}
	})
	if failure != nil {
		return nil, failure
	}
	slices.SortFunc(requests, func(a, b job.Request) int { return cmp.Compare(a.Job.Secret(), b.Job.Secret()) })
	return requests, nil
}

// inspect returns the request that cleans up the candidate, or none if it is not what is sought.
func (s search) inspect(ctx context.Context, c candidate) (job.Request, error) {
	hint := s.from.Then(job.Hint{SecretID: c.arn}, job.Progress{})
	if c.serves {
		return hint, nil
	}
	value, err := s.Store.ReadListed(ctx, c.arn, secret.Current)
	switch {
	case err != nil:
		return job.Request{}, err
	case rules.Serves(value.Teams, value.Enterprises, s.Search):
		return hint, nil
	}
	var held []string
	known := map[string]job.Observed{}
	for _, found := range value.Tokens {
		fingerprint := found.Token.Fingerprint()
		// The fingerprint only spares the slow hash: the whole hash decides.
		matches := func(sought job.TokenHash) bool {
			return (sought.Fingerprint == "" || sought.Fingerprint == fingerprint) && sought.Hash == token.SlowHash(found.Token)
		}
		if !slices.Contains(held, fingerprint) && slices.ContainsFunc(s.Tokens, matches) {
			held = append(held, fingerprint)
			if k, ok := s.known[fingerprint]; ok {
				known[fingerprint] = k
			}
		}
	}
	if len(held) == 0 {
		return job.Request{}, nil
	}
	revocation := job.Revoke{SecretID: c.arn, Which: job.Which{Mode: job.Listed, Fingerprints: held}}
	return s.from.Redacted(value.Redact).Then(revocation, job.Progress{Pin: job.Pin{Current: value.Version}, Observed: known}), nil
}
