package rules_test

import (
	"encoding/base64"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/provider/all"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
	"revoker/internal/token"
)

// now is when every request arrives.
var now = time.Date(2027, 1, 15, 12, 0, 0, 0, time.UTC)

// usual are the settings of every table, and other are the same with other hosts.
var usual, other = settingsAt("https://api.example/"), settingsAt("https://other.example/")

func settingsAt(url string) settings.Settings {
	set := settings.Settings{Delete: true, RecoveryDays: 7, Providers: all.Providers, Prefixes: []string{"slack/"}, URLs: map[string]string{}}
	for _, name := range all.Providers.Names() {
		set.URLs[name] = url
	}
	return set
}

// values has made-up tokens of the usual shapes, by the names that the tables use.
var values = func() map[string]string {
	body := func(n, length int) string { return fmt.Sprint(n) + strings.Repeat("ab", length)[:length-1] }
	v := map[string]string{
		"example": "xapp-your-token", "session": "xoxc-1-fake", "hook": "https://hooks.slack.com/services/T1/B1/fake", "docs": "https://hooks.slack.com/your/url",
		"app": "xapp-1-A1-1-" + body(1, 64), "gh": "ghp_" + body(1, 36), "ghr": "ghr_" + body(1, 36), "gitlab": "glpat-" + body(1, 20),
	}
	for n := 1; n <= 3; n++ {
		v[fmt.Sprint("bot", n)], v[fmt.Sprint("user", n)] = "xoxb-1-1-"+body(n, 24), "xoxp-1-1-1-"+body(n, 32)
		v[fmt.Sprint("access", n)], v[fmt.Sprint("config", n)] = "xoxe.xoxb-1-"+body(n, 120), "xoxe.xoxp-1-"+body(n, 120)
		v[fmt.Sprint("refresh", n)] = "xoxe-1-" + body(n, 120)
	}
	v["cut"] = v["bot3"][:20]
	return v
}()

// fill puts a token in the place of $name, its base64 in that of %name, and its fingerprint in that of #name.
func fill(text string) string {
	return regexp.MustCompile(`[$%#]\w+`).ReplaceAllStringFunc(text, func(word string) string {
		return map[byte]string{'$': values[word[1:]], '%': base64.StdEncoding.EncodeToString([]byte(values[word[1:]])), '#': tokenNamed(word[1:]).Fingerprint}[word[0]]
	})
}

func tokenNamed(name string) rules.TokenState {
	t := all.Providers.Finder.Token(values[name])
	return rules.NewTokenState(secret.StoredToken{Token: t, Shape: token.ShapeOf(t)}, all.Providers)
}

func pair(n int) string { return fmt.Sprintf("token=$access%d\nrefresh_token=$refresh%[1]d", n) }

// stored returns a secret whose versions v1, v2 and so on were stored an hour apart, the last an hour ago.
func stored(texts ...string) rules.Snapshot {
	s := rules.Snapshot{
		Inventory: secret.Inventory{
			Description: secret.Description{Name: "slack/bot", ARN: "arn", Tags: map[string]string{}, Stages: map[string][]string{}},
			Values:      map[string]secret.Value{}, Versions: map[string]time.Time{},
		},
		Now:      now.Add(time.Minute),
		Settings: usual,
	}
	for i, text := range texts {
		value := secret.Parse([]byte(fill(text)), all.Providers)
		value.Version = fmt.Sprint("v", i+1)
		s.Values[value.Version] = value
		storedAt(&s, value.Version, time.Duration(i-len(texts))*time.Hour)
		if stages := []string{secret.Current, secret.Previous}; len(texts)-1-i < len(stages) {
			s.Stages[value.Version] = []string{stages[len(texts)-1-i]}
		}
	}
	s.Pin = rules.PinOf(s.Description)
	return s
}

