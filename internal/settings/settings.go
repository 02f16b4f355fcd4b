// Package settings has the table of every setting, and reads and checks their variables.
package settings

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/slice"
	"revoker/internal/token/redact"
)

// Settings are the checked values of the variables.
type Settings struct {
	Local              bool // it runs under sam local
	KeysSecret         secret.Address
	Prefixes           []string
	Delete             bool // the policy is "delete", not "mark"
	RecoveryDays       int
	TrustInvalidAuth   bool
	QueueURL           string
	EventBus           string
	NoticeTopic        string // set only for the function that gathers results for people
	MetricsNamespace   string
	DryRunSenders      []string
	RotationFunction   string
	RotationGrace      *time.Duration // nil leaves a replaced token until the next rotation ends it
	SignatureTolerance time.Duration
	Places             Places
	Providers          provider.Set
	URLs               map[string]string // of every provider's API, by its name; each ends in a slash
}

// nameCharacters are those that a person may put in a name.
const nameCharacters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/_+=.@-"

var senders = []string{"webhook", "github", "gitguardian", "slack", "schedule", "cli"}

// Load reads the settings. Its error names every variable that is wrong.
func Load(getenv func(string) string, known provider.Set) (Settings, error) {
	r := &reader{getenv: getenv}
	r.local = r.boolean(SAMLocal)
	s := Settings{
		Local:              r.local,
		KeysSecret:         secret.Address(r.text(KeysSecret)),
		Prefixes:           r.items(Prefixes, "beginnings of secret names, in which * stands for any characters", isPrefix),
		Delete:             r.policy(OnRevoked),
		RecoveryDays:       r.days(RecoveryDays),
		TrustInvalidAuth:   r.boolean(TrustInvalidAuth),
		QueueURL:           r.queue(QueueURL),
		EventBus:           r.text(EventBus),
		NoticeTopic:        r.arn(NoticeTopic, ":sns:", "an SNS topic"),
		MetricsNamespace:   r.text(MetricsNamespace),
		DryRunSenders:      r.items(DryRunSenders, "any of "+strings.Join(senders, ", "), isSender),
		RotationFunction:   r.arn(RotationFunction, ":function:", "a Lambda function"),
		RotationGrace:      r.duration(RotationGrace),
		SignatureTolerance: r.tolerance(SignatureTolerance),
		Places:             r.places(),
		Providers:          r.providers(known),
		URLs:               map[string]string{},
	}
	for _, p := range known.All {
		s.URLs[p.Name] = r.url(URL(p))
	}
	r.keepTrialsApart(s)
	return s, errors.Join(r.errs...)
}

// IsName reports whether text has only the characters of a secret's name. AWS's services also use ! and #.
func IsName(text string) bool { return consistsOf(text, nameCharacters+"!#") }

// IsPlainName is IsName for what no service has named, such as a role.
func IsPlainName(text string) bool { return consistsOf(text, nameCharacters) }

func isPrefix(text string) bool { return IsName(strings.ReplaceAll(text, "*", "-")) }

func isSender(name string) bool { return slices.Contains(senders, name) }

// Host returns the id of the host that is asked about a provider's tokens.
func (s Settings) Host(name string) string { return provider.HostID(name, s.URLs[name]) }

// Hosts returns the ids of every provider's host, whether the provider is on or not.
func (s Settings) Hosts() []string { return slice.Map(slices.Collect(maps.Keys(s.URLs)), s.Host) }

// ProviderAt returns the name of the provider whose host has this id, or "".
func (s Settings) ProviderAt(host string) string {
	for name := range s.URLs {
		if s.Host(name) == host {
			return name
		}
	}
	return ""
}

// A reader collects errors, so that one start names every wrong value.
type reader struct {
	getenv func(string) string
	local  bool
	errs   []error
}

