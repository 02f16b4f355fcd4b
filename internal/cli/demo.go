package cli

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/sandbox/trial"
)

func (s *session) demoCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "demo",
		Short:   "See revoker at work against a local Slack and AWS, with no account",
		Example: "  revoker demo",
		Args:    noArguments(""),
		RunE:    func(command *cobra.Command, _ []string) error { return s.runDemo(command.Context()) },
	}
}

// A demo prints only what the handler answered and published, and what the sandbox holds afterwards.
type demo struct {
	*trial.Trial
	stdout output
	shown  int // events
}

func (s *screen) runDemo(ctx context.Context) error {
	t, err := trial.New(sandbox.New(), map[string]string{"REVOKER_PROVIDERS": "slack,github"})
	if err != nil {
		return err
	}
	trial.Samples(t.Sandbox)
	t.GitHubDelay = time.Second
	t.Store("slack/deploy", trial.JSON(map[string]string{"slack": t.Token("xoxb-"), "github": t.Token("ghp_")}))
	d := &demo{Trial: t, stdout: s.stdout}
	byName := func(name string) []byte {
		return trial.Signed(job.FromWebhook, t.NewID(), `{"secret_id":"`+name+`"}`)
	}
	post := func(event []byte) func() error { return func() error { return d.post(ctx, event) } }
	forged := []byte(strings.Replace(string(byName("slack/acme")), "slack/acme", "slack/nightly", 1))

	fmt.Fprintln(d.stdout, "revoker's real code, against a Slack, AWS and GitHub that run in this process.")
	for _, scene := range []struct {
		title, secret string
		play          func() error
	}{
		{"A signed request names a secret", "slack/acme", post(byName("slack/acme"))},
		{"The secret holds a database password too", "slack/app-env", post(byName("slack/app-env"))},
		{"Slack says invalid_auth, which is no proof", "slack/fenced", post(byName("slack/fenced"))},
		{"A forged request", "slack/nightly", post(forged)},
		{"Slack's rate limit is reached", "slack/alerts", func() error {
			t.Script("auth.revoke", sandbox.Answer(sandbox.RateLimited(time.Second)))
			return d.post(ctx, byName("slack/alerts"))
		}},
		{"GitHub finds a token in a repository", "slack/site", post(trial.Signed("github", t.NewID(), trial.Alert("created", "acme/site", 7)))},
		{"The secret holds a GitHub token too, which takes a while to die", "slack/deploy", post(byName("slack/deploy"))},
		{"Secrets Manager rotates a token", "slack/rotating", func() error {
			return t.Rotate(ctx, t.Invoke, "slack/rotating", t.BeginRotation("slack/rotating", ""))
		}},
	} {
		fmt.Fprintf(d.stdout, "\n%s\n", paint(d.stdout, bold, scene.title))
		if err := scene.play(); err != nil {
			return err
		}
		d.Drain(ctx, d.Invoke)
		for _, report := range d.Reports(d.shown) {
			if d.shown++; report.Topic != job.TopicRetry {
				d.printOutcome("later", report.Result)
			}
		}
		d.printState(scene.secret)
	}
	return ctx.Err()
}

func (d *demo) post(ctx context.Context, event []byte) error {
	answer, err := trial.ReadAnswer(d.Invoke(ctx, event))
	if err != nil {
		return err
	}
	d.shown = len(d.Events())
	d.printOutcome(strconv.Itoa(answer.Status), answer.Result)
	return nil
}

// printOutcome prints the message only where it says more than the outcome and the state do.
func (d *demo) printOutcome(label string, result job.Result) {
	word := string(result.Outcome) + result.Error
	fmt.Fprintf(d.stdout, "  %-5s  %s\n", label, paint(d.stdout, colourOf(result.Outcome), word))
	printText(d.stdout, "         ", when(result.Secret != job.Deleted, result.Message))
}

func (d *demo) printState(name string) {
	var states []string
	for _, token := range d.Tokens() {
		if strings.Contains(d.Value(name, "AWSCURRENT"), token.Value) {
			states = append(states, map[bool]string{true: "live", false: "dead"}[d.Live(token.Value)])
		}
	}
	fmt.Fprintf(d.stdout, "  now    %s is %s; tokens: %s\n", name, strings.Replace(d.State(name), ", ", ", with the status ", 1), strings.Join(states, ", "))
}
