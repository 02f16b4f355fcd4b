// Package demo does the work of the commands that need no account: it plays the demo, and serves the sandbox.
package demo

import (
	"bytes"
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"revoker/internal/cli/display"
	"revoker/internal/cli/session"
	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// A demo prints only what the handler answered and published, and what the sandbox holds afterwards.
type demo struct {
	*trial.Trial
	stdout terminal.Output
	place  *sandbox.Place // of the scene's secret
	shown  int            // events
}

// play runs each scene against a sandbox in this process.
func play(ctx context.Context, stdout terminal.Output) error {
	t, err := trial.New(sandbox.New(), map[string]string{"REVOKER_PROVIDERS": "slack,github"})
	if err != nil {
		return err
	}
	trial.Samples(t.Sandbox)
	t.GitHubDelay = time.Second
	t.Store("slack/deploy", trial.JSON(map[string]string{"slack": t.Token("xoxb-"), "github": t.Token("ghp_")}))
	d := &demo{Trial: t, stdout: stdout, place: t.Place}

	fmt.Fprintln(stdout, "revoker's real code, against a Slack, AWS and GitHub that run in this process.")
	for _, scene := range scenes {
		fmt.Fprintf(stdout, "\n%s\n", terminal.Paint(stdout, terminal.Bold, scene.title))
		if err := scene.play(d, ctx, scene.secret); err != nil {
			return err
		}
		d.Drain(ctx, d.Invoke)
		for _, report := range d.Reports(d.shown) {
			d.shown++
			if report.Topic != job.TopicRetry {
				d.printOutcome("later", report.Result)
			}
		}
		d.printState(scene.secret)
	}
	return ctx.Err()
}

var scenes = []struct {
	title, secret string
	play          func(d *demo, ctx context.Context, secret string) error
}{
	{"A signed request names a secret", "slack/acme", (*demo).revoke},
	{"The secret holds a database password too", "slack/app-env", (*demo).revoke},
	{"Slack says invalid_auth, which is no proof", "slack/fenced", (*demo).revoke},
	{"A forged request", "slack/nightly", (*demo).forge},
	{"Slack's rate limit is reached", "slack/alerts", (*demo).revokeAtRateLimit},
	{"GitHub finds a token in a repository", "slack/site", (*demo).alert},
	{"The secret holds a GitHub token too, which takes a while to die", "slack/deploy", (*demo).revoke},
	{"Secrets Manager rotates a token", "slack/rotating", (*demo).rotate},
	{"One stack serves an organisation, and a leaked token is kept in another account", "slack/shop", (*demo).leakInOrganization},
}

func (d *demo) signed(name string) []byte {
	return trial.Signed(job.FromWebhook, d.NewID(), `{"secret_id":"`+name+`"}`)
}

func (d *demo) revoke(ctx context.Context, name string) error { return d.post(ctx, d.signed(name)) }

func (d *demo) forge(ctx context.Context, name string) error {
	return d.post(ctx, bytes.Replace(d.signed("slack/acme"), []byte("slack/acme"), []byte(name), 1))
}

func (d *demo) revokeAtRateLimit(ctx context.Context, name string) error {
	d.Script("auth.revoke", sandbox.Answer(sandbox.RateLimited(time.Second)))
	return d.revoke(ctx, name)
}

func (d *demo) alert(ctx context.Context, _ string) error {
	return d.post(ctx, trial.Signed("github", d.NewID(), trial.Alert("created", "acme/site", 7)))
}

func (d *demo) rotate(ctx context.Context, name string) error {
	return d.Rotate(ctx, d.Invoke, name, d.BeginRotation(name, ""))
}

// leakInOrganization moves to a sandbox of its own, whose stack covers two accounts in two regions.
func (d *demo) leakInOrganization(ctx context.Context, name string) error {
	box := sandbox.New()
	t, err := trial.New(box, trial.Organize(box))
	if err != nil {
		return err
	}
	d.Trial = t
	d.place = box.In(sandbox.OtherAccount, sandbox.OtherRegion)
	if err := d.SweepNow(ctx); err != nil {
		return err
	}
	body := trial.JSON(map[string]string{"token": d.place.Value(name, "AWSCURRENT")})
	return d.post(ctx, trial.Signed(job.FromWebhook, d.NewID(), body))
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
	fmt.Fprintf(d.stdout, "  %-5s  %s\n", label, terminal.Paint(d.stdout, display.ColourOf(result.Outcome), word))
	if result.Secret != job.Deleted {
		terminal.PrintText(d.stdout, "         ", result.Message)
	}
}

func (d *demo) printState(name string) {
	var states []string
	for _, token := range d.Tokens() {
		if !strings.Contains(d.place.Value(name, "AWSCURRENT"), token.Value) {
			continue
		}
		if d.Live(token.Value) {
			states = append(states, "live")
		} else {
			states = append(states, "dead")
		}
	}
	state := strings.Replace(d.place.State(name), ", ", ", with the status ", 1)
	if d.place != d.Place {
		name += " in " + d.place.String()
	}
	fmt.Fprintf(d.stdout, "  now    %s is %s; tokens: %s\n", name, state, strings.Join(states, ", "))
}

// Command returns the command demo.
func Command(s *session.Session) *cobra.Command {
	return &cobra.Command{
		Use:     "demo",
		Short:   "See revoker at work against a local Slack and AWS, with no account",
		Example: "  revoker demo",
		Args:    session.NoArguments(""),
		RunE:    func(command *cobra.Command, _ []string) error { return play(command.Context(), s.Stdout) },
	}
}
