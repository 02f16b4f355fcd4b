package handler_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"revoker/internal/job"
	"revoker/internal/provider/all"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// bot is the secret that most tests are about.
const bot = "slack/bot"

type fields = map[string]any

// A world is the real handler and clients against the sandbox, in virtual time.
type world struct {
	*trial.Trial
	*testing.T
	row string // the name of the table's entry
}

// scenario runs play, and then checks that nothing secret was printed. settings are NAME=value.
func scenario(t *testing.T, play func(w world), settings ...string) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(time.Date(2027, 1, 15, 12, 0, 0, 0, time.UTC)))
		env := map[string]string{}
		for _, setting := range settings {
			name, value, _ := strings.Cut(setting, "=")
			env[name] = value
		}
		tr, err := trial.New(sandbox.New(), env)
		if err != nil {
			t.Fatal(err)
		}
		w := world{Trial: tr, T: t}
		play(w)

		printed := w.Printed() + fmt.Sprint(w.Events())
		for _, call := range w.Calls("TagResource") {
			printed += fmt.Sprint(call.Input.Tags)
		}
		hidden := []string{sandbox.ClientSecret}
		for _, key := range trial.Keys {
			hidden = append(hidden, key)
		}
		for _, token := range w.Tokens() {
			hidden = append(hidden, token.Value[len(token.Value)-16:])
		}
		if strings.Contains(printed, "%!") {
			t.Errorf("a sentence has the wrong details:\n%s", printed)
		}
		for _, secret := range hidden {
			if strings.Contains(printed, secret) {
				t.Errorf("%s was printed", secret)
			}
		}
	})
}

// cases runs a scenario for each entry of a table.
func cases[T any](t *testing.T, table map[string]T, play func(w world, c T), settings ...string) {
	t.Helper()
	for name, c := range table {
		t.Run(name, func(t *testing.T) { scenario(t, func(w world) { w.row = name; play(w, c) }, settings...) })
	}
}

func (w world) same(got, want any) {
	w.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		w.Fatalf("(-want +got):\n%s\n%s", diff, w.Printed())
	}
}

func (w world) contains(text string, parts ...string) {
	w.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			w.Fatalf("%q is not in %q", part, text)
		}
	}
}

// answers checks the status with the outcome or error, such as "200 revoked".
func (w world) answers(answer trial.Answer, want string) trial.Answer {
	w.Helper()
	w.same(strings.TrimSpace(fmt.Sprint(answer.Status, " ", answer.Outcome, answer.Error)), want)
	return answer
}

func (w world) live(tokens ...string) {
	w.Helper()
	w.same(slices.DeleteFunc(tokens, w.Live), []string{})
}

func (w world) dead(tokens ...string) {
	w.Helper()
	w.same(slices.DeleteFunc(tokens, func(token string) bool { return !w.Live(token) }), []string{})
}

// stored stores a new bot token as the secret's value, a moment later than whatever came before.
func (w world) stored(name string, tags ...string) string {
	time.Sleep(10 * time.Millisecond)
	token := w.Token("xoxb-")
	w.Store(name, token, tags...)
	return token
}

// during stores a new token from inside a fault, and puts it into token.
func (w world) during(token *string) func() { return func() { *token = w.stored(bot) } }

func (w world) send(event []byte) trial.Answer {
	w.Helper()
	answer, err := trial.ReadAnswer(w.Invoke(w.Context(), event))
	if err != nil {
		w.Fatal(err)
	}
	return answer
}

func (w world) post(from, body string) trial.Answer {
	return w.send(trial.Signed(from, w.NewID(), body))
}

func (w world) ask(body fields) trial.Answer { return w.post("webhook", trial.JSON(body)) }

func (w world) revoke(name string) trial.Answer { return w.ask(fields{"secret_id": name}) }

// invoke returns the answer to an event, or the error's text.
func (w world) invoke(event string) string {
	answer, err := w.Invoke(w.Context(), []byte(event))
	if err != nil {
		return "error: " + err.Error()
	}
	return string(answer)
}

func (w world) drain() { w.Drain(w.Context(), w.Invoke) }

// run has a schedule's action carried out to the end.
func (w world) run(action string) {
	w.Helper()
	w.contains(w.invoke(`{"action":"`+action+`"}`), `"secrets":`)
	w.drain()
}

func (w world) rotate() error {
	return w.Rotate(w.Context(), w.Invoke, bot, w.BeginRotation(bot, ""))
}

// sent returns the tokens that auth.revoke was called with.
func (w world) sent() []string {
	tokens := []string{}
	for _, call := range w.Calls("auth.revoke") {
		tokens = append(tokens, call.Token)
	}
	return tokens
}

// published returns the secret and outcome of each event of the topic.
func (w world) published(topic job.Topic) []string {
	list := []string{}
	for _, report := range w.Reports(0) {
		if report.Topic == topic {
			list = append(list, strings.TrimSpace(report.SecretID+" "+string(report.Outcome)))
		}
	}
	return list
}

func (w world) last() job.Report {
	reports := w.Reports(0)
	return reports[len(reports)-1]
}

// tokensOf returns the tokens in a secret's current value.
func (w world) tokensOf(name string) []string {
	var values []string
	for _, token := range all.Providers.Finder.Tokens(w.Value(name, "AWSCURRENT")) {
		values = append(values, token.Reveal())
	}
	return values
}

func statuses(answer trial.Answer) string {
	var list []string
	for _, token := range answer.Tokens {
		list = append(list, strings.TrimSpace(token.Key+" "+string(token.Status)))
	}
	return strings.Join(list, ", ")
}

func slackSays(code string) sandbox.Fault { return sandbox.Answer(sandbox.SlackError(code)) }

func awsSays(code string) sandbox.Fault { return sandbox.Answer(sandbox.AWSError(code, "")) }

var broken = awsSays("InternalServiceError")

func decode[T any](w world, text string) (value T) {
	w.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		w.Fatalf("%v in %q", err, text)
	}
	return value
}
