package github

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"
	"time"

	"revoker/internal/fault"
	"revoker/internal/provider"
)

// How long to wait when GitHub does not say. It documents only the first.
const (
	limitWait   = time.Minute
	lockOutWait = 5 * time.Minute
	tooManyWait = 10 * time.Minute // a few tries then outlast the hour of the limit, and use little of the next
)

// failure is Reply.Failure with GitHub's limits, most of which come as a 403.
func failure(reply provider.Reply) (answer provider.Answer, failed bool) {
	wait := waitFor(reply.Header)
	forbidden := reply.Status == http.StatusForbidden
	tellsOfLimit := wait > 0 || mentions(reply, "rate limit")
	switch {
	case forbidden && mentions(reply, "login attempts"):
		return provider.Answer{Says: provider.Later, Code: provider.RateLimited, Wait: cmp.Or(wait, lockOutWait)}, true
	case reply.Status == http.StatusTooManyRequests, forbidden && tellsOfLimit:
		return provider.Answer{Says: provider.Later, Code: provider.RateLimited, Wait: cmp.Or(wait, limitWait)}, true
	}
	return reply.Failure()
}

// limitedUser returns the id in "API rate limit exceeded for user ID 1.", which GitHub says only of a token that
// has authenticated. It returns "" for any other reply, such as a rate limit that names the caller's address.
func limitedUser(reply provider.Reply) string {
	limited := reply.Status == http.StatusForbidden || reply.Status == http.StatusTooManyRequests
	before, after, _ := strings.Cut(reply.Text("message"), " exceeded for user ID ")
	if !limited || !strings.HasPrefix(before, "API rate limit") {
		return ""
	}
	return strings.TrimSuffix(after, strings.TrimLeft(after, "0123456789"))
}

// waitFor reads how long a rate limit lasts, or zero if the headers tell of none.
func waitFor(header http.Header) time.Duration {
	if wait := fault.RetryAfter(header); wait > 0 {
		return wait
	}
	if header.Get("X-Ratelimit-Remaining") != "0" {
		return 0
	}
	reset, err := strconv.ParseInt(header.Get("X-Ratelimit-Reset"), 10, 64)
	if err != nil {
		return limitWait
	}
	// No limit lasts over an hour. The extra second is for clocks that differ.
	left := time.Until(time.Unix(reset, 0)).Round(time.Second)
	return min(max(left, 0), time.Hour) + time.Second
}

// mentions looks in an error's message, since GitHub has no codes that tell its 401s or 403s apart.
func mentions(reply provider.Reply, words string) bool {
	return strings.Contains(strings.ToLower(reply.Text("message")), words)
}