func storedAt(s *rules.Snapshot, version string, afterArrival time.Duration) {
	value := s.Values[version]
	value.Created = now.Add(afterArrival)
	s.Values[version], s.Versions[version] = value, value.Created
	s.LastChanged = slices.MaxFunc(slices.Collect(maps.Values(s.Versions)), time.Time.Compare)
}

// with returns the secret after a change.
func with(s rules.Snapshot, change func(*rules.Snapshot)) rules.Snapshot {
	change(&s)
	return s
}

// tagged returns the secret with more of revoker's tags, given as keys and values in turn.
func tagged(s rules.Snapshot, pairs ...string) rules.Snapshot {
	for tag := range slices.Chunk(pairs, 2) {
		s.Tags["revoker:"+tag[0]] = fill(tag[1])
	}
	s.Delivered = tags.Delivered(s.Description, "msg_1")
	return s
}

func task(which job.Which) rules.Task {
	return rules.Task{Origin: job.Origin{Sender: job.FromWebhook, Delivery: "msg_1", Arrived: now}, Which: which}
}

var (
	whole    = job.Which{}
	previous = job.Named("", true)
)

func key(path string) job.Which { return job.Named(path, false) }

func listed(name string) job.Which {
	return job.Which{Mode: job.Listed, Fingerprints: []string{tokenNamed(name).Fingerprint}}
}

func nameOf(fingerprint string) string {
	for name := range values {
		if tokenNamed(name).Fingerprint == fingerprint {
			return name
		}
	}
	return "?"
}

// names lists tokens, with a star after each whose refusal decides nothing.
func names(ts rules.TokenStates) string {
	var list []string
	for _, t := range ts {
		list = append(list, nameOf(t.Fingerprint)+map[bool]string{true: "*"}[t.Spent])
	}
	return strings.Join(list, " ")
}

// answers has the answer that gives a token each status.
var answers = map[job.TokenStatus]provider.Evidence{
	"revoked": provider.Revoked, "dead": provider.Dead, "live": provider.Live, "pending": provider.Later, "refused": provider.Refused,
	"unconfirmed": provider.Unknown, "ignored": provider.Unknown, "unchecked": provider.NoTest, "unsupported": provider.NoRevocation,
}

// heard returns the token after these answers from the usual host.
func heard(t rules.TokenState, says ...provider.Evidence) rules.TokenState {
	for _, one := range says {
		t = rules.Judge(t, provider.Answer{Says: one}, usual, now)
	}
	return t
}

// said gives each token the answer for the status that follows its name in text, as in "bot1=refused", or else for fallback.
func said(ts rules.TokenStates, text string, fallback job.TokenStatus) rules.TokenStates {
	for i, t := range ts {
		status := fallback
		if _, rest, ok := strings.Cut(text, nameOf(t.Fingerprint)+"="); ok {
			status = job.TokenStatus(strings.Fields(rest)[0])
		}
		ts[i] = heard(t, answers[status])
	}
	return ts
}

// verdicts selects the task's tokens. They are revoked, and the others are live, unless text says otherwise.
func verdicts(s rules.Snapshot, t rules.Task, text string) rules.Verdicts {
	sel := rules.Select(s, t)
	v := rules.Verdicts{Tokens: sel.Tokens, Skipped: sel.Skipped, Others: said(rules.OthersInCurrent(s, t, sel), text, job.StatusLive)}
	if rules.NeedsOlder(s, t, v) {
		v.Older = rules.SelectOlder(s, t, v)
	}
	v.Tokens = said(append(v.Tokens, v.Older.Revoke...), text, job.StatusRevoked)
	v.Others = append(said(v.Older.Test, text, job.StatusLive), v.Others...)
	return v
}

func same(t *testing.T, name string, got, want any) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", name, diff)
	}
}

// part returns want if that is a part of text, and otherwise text.
func part(text, want string) string {
	if want != "" && strings.Contains(text, want) {
		return want
	}
	return text
}

// says reports whether the result's message has the words.
func says(result job.Result, words string) bool {
	return strings.Contains(result.Written().Message, words)
}
