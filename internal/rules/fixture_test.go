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
		"example": "xapp-your-token", "session": "xoxc-1-fake", "workflow": "xwfp-1-fake", "hook": "https://hooks.slack.com/services/T1/B1/fake", "docs": "https://hooks.slack.com/your/url",
		"app": "xapp-1-A1-1-" + body(1, 64), "gh": "ghp_" + body(1, 36), "ghr": "ghr_" + body(1, 36), "gitlab": "glpat-" + body(1, 20),
	}
	for n := 1; n <= 4; n++ {
		v[fmt.Sprint("bot", n)], v[fmt.Sprint("user", n)] = "xoxb-1-1-"+body(n, 24), "xoxp-1-1-1-"+body(n, 32)
		v[fmt.Sprint("access", n)], v[fmt.Sprint("config", n)] = "xoxe.xoxb-1-"+body(n, 120), "xoxe.xoxp-1-"+body(n, 120)
		v[fmt.Sprint("refresh", n)] = "xoxe-1-" + body(n, 120)
	}
	v["ghrExample"] = "ghr_" + strings.Repeat("X", 36)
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

// pinned returns the secret for a request that is about this version.
func pinned(s rules.Snapshot, version string) rules.Snapshot {
	s.Pin = job.Pin{Current: version}
	return s
}

// overtaken is stored for a request that arrived while v2 was current, and v1 previous.
func overtaken(texts ...string) rules.Snapshot {
	s := stored(texts...)
	s.Pin = job.Pin{Current: "v2", Previous: "v1"}
	return s
}

// labelled returns the secret with its stages moved, given as versions and stages in turn.
func labelled(s rules.Snapshot, pairs ...string) rules.Snapshot {
	s.Stages = map[string][]string{}
	for label := range slices.Chunk(pairs, 2) {
		s.Stages[label[0]] = []string{label[1]}
	}
	s.Pin = rules.PinOf(s.Description)
	return s
}

// storedLate returns the secret with this version stored just after the request arrived.
func storedLate(s rules.Snapshot, version string) rules.Snapshot {
	storedAt(&s, version, time.Second)
	return s
}

// changedLate returns the secret after a change, such as a tag, that came just after the request arrived.
func changedLate(s rules.Snapshot) rules.Snapshot {
	s.LastChanged = now.Add(time.Second)
	return s
}

// aged is stored for a secret whose v2 replaced v1 over 12 hours ago.
func aged(texts ...string) rules.Snapshot {
	s := stored(texts...)
	storedAt(&s, "v1", -20*time.Hour)
	storedAt(&s, "v2", -13*time.Hour)
	return s
}

// backlogged returns a secret with bot1 in its current value, and refresh1 in a version that was replaced long ago.
func backlogged() rules.Snapshot { return aged(pair(1), "$bot1", "$bot1") }

func replica(s rules.Snapshot) rules.Snapshot {
	s.IsReplica = true
	return s
}

func scheduledForDeletion(s rules.Snapshot) rules.Snapshot {
	s.Deleted = true
	return s
}

// withStatus returns the secret with a status about this version, as the first release wrote it.
func withStatus(s rules.Snapshot, status, version string) rules.Snapshot {
	return tagged(s, "status", status, "version", version)
}

// delivered returns the secret with the record of the request's webhook-id.
func delivered(s rules.Snapshot, afterArrival time.Duration, pin job.Pin) rules.Snapshot {
	changes := tags.Change(s.Description)
	changes.Delivered("msg_1", pin.Current, pin.Previous, now.Add(afterArrival))
	s.Description = changes.Applied()
	return tagged(s)
}

// readWithOnly returns the secret as it is read while only this provider is on.
func readWithOnly(s rules.Snapshot, name string) rules.Snapshot {
	s.Settings.Providers = all.Providers.Only(name)
	for version, old := range s.Values {
		value := secret.Parse(old.Reveal(), s.Settings.Providers)
		value.Version = version
		value.Created = old.Created
		s.Values[version] = value
	}
	return s
}

func waited(t rules.Task) rules.Task {
	t.Waited = true
	return t
}

func hurried(t rules.Task) rules.Task {
	t.Hurried = true
	return t
}

// resumed returns a later try of a request, whose first try saw this version and named these tokens.
func resumed(which job.Which, version string, named ...string) rules.Task {
	t := waited(task(which))
	t.Progress.Pin = job.Pin{Current: version}
	for _, name := range named {
		t.Progress.Named = append(t.Progress.Named, tokenNamed(name).Fingerprint)
	}
	return t
}

// previousToken names one token in AWSPREVIOUS.
func previousToken(name string) job.Which {
	return job.Which{Mode: job.Replaced, Fingerprints: listed(name).Fingerprints}
}

// namesOf lists the tokens that have these fingerprints.
func namesOf(fingerprints []string) string {
	var list []string
	for _, fingerprint := range fingerprints {
		list = append(list, nameOf(fingerprint))
	}
	return strings.Join(list, " ")
}

// decided returns the plan for the task, with the answers that verdicts gives.
func decided(s rules.Snapshot, t rules.Task, text string) rules.Plan {
	return rules.Decide(s, t, verdicts(s, t, text))
}

// trustingSettings are the usual ones with REVOKER_TRUST_INVALID_AUTH on.
func trustingSettings() settings.Settings {
	set := usual
	set.TrustInvalidAuth = true
	return set
}

// remembered returns the token with the record that a host has said this of it.
func remembered(t rules.TokenState, set settings.Settings, says provider.Evidence) rules.TokenState {
	t.Memory = append(slices.Clip(t.Memory), provider.Observation{Host: set.Host(t.Provider), Says: says})
	return t
}
