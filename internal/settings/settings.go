// Package settings reads and checks the REVOKER_* variables. docs/settings.md describes each.
package settings

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"revoker/internal/redact"
)

// Settings are the checked values of the variables.
type Settings struct {
	Local              bool // it runs under sam local
	KeysSecret         string
	Prefixes           []string
	Delete             bool // the policy is "delete", not "mark"
	RecoveryDays       int
	TrustInvalidAuth   bool
	QueueURL           string
	EventBus           string
	MetricsNamespace   string
	DryRunSenders      []string
	RotationFunction   string
	RotationGrace      *time.Duration // nil leaves a replaced token to expire
	SignatureTolerance time.Duration
	SlackURL           string // ends in a slash
	GitHubURL          string // ends in a slash
}

const (
	defaultSlackURL = "https://slack.com/api/"
	nameCharacters  = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/_+=.@-"
)

var senders = []string{"webhook", "github", "gitguardian", "slack", "schedule", "cli"}

// Load reads the settings. Its error names every variable that is wrong.
func Load(getenv func(string) string) (Settings, error) {
	r := &reader{getenv: getenv}
	r.local = r.boolean("AWS_SAM_LOCAL")
	s := Settings{
		Local:              r.local,
		KeysSecret:         r.text("REVOKER_KEYS_SECRET", ""),
		Prefixes:           r.list("REVOKER_PREFIXES", "slack/", "beginnings of secret names, with no wildcard", IsName),
		Delete:             r.policy("REVOKER_ON_REVOKED"),
		RecoveryDays:       r.days("REVOKER_RECOVERY_DAYS"),
		TrustInvalidAuth:   r.boolean("REVOKER_TRUST_INVALID_AUTH"),
		QueueURL:           r.queue("REVOKER_QUEUE_URL"),
		EventBus:           r.text("REVOKER_EVENT_BUS", ""),
		MetricsNamespace:   r.text("REVOKER_METRICS_NAMESPACE", "revoker"),
		DryRunSenders:      r.list("REVOKER_DRY_RUN_SENDERS", "", "any of "+strings.Join(senders, ", "), isSender),
		RotationFunction:   r.function("REVOKER_ROTATION_FUNCTION"),
		RotationGrace:      r.duration("REVOKER_ROTATION_GRACE"),
		SignatureTolerance: r.tolerance("REVOKER_SIGNATURE_TOLERANCE"),
		SlackURL:           r.url("REVOKER_SLACK_URL", defaultSlackURL),
		GitHubURL:          r.url("REVOKER_GITHUB_URL", "https://api.github.com"),
	}
	r.keepTrialsApart(s.SlackURL)
	return s, errors.Join(r.errs...)
}

// IsName reports whether text has only the characters of a secret's name.
func IsName(text string) bool { return text != "" && strings.Trim(text, nameCharacters) == "" }

func isSender(name string) bool { return slices.Contains(senders, name) }

// A reader collects errors, so that one start names every wrong value.
type reader struct {
	getenv func(string) string
	local  bool
	errs   []error
}

// keepTrialsApart stops a stand-in for Slack, which calls any token dead, from getting real secrets deleted.
func (r *reader) keepTrialsApart(slackURL string) {
	ownAWS := r.text("AWS_ENDPOINT_URL", "") != ""
	live := r.boolean("REVOKER_LOCAL_LIVE")
	switch {
	case strings.HasPrefix(slackURL, "http:") && !ownAWS:
		r.errs = append(r.errs, errors.New("REVOKER_SLACK_URL is not https, so this is a trial: set AWS_ENDPOINT_URL too, to keep it from real secrets"))
	case r.local && !live && (!ownAWS || slackURL == defaultSlackURL):
		r.errs = append(r.errs, errors.New("sam local passes on real credentials: point REVOKER_SLACK_URL and AWS_ENDPOINT_URL at the sandbox, or set REVOKER_LOCAL_LIVE=true"))
	}
}

func (r *reader) wrong(name, want string) {
	r.errs = append(r.errs, fmt.Errorf("%s is %q: it must be %s", name, redact.Prose(r.getenv(name)), want))
}

func (r *reader) text(name, fallback string) string {
	if text := strings.TrimSpace(r.getenv(name)); text != "" {
		return text
	}
	return fallback
}

func (r *reader) boolean(name string) bool {
	value, err := strconv.ParseBool(strings.ToLower(r.text(name, "false")))
	if err != nil {
		r.wrong(name, "true or false")
	}
	return value
}

func (r *reader) policy(name string) bool {
	policy := strings.ToLower(r.text(name, "delete"))
	if policy != "delete" && policy != "mark" {
		r.wrong(name, "delete or mark")
	}
	return policy == "delete"
}

func (r *reader) days(name string) int {
	days, err := strconv.Atoi(r.text(name, "7"))
	if err != nil || days < 7 || days > 30 {
		r.wrong(name, "a number from 7 to 30")
	}
	return days
}

func (r *reader) list(name, fallback, want string, valid func(string) bool) []string {
	var items []string
	for item := range strings.SplitSeq(r.text(name, fallback), ",") {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	if len(items) == 0 && fallback != "" || slices.ContainsFunc(items, func(item string) bool { return !valid(item) }) {
		r.wrong(name, "a comma-separated list of "+want)
	}
	return items
}

func (r *reader) duration(name string) *time.Duration {
	if r.text(name, "") == "" {
		return nil
	}
	value, err := time.ParseDuration(r.text(name, ""))
	if err != nil || value < 0 {
		r.wrong(name, "a duration with a unit, such as 30s, 5m or 1h")
		return nil
	}
	return &value
}

func (r *reader) tolerance(name string) time.Duration {
	value := r.duration(name)
	if value == nil {
		return 5 * time.Minute
	}
	if *value == 0 || *value > time.Hour && !r.local {
		r.wrong(name, "more than 0s and at most 1h")
	}
	return *value
}

func (r *reader) function(name string) string {
	arn := r.text(name, "")
	if arn != "" && (!strings.HasPrefix(arn, "arn:") || !strings.Contains(arn, ":function:")) {
		r.wrong(name, "the ARN of a Lambda function")
	}
	return arn
}

func (r *reader) queue(name string) string {
	text := r.text(name, "")
	if text != "" && !strings.HasPrefix(text, "https://") && !strings.HasPrefix(text, "http://") {
		r.wrong(name, "the URL of an SQS queue")
	}
	return text
}

func (r *reader) url(name, fallback string) string {
	u, err := url.Parse(r.text(name, fallback))
	if err != nil || u.Host == "" || u.User != nil || u.RawQuery != "" || u.Fragment != "" ||
		u.Scheme != "https" && (u.Scheme != "http" || !r.local && !IsLoopback(u.Hostname())) {
		// The value is left out, since a URL may hold a password.
		r.errs = append(r.errs, fmt.Errorf("%s must be an https URL (http only on loopback) with no user or query", name))
		return fallback
	}
	return strings.TrimRight(u.String(), "/") + "/"
}

// IsLoopback reports whether host names this machine.
func IsLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}
