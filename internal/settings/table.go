package settings

import (
	"slices"
	"strings"

	"revoker/internal/provider"
	"revoker/internal/slice"
)

// A Setting is one row of the table of settings. Tests hold template.yaml and docs/reference.md against it.
type Setting struct {
	Variable  string
	Flag      string // of the command line, which wins over the variable
	Parameter string // of the template, which sets the variable from it
	Output    string // of the stack, if the template sets the variable itself
	Default   string
	Help      string // for the flag; the word in backquotes names its value
	Traits    Trait
}

// A Trait is something that several settings have in common.
type Trait int

// The traits.
const (
	// IsSwitch is a flag that takes no value.
	IsSwitch Trait = 1 << iota
	// Decides what a revocation does, so a command that revoker prints must carry it.
	Decides
	// Restricts what is revoked or deleted, so a person is warned if it is set and does not reach an endpoint.
	Restricts
	// ForClient is used by the command line itself, also when an endpoint does the work.
	ForClient
	// ForPlaces says which other accounts and regions count, and how they are reached.
	ForPlaces
	// ForSandbox can be chosen for the sandbox's stack. Its services, places and keys are always its own.
	ForSandbox
	// IsProviderURL says where a provider's API is.
	IsProviderURL
)

// The settings. Each provider has one more: see URL.
var (
	Stack = Setting{
		Variable: "REVOKER_STACK", Flag: "stack", Traits: Decides | ForClient,
		Help: "take every setting from the deployed stack with this `name`",
	}
	Prefixes = Setting{
		Variable: "REVOKER_PREFIXES", Flag: "prefixes", Parameter: "Prefixes", Default: "slack/", Traits: Decides | Restricts | ForSandbox,
		Help: "comma-separated `list` of how the secrets' names begin; * stands for any text",
	}
	Providers = Setting{
		Variable: "REVOKER_PROVIDERS", Flag: "providers", Parameter: "Providers", Default: "slack",
		Traits: Decides | Restricts | ForSandbox,
		Help:   "comma-separated `list` of slack, github, gitlab, huggingface",
	}
	OnRevoked = Setting{
		Variable: "REVOKER_ON_REVOKED", Flag: "on-revoked", Parameter: "OnRevoked", Default: "delete", Traits: Decides | ForSandbox,
		Help: "`policy` for a secret whose tokens are dead: delete, or mark to keep it",
	}
	RecoveryDays = Setting{
		Variable: "REVOKER_RECOVERY_DAYS", Flag: "recovery-days", Parameter: "RecoveryDays", Default: "7",
		Traits: Decides | Restricts | ForSandbox,
		Help:   "`days` in which a deletion can be undone, 7 to 30",
	}
	TrustInvalidAuth = Setting{
		Variable: "REVOKER_TRUST_INVALID_AUTH", Flag: "trust-invalid-auth", Parameter: "TrustInvalidAuth", Default: "false",
		Traits: IsSwitch | Decides | Restricts | ForSandbox,
		Help:   "count Slack's invalid_auth as dead; only for apps with no IP allow-list",
	}
	KeysSecret = Setting{
		Variable: "REVOKER_KEYS_SECRET", Flag: "keys-secret", Output: "KeysSecretArn", Traits: ForClient,
		Help: "`name` or ARN of the keys secret",
	}
	QueueURL = Setting{
		Variable: "REVOKER_QUEUE_URL", Flag: "queue-url", Output: "QueueUrl",
		Help: "`URL` of the queue that takes over unfinished work",
	}
	EventBus = Setting{
		Variable: "REVOKER_EVENT_BUS", Flag: "event-bus", Parameter: "EventBus",
		Help: "`bus` to publish results on",
	}
	DryRunSenders = Setting{
		Variable: "REVOKER_DRY_RUN_SENDERS", Flag: "dry-run-senders", Parameter: "DryRunSenders", Traits: ForClient | ForSandbox,
		Help: "`senders` whose every request is a dry run; this one is cli",
	}
	RotationFunction = Setting{
		Variable: "REVOKER_ROTATION_FUNCTION", Flag: "rotation-function", Output: "RotationFunctionArn",
		Help: "`ARN` of the rotation function",
	}
	RotationGrace = Setting{
		Variable: "REVOKER_ROTATION_GRACE", Flag: "rotation-grace", Parameter: "RotationGrace", Traits: ForSandbox,
		Help: "`time` after a rotation at which the replaced access token is revoked",
	}
	Accounts = Setting{
		Variable: "REVOKER_ACCOUNTS", Flag: "accounts", Parameter: "Accounts", Traits: Decides | Restricts | ForPlaces,
		Help: "comma-separated `list` of more accounts' ids, or organization for every active one",
	}
	Regions = Setting{
		Variable: "REVOKER_REGIONS", Flag: "regions", Parameter: "Regions", Traits: Decides | Restricts | ForPlaces,
		Help: "comma-separated `list` of more regions",
	}
	MemberRole = Setting{
		Variable: "REVOKER_MEMBER_ROLE", Flag: "member-role", Parameter: "MemberRole", Default: "revoker-member",
		Traits: Decides | ForPlaces,
		Help:   "`name` of the role in each other account",
	}
	Table = Setting{
		Variable: "REVOKER_TABLE", Flag: "table", Output: "ProtectionTable", Traits: Decides | ForPlaces,
		Help: "`name` of the table that has what every account and region protects",
	}
	AWSEndpoint = Setting{
		Variable: "AWS_ENDPOINT_URL", Flag: "endpoint-url", Traits: ForClient,
		Help: "`URL` of a stand-in for AWS",
	}
	SignatureTolerance = Setting{
		Variable: "REVOKER_SIGNATURE_TOLERANCE", Parameter: "SignatureTolerance", Default: "5m", Traits: ForSandbox,
	}
	NoticeTopic      = Setting{Variable: "REVOKER_NOTICE_TOPIC"}
	MetricsNamespace = Setting{Variable: "REVOKER_METRICS_NAMESPACE", Default: "revoker"}
	SigningKey       = Setting{Variable: "REVOKER_SIGNING_KEY"}
	LocalLive        = Setting{Variable: "REVOKER_LOCAL_LIVE", Default: "false"}
	SAMLocal         = Setting{Variable: "AWS_SAM_LOCAL", Default: "false"}
)

