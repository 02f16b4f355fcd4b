package leak

import (
	"cmp"
	"context"
	"slices"

	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/store"
	"revoker/internal/token"
)

// A candidate is a secret that the index does not rule out.
type candidate struct {
	arn    secret.Address
	serves bool // its index names the workspace that is sought
}

func (s search) candidates(ctx context.Context, at secret.Place, after secret.Address) ([]candidate, error) {
	starts := map[string]bool{}
	for _, sought := range s.Tokens {
		starts[tags.HashStart(sought.Hash)] = true
	}
	var list []candidate
	for d, err := range s.Store.InScope(ctx, s.Settings, store.Filter{Place: at}) {
		if err != nil {
			return nil, err
		}
		index := tags.ReadIndex(d)
		serves := rules.Serves(index.Teams, index.Enterprises, s.Search)
		isListed := slices.ContainsFunc(index.Hashes, func(start string) bool { return starts[start] })
		mayHold := isListed || !index.Complete(s.Settings.Providers.On())
		if d.ARN > after && (serves || mayHold) {
			list = append(list, candidate{d.ARN, serves})
		}
	}
	slices.SortFunc(list, func(a, b candidate) int { return cmp.Compare(a.arn, b.arn) })
	return list, nil
}

// among reads the candidates. One that cannot be read gets a search of its own, so that it holds up no other.
func (s search) among(ctx context.Context, candidates []candidate) ([]job.Request, error) {
	requests, err := flow.TryMap(candidates, func(c candidate) (job.Request, error) {
		next, err := s.inspect(ctx, c)
		if err == nil || s.SecretID != "" || ctx.Err() != nil {
			return next, err
		}
		alone := s.Search
		alone.SecretID = c.arn
		return s.from.Then(alone, job.Progress{Observed: s.known}), nil
	})
	return slices.DeleteFunc(requests, func(req job.Request) bool { return req.Job == nil }), err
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
