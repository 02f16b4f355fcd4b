//go:build e2e

package pastbugs

var bugs = []bug{
	{
		name: "a request that waited goes by when a version was stored",
		is:   "readsDisagree || t.Waited && !isUnchangedSince(s.Description, t.Arrived)",
		was:  "readsDisagree",
		seed: 24, breaks: "3: .* no request was about it|1: ",
	},
	{
		name: "a stale description is taken for the current value",
		is:   "return readsDisagree || t.Waited",
		was:  "return readsDisagree && false || t.Waited",
		seed: 126, breaks: "3: .* no request was about it|1: ",
	},
	{
		name: "a key leaves the access token that rotation replaced",
		is:   "sel.Tokens = append(sel.Tokens, replacedAccess(s, t, sel.Tokens)...)",
		was:  "_ = replacedAccess",
		seed: 4, breaks: "1: .* kind key",
	},
	{
		name: "a pair that a person replaced counts as used up",
		is:   "t.Spent = t.Spent || s.wasRenewed(pair, version)",
		was:  "t.Spent = t.Spent || s.wasRenewed(pair, version) || s.wasReplaced(pair, version)",
		seed: 63, breaks: "[12]: .*xoxe-",
	},
	{
		name: "a replica's webhook-id is not recorded",
		is:   "if mayWrite && holder.HasListedPrimary() {",
		was:  "if false {",
		seed: 48, breaks: "4: .* to the primary",
	},
	{
		name: "a webhook-id waits for the reads",
		is:   "first := r.describe(ctx, t)\n\tfirst, waitForRecord",
		was:  "first := r.describe(ctx, t)\n\tprotected.Wait()\n\tfirst, waitForRecord",
		seed: 1, breaks: "4: .* waited with its webhook-id",
	},
	{
		name: "the first sweep fills the table without a place that was throttled",
		is:   "const longestWait = 5 * time.Minute",
		was:  "const longestWait = 0",
		seed: 703, breaks: "3: .* though it is protected",
	},
	{
		name: "a sweep drops a protection on a stale description",
		is:   " && !c.mayBeNewerThan(now.lastChanged):",
		was:  ":",
		seed: 495, breaks: "3: .* though it is protected",
	},
	{
		name: "a protected value that cannot be read goes unsaid",
		is:   "result.wasListed && len(result.Unreadable) == 0",
		was:  "result.wasListed",
		seed: 109, breaks: "doubt: .* no result names that place|3: .* though it is protected",
	},
	{
		name: "an end date that has begun is never queued again",
		is:   "return s.Queued && !hasBegun && s.Now.Before(tags.QueuedUntil(d, date).Add(queueMargin))",
		was:  "return s.Queued && (hasBegun || s.Now.Before(tags.QueuedUntil(d, date).Add(queueMargin)))",
		seed: 440, breaks: "4: the end date",
	},
	{
		name: "a token that a batch has sent is in no result",
		is:   "rules.WithSent(a.runByKind(ctx, req), req.Progress)",
		was:  "rules.WithSent(a.runByKind(ctx, req), job.Progress{})",
		seed: 80, breaks: "truth: ",
	},
	{
		name: "a provider that is turned off before the first try is passed over",
		is:   " || s.wouldHaveSelected(item, t))",
		was:  ")",
		seed: 189, breaks: "1: ",
	},
	{
		name: "one host's word counts at another",
		is:   "heard, memory := t.Heard.From(host), t.Memory.From(host)",
		was:  "heard, memory := t.Heard.From(host), t.Memory",
		seed: 46, breaks: "[12]: ",
	},
	{
		name: "a token that may be live in an older version does not keep the secret",
		is:   "older := v.Others.Without(TokenState.isHarmless)",
		was:  "older := TokenStates{}",
		seed: 8, breaks: "2: the secret is deleted",
	},
	{
		name: "a pair that a rotation makes meanwhile escapes",
		is:   "return hasNewStep || mayStillStore",
		was:  "return hasNewStep && mayStillStore && false",
		seed: 319, breaks: "[12]: .*xoxe",
	},
	{
		name: "a rejected read of a protected secret counts as its absence",
		is:   "if d.Deleted || errors.Is(describeErr, fault.ErrNotFound) {",
		was:  "if true || d.Deleted || errors.Is(describeErr, fault.ErrNotFound) {",
		seed: 36, breaks: "3: .* though it is protected",
	},
	{
		name: "a value that is stored after the request is revoked",
		is:   "if storedSince(s.StoredAt(version), s.firstArrival(t), s.Now) {\n\t\treturn false",
		was:  "if false {\n\t\treturn false",
		seed: 65, breaks: "3: .* no request was about it",
	},
}
