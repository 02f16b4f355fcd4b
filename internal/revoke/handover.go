package revoke

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"revoker/internal/flow"
)

// leave puts an unfinished request into the queue, or else makes the result an error.
func (e *Engine) leave(ctx context.Context, req Request, result *Result) {
	ctx, cancel := flow.KeepBack(ctx, timeToReport)
	defer cancel()
	readsAnswer := req.Sender == FromWebhook || req.Sender == FromSchedule || req.Sender == FromCLI
	deniedAtOnce := result.Denied && req.Task == TaskSecret && result.Tokens == nil
	switch {
	case readsAnswer && (req.DryRun || deniedAtOnce): // an error now serves the caller better than a retry
	case e.Queue == nil:
		result.say("There is no queue to finish it: send the request again.")
	default:
		req.Told = true
		err := e.Queue.Send(ctx, Job{req, result.Wait})
		if err == nil {
			result.say("It is queued, and will be tried again.")
			return
		}
		result.say("It could not be queued (" + err.Error() + "): send the request again.")
	}
	if result.Error = ErrorNotQueued; result.Denied {
		result.Error = ErrorDenied
	}
	if result.Outcome == Pending {
		result.Outcome = Failed
	}
	if result.Secret == Queued {
		result.Secret = Untouched
	}
}

// Hand gives jobs to the queue. With no queue it carries them out now, each after its delay.
func (e *Engine) Hand(ctx context.Context, jobs ...Job) error {
	for i := range jobs {
		jobs[i].Request = e.Admit(jobs[i].Request)
	}
	if e.Queue != nil {
		return e.Queue.Send(ctx, jobs...)
	}
	var failed atomic.Int64
	start := time.Now()
	slices.SortStableFunc(jobs, func(a, b Job) int { return cmp.Compare(a.Delay, b.Delay) })
	flow.Each(jobs, func(job Job) {
		if !flow.Sleep(ctx, job.Delay-time.Since(start)) || e.Accept(ctx, job.Request).Error != "" {
			failed.Add(1)
		}
	})
	if failed.Load() > 0 {
		return fmt.Errorf("%d of %d jobs did not finish, and there is no queue", failed.Load(), len(jobs))
	}
	return nil
}
