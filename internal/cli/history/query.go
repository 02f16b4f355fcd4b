package history

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"revoker/internal/cli/session"
	"revoker/internal/engine/report"
	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/slice"
	"revoker/internal/token/redact"
)

// A query says which records are wanted. An empty field matches any.
type query struct {
	name         string       // of a secret
	place, home  secret.Place // the secret's, if its ARN was given, and the stack's
	since, until time.Time
	user         string
	fingerprint  string
	outcome      job.Outcome
	all          bool // also the routine ones
}

var outcomes = append(job.Outcomes(),
	report.RunSucceeded, report.RunFailed, report.RunDeclined, report.RunInterrupted, report.RunUnfinished)

var (
	// Slack's ids, GitHub's and GitLab's numbers, and Hugging Face's hex digits.
	userIDShape = regexp.MustCompile(`^(?:[UW][A-Z0-9]{2,20}|\d{1,20}|[0-9A-F]{24})$`)
	bareDate    = regexp.MustCompile(`^\d{4}[-/]\d\d?[-/]\d\d?$`)
)

// query checks the flags. No error repeats a value, since it may be a token.
func (c *historyCommand) query(name string, now time.Time) (query, error) {
	typedUser := strings.Trim(c.user, " \t\r\n<@>")
	q := query{
		name: name, all: c.all, user: strings.ToUpper(typedUser),
		fingerprint: strings.ToLower(strings.TrimSpace(c.token)), outcome: job.Outcome(strings.ToLower(strings.TrimSpace(c.outcome))),
	}
	var sinceOK, untilOK bool
	q.since, sinceOK = parseSince(c.since, now)
	q.until, untilOK = parseUntil(c.until, now)
	isUserID := userIDShape.MatchString(q.user) && session.IsSlackID(typedUser)
	const takesTime = "takes a time span such as 90m, 12h or 7d, or a date with the year first"
	switch {
	case !sinceOK:
		return q, session.Usage("--since %s", takesTime)
	case c.until != "" && !untilOK:
		return q, session.Usage("--until %s", takesTime)
	case c.until != "" && !q.until.After(q.since):
		return q, session.Usage("--until must be later than --since, which is 30 days ago unless you give it")
	case redact.Text(c.token) != c.token:
		return q, session.Usage("--token takes a fingerprint, but this is a token, and it is now in your shell's history; " +
			"to see its fingerprint, run `revoker leak --dry-run` and paste it")
	case c.token != "" && !session.IsFingerprint(q.fingerprint):
		return q, session.Usage("--token takes a fingerprint: the 12 hex digits that revoker prints for a token")
	case c.user != "" && !isUserID:
		return q, session.Usage("--user takes an ID such as U012AB3CD, or another provider's user_id, not a name")
	case c.outcome != "" && !slices.Contains(outcomes, q.outcome):
		words := slice.Map(outcomes, func(outcome job.Outcome) string { return string(outcome) })
		return q, session.Usage("--outcome takes one of these: %s", strings.Join(words, ", "))
	}
	return q, nil
}

// parseSince reads a time span before now, or a date.
func parseSince(text string, now time.Time) (time.Time, bool) {
	text = strings.TrimSpace(text)
	for unit, days := range map[string]int{"d": 1, "w": 7} {
		n, err := strconv.Atoi(strings.TrimSuffix(text, unit))
		if err == nil && n > 0 && strings.HasSuffix(text, unit) {
			return now.AddDate(0, 0, -n*days), true
		}
	}
	span, err := time.ParseDuration(text)
	if err == nil && span > 0 {
		return now.Add(-span), true
	}
	return tags.ParseDate(text)
}

// parseUntil is parseSince, but a date with no time includes that day.
func parseUntil(text string, now time.Time) (time.Time, bool) {
	until, ok := parseSince(text, now)
	if ok && bareDate.MatchString(strings.TrimSpace(text)) {
		until = until.AddDate(0, 0, 1)
	}
	return until, ok
}

// narrow returns the records that the query asks for. A run is among them if one of its results is.
func (q query) narrow(records []record) (wanted []record) {
	requests := map[string]bool{}
	for _, r := range records {
		if r.Run == nil && q.isAbout(r) {
			requests[r.RequestID] = true
		}
	}
	for _, r := range records {
		isAbout := q.isAbout(r) || r.Run != nil && requests[r.RequestID]
		if !q.admits(r) || !isAbout && !q.mayBeAbout(r) {
			continue
		}
		r.MayMatch = !isAbout
		wanted = append(wanted, r)
	}
	return wanted
}

// admits goes by a record's time and kind.
func (q query) admits(r record) bool {
	if !q.until.IsZero() && !r.Time.Before(q.until) {
		return false
	}
	if q.outcome != "" {
		return r.Outcome == q.outcome && (q.all || r.Topic != job.TopicRetry && !r.IsProbe())
	}
	routine := r.Topic == job.TopicRetry || r.Topic == job.TopicFinding || r.Topic == job.TopicRun
	return q.all || !routine && !r.IsProbe()
}

func (q query) isAbout(r record) bool { return q.namesSecret(r) && q.namesToken(r) }

// mayBeAbout reports whether what is asked for may be in the part of a list that the record leaves out.
func (q query) mayBeAbout(r record) bool {
	lacksTokens := r.TokensOmitted > 0 || r.Run != nil && r.Run.Omitted["tokens"] > 0
	lacksSecrets := r.Run != nil && r.Run.Omitted["secrets"]+r.Run.Omitted["arguments"] > 0
	return (q.namesSecret(r) || lacksSecrets) && (q.namesToken(r) || lacksTokens)
}

func (q query) namesSecret(r record) bool {
	ids := []string{r.SecretID}
	if r.Run != nil {
		ids = slices.Concat(r.Run.Question.Secrets, r.Run.Secrets)
	}
	return q.name == "" || slices.ContainsFunc(ids, q.isSecret)
}

func (q query) isSecret(id string) bool {
	address := secret.Address(strings.TrimSpace(id))
	isInPlace := !q.place.IsNamed() || q.place == cmp.Or(address.Place(), q.home)
	return isInPlace && address.Name() == q.name
}

func (q query) namesToken(r record) bool {
	askedAboutUser := r.Run != nil && q.user != "" && r.Run.Question.User == q.user
	if q.fingerprint == "" && (q.user == "" || askedAboutUser) {
		return true
	}
	return slices.ContainsFunc(r.tokens(), func(t report.OwnedToken) bool {
		isUsers := q.user == "" || strings.EqualFold(t.UserID, q.user)
		return isUsers && (q.fingerprint == "" || t.Fingerprint == q.fingerprint)
	})
}

// countOwnerless counts the results that --user leaves out only because a token's owner is not known.
func (q query) countOwnerless(records []record) int {
	anyone := q
	anyone.user = ""
	return slice.Count(records, func(r record) bool {
		return slices.ContainsFunc(r.Tokens, isOwnerless) && q.admits(r) && anyone.isAbout(r) && !q.mayBeAbout(r)
	})
}

func isOwnerless(t job.TokenResult) bool { return t.UserID == "" && t.Status != job.StatusIgnored }
