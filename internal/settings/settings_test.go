package settings_test

import (
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"revoker/internal/provider"
	"revoker/internal/provider/all"
	"revoker/internal/secret"
	"revoker/internal/settings"
)

// load takes NAME=value, separated by semicolons. REVOKER_ is implied unless the name begins with AWS_.
func load(variables string) (settings.Settings, error) {
	env := map[string]string{}
	for variable := range strings.SplitSeq(variables, ";") {
		name, value, _ := strings.Cut(variable, "=")
		env[name] = value
	}
	return settings.Load(func(name string) string { return env[strings.TrimPrefix(name, "REVOKER_")] }, all.Providers)
}

func TestEmptyVariablesGiveTheDefaults(t *testing.T) {
	got, err := load("PREFIXES= ;ON_REVOKED=")
	want := settings.Settings{
		Prefixes: []string{"slack/"}, Delete: true, RecoveryDays: 7, SignatureTolerance: 5 * time.Minute,
		Places:           settings.Places{MemberRole: "revoker-member"},
		MetricsNamespace: "revoker",
		Providers:        all.Providers.Only("slack"), URLs: map[string]string{
			"slack": "https://slack.com/api/", "github": "https://api.github.com/", "gitlab": "https://gitlab.com/", "huggingface": "https://huggingface.co/",
		},
	}
	if diff := cmp.Diff(want, got, cmp.Transformer("on", provider.Set.On)); err != nil || diff != "" {
		t.Errorf("%v (-want +got):\n%s", err, diff)
	}
}

func TestAWrongValueIsNamedAndATrialCannotReachRealSecrets(t *testing.T) {
	const sandbox = "AWS_ENDPOINT_URL=http://127.0.0.1:1;"
	for variables, want := range map[string]string{
		"ON_REVOKED=purge": "REVOKER_ON_REVOKED", "RECOVERY_DAYS=6": "REVOKER_RECOVERY_DAYS", "RECOVERY_DAYS=31": "REVOKER_RECOVERY_DAYS",
		"PREFIXES=,": "REVOKER_PREFIXES", "PREFIXES=slack/?": "REVOKER_PREFIXES", "TRUST_INVALID_AUTH=yes": "REVOKER_TRUST_INVALID_AUTH",
		"DRY_RUN_SENDERS=gitlab": "REVOKER_DRY_RUN_SENDERS", "ROTATION_GRACE=-1s": "REVOKER_ROTATION_GRACE", "ROTATION_GRACE=5": "REVOKER_ROTATION_GRACE",
		"SIGNATURE_TOLERANCE=61m": "REVOKER_SIGNATURE_TOLERANCE", "QUEUE_URL=Queue": "REVOKER_QUEUE_URL", "ROTATION_FUNCTION=rotate": "REVOKER_ROTATION_FUNCTION",
		sandbox + "SLACK_URL=http://example.test/": "REVOKER_SLACK_URL", "GITHUB_URL=http://127.0.0.1.example.test": "REVOKER_GITHUB_URL",
		"SLACK_URL=http://127.0.0.1:1/": "AWS_ENDPOINT_URL", "AWS_SAM_LOCAL=true": "REVOKER_LOCAL_LIVE", sandbox + "AWS_SAM_LOCAL=true": "REVOKER_LOCAL_LIVE",
		"AWS_SAM_LOCAL=true;LOCAL_LIVE=true;SLACK_URL=http://127.0.0.1:1/": "AWS_ENDPOINT_URL",
		"PROVIDERS=slack,bitbucket":                                        "REVOKER_PROVIDERS", "PROVIDERS=,": "REVOKER_PROVIDERS", "GITLAB_URL=http://git.example.test": "REVOKER_GITLAB_URL",
		"PROVIDERS=gitlab;GITLAB_URL=http://127.0.0.1:1":                                   "AWS_ENDPOINT_URL",
		sandbox + "AWS_SAM_LOCAL=true;SLACK_URL=http://127.0.0.1:1;PROVIDERS=slack,github": "REVOKER_GITHUB_URL",

		"PREFIXES=*slack,team/*/bot;PROVIDERS= GitHub , slack":                         "",
		"ON_REVOKED= Mark ;TRUST_INVALID_AUTH=True;PREFIXES=a/, b/,;ROTATION_GRACE=0s": "", "AWS_SAM_LOCAL=true;LOCAL_LIVE=true": "",
		sandbox + "AWS_SAM_LOCAL=true;SLACK_URL=http://host.docker.internal:1;SIGNATURE_TOLERANCE=9999h": "",
	} {
		if _, err := load(variables); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", variables, err, want)
		}
	}
}

func TestAStarInAPrefixStandsForAnyRunOfCharacters(t *testing.T) {
	const keys = "arn:aws:secretsmanager:us-east-1:123456789012:secret:KeysSecret-x1-AbCdEf"
	for _, c := range []struct {
		prefixes, id string
		want         bool
	}{
		{"*slack", "prod/app/slack-token", true}, {"*slack", "slack", true}, {"*slack", "prod/Slack", false},
		{"slack/", "prod/slack/bot", false}, {"a*b*c", "a/b/b/cd", true}, {"a*b*c", "a/c/b", false}, {"ab*ba", "aba", false},
		{"*", "anything", true}, {"*", keys, false}, {"*", "KeysSecret-x1", false}, {"*", "KeysSecret", true},
		{"*secret", "arn:aws:secretsmanager:us-east-1:123456789012:secret:prod/db-AbCdEf", false},
	} {
		if s, err := load("PREFIXES=" + c.prefixes + ";KEYS_SECRET=" + keys); err != nil || s.Covers(secret.Address(c.id)) != c.want {
			t.Errorf("%s covers %s: want %t (%v)", c.prefixes, c.id, c.want, err)
		}
	}
}
