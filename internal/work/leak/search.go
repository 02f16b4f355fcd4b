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
	"revoker/internal/store"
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
	reached := map[secret.Place]secret.Address{}
	for _, v := range visits {
		p.Found = p.Found || v.Value.found
		p.Unread = p.Unread || v.Value.unread
		if v.Err != nil {
			reached[v.Place] = cmp.Or(v.Value.after, p.AfterIn(v.Place))
		}
	}
	if len(reached) > 0 {
		return job.Attempt{Result: job.Postponed(notFinished, store.Failures(visits)), Progress: p.StoppedAt(reached)}
	}
	return job.Attempt{Result: s.conclude(ctx, p), Progress: p}
}

// isRepeatDue reports whether the places that had nothing are searched once more now, since waiting for the last ones could take days.
func (s search) isRepeatDue(p job.Progress) bool {
	return len(p.Left) > 0 && s.Queued && !p.Found && !p.Searched && time.Since(s.from.Arrived) > listingLag
}

func (s search) visit(ctx context.Context, p job.Progress) []store.Visit[stretch] {
	if s.SecretID != "" {
		done, err := s.through(ctx, []candidate{{arn: s.SecretID}})
		if errors.Is(err, fault.ErrUnlisted) { // its place has been taken off the list since
			return nil
		}
		return []store.Visit[stretch]{{Value: done, Err: err}}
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