// keepTrialsApart stops a stand-in for a provider, which may call any token dead, from getting real secrets deleted.
// It also keeps sam local, which passes on the developer's real credentials, from revoking real tokens by accident.
func (r *reader) keepTrialsApart(s Settings) {
	ownAWS := r.text(AWSEndpoint) != ""
	live := r.boolean(LocalLive)
	for _, name := range s.Providers.On() {
		p := s.Providers.Named(name)
		isReal := strings.TrimRight(s.URLs[name], "/") == strings.TrimRight(p.URL, "/")
		inSandbox := ownAWS && !isReal
		switch {
		case strings.HasPrefix(s.URLs[name], "http:") && !ownAWS:
			r.fail("%s is not https, so this is a trial: set AWS_ENDPOINT_URL too, to keep it from real secrets", URL(p).Variable)
		case r.local && !live && !inSandbox:
			r.fail("sam local passes on real credentials: point %s and AWS_ENDPOINT_URL at the sandbox, or set REVOKER_LOCAL_LIVE=true",
				URL(p).Variable)
		}
	}
}

func (r *reader) providers(known provider.Set) provider.Set {
	isKnown := func(item string) bool { return known.Named(strings.ToLower(item)) != nil }
	given := r.items(Providers, "any of "+strings.Join(known.Names(), ", "), isKnown)
	return known.Only(slice.Map(given, strings.ToLower)...)
}

func (r *reader) fail(format string, args ...any) {
	r.errs = append(r.errs, fmt.Errorf(format, args...))
}

func (r *reader) wrong(s Setting, want string) {
	r.fail("%s is %q: it must be %s", s.Variable, redact.Prose(r.getenv(s.Variable)), want)
}

func (r *reader) text(s Setting) string {
	return cmp.Or(strings.TrimSpace(r.getenv(s.Variable)), s.Default)
}

func (r *reader) boolean(s Setting) bool {
	value, err := strconv.ParseBool(strings.ToLower(r.text(s)))
	if err != nil {
		r.wrong(s, "true or false")
	}
	return value
}

func (r *reader) policy(s Setting) bool {
	policy := strings.ToLower(r.text(s))
	if policy != "delete" && policy != "mark" {
		r.wrong(s, "delete or mark")
	}
	return policy == "delete"
}

func (r *reader) days(s Setting) int {
	days, err := strconv.Atoi(r.text(s))
	if err != nil || days < 7 || days > 30 {
		r.wrong(s, "a number from 7 to 30")
	}
	return days
}

func (r *reader) items(s Setting, want string, valid func(string) bool) []string {
	var items []string
	for item := range strings.SplitSeq(r.text(s), ",") {
		item = strings.TrimSpace(item)
		if item != "" {
			items = append(items, item)
		}
	}
	isMissing := len(items) == 0 && s.Default != ""
	hasInvalid := slices.ContainsFunc(items, func(item string) bool { return !valid(item) })
	if isMissing || hasInvalid {
		r.wrong(s, "a comma-separated list of "+want)
	}
	return items
}

func (r *reader) duration(s Setting) *time.Duration {
	if r.text(s) == "" {
		return nil
	}
	value, err := time.ParseDuration(r.text(s))
	if err != nil || value < 0 {
		r.wrong(s, "a duration with a unit, such as 30s, 5m or 1h")
		return nil
	}
	return &value
}

func (r *reader) tolerance(s Setting) time.Duration {
	value := r.duration(s)
	if value == nil {
		return 0
	}
	tooLong := *value > time.Hour && !r.local
	if *value == 0 || tooLong {
		r.wrong(s, "more than 0s and at most 1h")
	}
	return *value
}

// arn reads the ARN of something whose ARNs all have this part.
func (r *reader) arn(s Setting, part, of string) string {
	arn := r.text(s)
	isRight := strings.HasPrefix(arn, "arn:") && strings.Contains(arn, part)
	if arn != "" && !isRight {
		r.wrong(s, "the ARN of "+of)
	}
	return arn
}

func (r *reader) queue(s Setting) string {
	text := r.text(s)
	if text != "" && !strings.HasPrefix(text, "https://") && !strings.HasPrefix(text, "http://") {
		r.wrong(s, "the URL of an SQS queue")
	}
	return text
}

func (r *reader) url(s Setting) string {
	u, err := url.Parse(r.text(s))
	if err != nil || !r.mayCall(u) {
		// The value is left out, since a URL may hold a password.
		r.fail("%s must be an https URL (http only on loopback) with no user or query", s.Variable)
		return strings.TrimRight(s.Default, "/") + "/"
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
