package settings

import (
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"revoker/internal/provider"
	"revoker/internal/token/redact"
)

// A reader collects errors, so that one start names every wrong value.
type reader struct {
	getenv func(string) string
	local  bool
	errs   []error
}

// keepTrialsApart stops a stand-in for a provider, which may call any token dead, from getting real secrets deleted.
// It also keeps sam local, which passes on the developer's real credentials, from revoking real tokens by accident.
func (r *reader) keepTrialsApart(s Settings) {
	ownAWS := r.text("AWS_ENDPOINT_URL", "") != ""
	live := r.boolean("REVOKER_LOCAL_LIVE")
	for _, name := range s.Providers.On() {
		isReal := strings.TrimRight(s.URLs[name], "/") == strings.TrimRight(s.Providers.Named(name).URL, "/")
		inSandbox := ownAWS && !isReal
		switch {
		case strings.HasPrefix(s.URLs[name], "http:") && !ownAWS:
			r.fail("%s is not https, so this is a trial: set AWS_ENDPOINT_URL too, to keep it from real secrets", URLVariable(name))
		case r.local && !live && !inSandbox:
			r.fail("sam local passes on real credentials: point %s and AWS_ENDPOINT_URL at the sandbox, or set REVOKER_LOCAL_LIVE=true",
				URLVariable(name))
		}
	}
}

func (r *reader) prefixes(name string) []string {
	return r.items(name, "slack/", "beginnings of secret names, in which * stands for any characters", isPrefix)
}

func (r *reader) providers(name string, known provider.Set) provider.Set {
	isKnown := func(item string) bool { return known.Named(strings.ToLower(item)) != nil }
	given := r.items(name, known.All[0].Name, "any of "+strings.Join(known.Names(), ", "), isKnown)
	for i, item := range given {
		given[i] = strings.ToLower(item)
	}
	return known.Only(given...)
}

func (r *reader) fail(format string, args ...any) {
	r.errs = append(r.errs, fmt.Errorf(format, args...))
}

func (r *reader) wrong(name, want string) {
	r.fail("%s is %q: it must be %s", name, redact.Prose(r.getenv(name)), want)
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

func (r *reader) items(name, fallback, want string, valid func(string) bool) []string {
	var items []string
	for item := range strings.SplitSeq(r.text(name, fallback), ",") {
		item = strings.TrimSpace(item)
		if item != "" {
			items = append(items, item)
		}
	}
	isMissing := len(items) == 0 && fallback != ""
	hasInvalid := slices.ContainsFunc(items, func(item string) bool { return !valid(item) })
	if isMissing || hasInvalid {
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
	tooLong := *value > time.Hour && !r.local
	if *value == 0 || tooLong {
		r.wrong(name, "more than 0s and at most 1h")
	}
	return *value
}

func (r *reader) function(name string) string {
	arn := r.text(name, "")
	isFunction := strings.HasPrefix(arn, "arn:") && strings.Contains(arn, ":function:")
	if arn != "" && !isFunction {
		r.wrong(name, "the ARN of a Lambda function")
	}
	return arn
}

func (r *reader) topic(name string) string {
	arn := r.text(name, "")
	isTopic := strings.HasPrefix(arn, "arn:") && strings.Contains(arn, ":sns:")
	if arn != "" && !isTopic {
		r.wrong(name, "the ARN of an SNS topic")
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
	if err != nil || !r.mayCall(u) {
		// The value is left out, since a URL may hold a password.
		r.fail("%s must be an https URL (http only on loopback) with no user or query", name)
		return strings.TrimRight(fallback, "/") + "/"
	}
	return strings.TrimRight(u.String(), "/") + "/"
}

// mayCall reports whether tokens may be sent to an API at this URL.
func (r *reader) mayCall(u *url.URL) bool {
	hasExtras := u.User != nil || u.RawQuery != "" || u.Fragment != ""
	if u.Host == "" || hasExtras {
		return false
	}
	if u.Scheme == "http" {
		return r.local || IsLoopback(u.Hostname())
	}
	return u.Scheme == "https"
}

// IsLoopback reports whether host names this machine.
func IsLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}
