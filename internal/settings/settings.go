// Package settings has the table of every setting, and reads and checks their variables.
package settings

import (
	"errors"
	"slices"
	"strings"
	"time"

	"revoker/internal/provider"
	"revoker/internal/secret"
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
func (s Settings) Hosts() []string {
	var hosts []string
	for name := range s.URLs {
		hosts = append(hosts, s.Host(name))
	}
	return hosts
}

// ProviderAt returns the name of the provider whose host has this id, or "".
func (s Settings) ProviderAt(host string) string {
	for name := range s.URLs {
		if s.Host(name) == host {
			return name
		}
	}
	return ""
}
