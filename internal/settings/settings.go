// Package settings reads and checks the REVOKER_* variables. docs/settings.md describes each.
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

const nameCharacters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/_+=.@-"

var senders = []string{"webhook", "github", "gitguardian", "slack", "schedule", "cli"}

// Load reads the settings. Its error names every variable that is wrong.
func Load(getenv func(string) string, known provider.Set) (Settings, error) {
	r := &reader{getenv: getenv}
	r.local = r.boolean("AWS_SAM_LOCAL")
	s := Settings{
		Local:              r.local,
		KeysSecret:         secret.Address(r.text("REVOKER_KEYS_SECRET", "")),
		Prefixes:           r.prefixes("REVOKER_PREFIXES"),
		Delete:             r.policy("REVOKER_ON_REVOKED"),
		RecoveryDays:       r.days("REVOKER_RECOVERY_DAYS"),
		TrustInvalidAuth:   r.boolean("REVOKER_TRUST_INVALID_AUTH"),
		QueueURL:           r.queue("REVOKER_QUEUE_URL"),
		EventBus:           r.text("REVOKER_EVENT_BUS", ""),
		NoticeTopic:        r.topic("REVOKER_NOTICE_TOPIC"),
		MetricsNamespace:   r.text("REVOKER_METRICS_NAMESPACE", "revoker"),
		DryRunSenders:      r.items("REVOKER_DRY_RUN_SENDERS", "", "any of "+strings.Join(senders, ", "), isSender),
		RotationFunction:   r.function("REVOKER_ROTATION_FUNCTION"),
		RotationGrace:      r.duration("REVOKER_ROTATION_GRACE"),
		SignatureTolerance: r.tolerance("REVOKER_SIGNATURE_TOLERANCE"),
		Places:             r.places(),
		Providers:          r.providers("REVOKER_PROVIDERS", known),
		URLs:               map[string]string{},
	}
	for _, p := range known.All {
		s.URLs[p.Name] = r.url(URLVariable(p.Name), p.URL)
	}
	r.keepTrialsApart(s)
	return s, errors.Join(r.errs...)
}

// IsName reports whether text has only the characters of a secret's name.
func IsName(text string) bool { return text != "" && strings.Trim(text, nameCharacters) == "" }

// URLVariable returns the name of the variable that has a provider's URL.
func URLVariable(provider string) string { return "REVOKER_" + strings.ToUpper(provider) + "_URL" }

func isPrefix(text string) bool { return IsName(strings.ReplaceAll(text, "*", "-")) }

func isSender(name string) bool { return slices.Contains(senders, name) }