// URL returns the setting that says where a provider's API is.
func URL(p *provider.Provider) Setting {
	return Setting{
		Variable: "REVOKER_" + strings.ToUpper(p.Name) + "_URL", Flag: p.Name + "-url",
		Parameter: strings.ReplaceAll(p.Title, " ", "") + "Url",
		Default:   p.URL, Help: "`URL` of " + p.Title + "'s API", Traits: IsProviderURL,
	}
}

// A List is some of the settings.
type List []Setting

// All returns the table.
func All(providers provider.Set) List {
	all := List{
		Stack, Prefixes, Providers, OnRevoked, RecoveryDays, TrustInvalidAuth, KeysSecret, QueueURL, EventBus, DryRunSenders,
		RotationFunction, RotationGrace, Accounts, Regions, MemberRole, Table, AWSEndpoint,
		SignatureTolerance, NoticeTopic, MetricsNamespace, SigningKey, LocalLive, SAMLocal,
	}
	return append(all, slice.Map(providers.All, URL)...)
}

// Is reports whether the setting has one of the traits.
func (s Setting) Is(traits Trait) bool { return s.Traits&traits != 0 }

// With returns the settings that have one of the traits.
func (l List) With(traits Trait) List {
	return slice.Where(l, func(s Setting) bool { return s.Is(traits) })
}

// WithFlag returns the settings that have a flag.
func (l List) WithFlag() List {
	return slice.Without(l, func(s Setting) bool { return s.Flag == "" })
}

// And returns the list with more settings.
func (l List) And(more ...Setting) List { return slices.Concat(l, more) }

// HasFlag reports whether one of the settings has this flag.
func (l List) HasFlag(name string) bool {
	return slices.ContainsFunc(l, func(s Setting) bool { return s.Flag == name })
}
