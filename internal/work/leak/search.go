package leak

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/store"
	"revoker/internal/token"
)

const (
	// listingLag is how far Secrets Manager's listing may be behind.
	listingLag = 5 * time.Minute
	// searchStep is how many secrets a search reads between two notes of its progress.
	searchStep = 64
)

const notFinished = "The search is not finished"

// A search is one try of a job.Search.
type search struct {
	*Runner
	job.Search
	from  job.Origin
	known map[string]job.Observed
}

// A stretch is how far one try has got in one place.
type stretch struct {
	after         secret.Address
	found, unread bool
}

// Search reads each secret at most once, however many tokens it looks for. A secret that matches gets a job of its own.
// A place that fails holds up no other, and is all that the next try searches.
func (r *Runner) Search(ctx context.Context, req job.Request, j job.Search) job.Attempt {
	p := req.Progress
	s := search{Runner: r, Search: j, from: req.Origin, known: p.Observed}
	if s.isRepeatDue(p) {
		p = job.Progress{Reported: p.Reported, Observed: p.Observed, Searched: true}
	}
	visits := s.visit(ctx, p)
	for _, v := range visits.Made {
		p.Found = p.Found || v.Value.found
		p.Unread = p.Unread || v.Value.unread
	}
	if err := visits.Failure(); err != nil {
		return job.Attempt{Result: job.Postponed(notFinished, err), Progress: stoppedAt(p, visits)}
	}
	return job.Attempt{Result: s.conclude(ctx, p), Progress: p}
}

// isRepeatDue reports whether the places that had nothing are searched once more now, since waiting for the last ones could take days.
func (s search) isRepeatDue(p job.Progress) bool {
	waitsForPlaces := len(p.Left) > 0 && s.Queued
	hasListingCaughtUp := time.Since(s.from.Arrived) > listingLag
	return waitsForPlaces && hasListingCaughtUp && !p.Found && !p.Searched
}

// stoppedAt returns the progress of a search that goes on only where it has failed.
func stoppedAt(p job.Progress, visits store.Visits[stretch]) job.Progress {
	reached := map[secret.Place]secret.Address{}
	for _, v := range visits.Made {
		reached[v.Place] = cmp.Or(v.Value.after, p.AfterIn(v.Place))
		if visits.Err != nil { // this is the only place
			p.After = reached[v.Place]
		}
	}
	p.Left = nil
	for _, area := range slices.SortedFunc(slices.Values(visits.Failed.Areas()), secret.Area.Compare) {
		p.Left = append(p.Left, job.Stop{Place: area.Stored(), After: reached[area.Place]})
	}
	return p
}

func (s search) visit(ctx context.Context, p job.Progress) store.Visits[stretch] {
	if s.SecretID != "" {
		done, err := s.through(ctx, []candidate{{arn: s.SecretID}})
		if errors.Is(err, fault.ErrUnlisted) { // its place has been taken off the list since
			return store.Visits[stretch]{}
		}
		return store.Visits[stretch]{Made: []store.Visit[stretch]{{Value: done}}, Err: err}
	}
	return store.Again(ctx, s.Store.Places, p.LeftPlaces(), func(ctx context.Context, at secret.Place) (stretch, error) {
		candidates, err := s.candidates(ctx, at, p.AfterIn(at))
		if err != nil {
			return stretch{}, err
		}
		return s.through(ctx, candidates)
	})
}

// through reads the candidates, and hands on a job for each that matches.
func (s search) through(ctx context.Context, candidates []candidate) (stretch, error) {
	var done stretch
	count := 0
	for step := range slices.Chunk(candidates, searchStep) {
		requests, err := s.among(ctx, step)
		if err == nil {
			err = s.Enqueue(ctx, requests...)
		}
		if err != nil {
			return done, err
		}
		done.after = step[len(step)-1].arn
		for _, next := range requests {
			_, isUnread := next.Job.(job.Search)
			done.unread = done.unread || isUnread
			done.found = done.found || !isUnread
		}
		count += len(step)
		flow.ReportProgress(ctx, count, len(candidates))
	}
	return done, nil
}

func (s search) conclude(ctx context.Context, p job.Progress) job.Result {
	result, news := rules.SearchResult(s.Search, s.from, p, s.Settings)
	if !news || !s.Queued || p.Searched {
		return result
	}
	again := s.from.Then(s.Search, job.Progress{Observed: p.Observed, Searched: true})
	again.Delay = listingLag
	if err := s.Enqueue(ctx, again); err != nil {
		return job.Postponed(notFinished, err)
	}
	if result.Topic == job.TopicNone || len(s.Tokens) == 0 {
		return job.NothingToDo()
	}
	result.Topic = job.TopicRetry
	result.Reasons = []job.Reason{job.Because("No secret under the prefixes (%s) was found to hold the token. "+
		"Listing lags, so the search is repeated in five minutes.", s.Settings.Scope())}
	return result
}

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
	check := s.from.Then(job.CheckAfterEvent{SecretID: c.arn}, job.Progress{})
	if c.serves {
		return check, nil
	}
	value, err := s.Store.ReadListed(ctx, c.arn, secret.Current)
	switch {
	case err != nil:
		return job.Request{}, err
	case rules.Serves(value.Teams, value.Enterprises, s.Search):
		return check, nil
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
