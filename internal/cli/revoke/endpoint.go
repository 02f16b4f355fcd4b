package revoke

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/cli/remote"
	"revoker/internal/cli/session"
	"revoker/internal/cli/stack"
	"revoker/internal/engine"
	"revoker/internal/engine/queue"
	"revoker/internal/job"
	"revoker/internal/settings"
	"revoker/internal/token/redact"
)

// An endpoint is the executor of --url. It has settings of its own, and does the searching and the recording itself.
type endpoint struct {
	client  *remote.Client
	session *session.Session
	stack   *stack.Stack // nil without --stack
}

// connectEndpoint keeps the endpoint from doing more than was asked here.
func (r *revocation) connectEndpoint(command *cobra.Command, env session.Environment) (executor, error) {
	theirs, _ := env.StackPolicy()
	isStacks := env.Stack != nil && (r.url == session.StackURL || strings.HasPrefix(r.url, env.Stack.URL()))
	mayDelete := !isStacks || theirs.Delete
	if mayDelete && !r.policy.Delete {
		return nil, session.Usage("--on-revoked mark (or REVOKER_ON_REVOKED) does not reach the endpoint, which may delete the secret; " +
			"leave out --url, or tag the secret revoker:on-revoked=mark")
	}
	for _, setting := range r.Table().WithFlag() {
		_, given := r.Given(setting)
		// A variable for where a service is does no harm, and the sandbox sets them all.
		isMeant := command.Flags().Changed(setting.Flag) || given && setting.Is(settings.Restricts)
		if isMeant && !setting.Is(settings.ForClient) {
			r.Say("Warning: the endpoint does not see --%s (%s), and goes by its own setting.", setting.Flag, setting.Variable)
		}
	}
	client, err := r.ConnectRemote(command.Context(), env, r.url, r.keyFile)
	return endpoint{client: client, session: r.Session, stack: env.Stack}, err
}

func (endpoint) checkReady(context.Context) error { return nil }

func (endpoint) admit(_ context.Context, req job.Request) job.Request {
	req.ID = session.NewID() // it is the webhook-id
	return req
}

func (e endpoint) runner() session.Runner {
	return session.Runner{Session: e.session, Engine: &engine.Engine{Run: e.client.Try}, Policy: engine.AtTerminal}
}

func (endpoint) handedOn() ([]job.Request, bool) { return nil, false }

func (e endpoint) describe(context.Context, []job.Request) func([]job.Result) {
	return func(previews []job.Result) {
		if slices.ContainsFunc(previews, func(result job.Result) bool { return result.About() == job.AboutToken }) {
			e.session.Say("The endpoint will also delete the secrets that hold nothing but these tokens. " +
				"It does not say beforehand which those are.")
		}
	}
}

// changesMore holds for a leak, whose dry run at an endpoint does not search.
func (endpoint) changesMore(preview job.Result) bool { return preview.Would == "" }

// checkUnchanged is for an endpoint of an earlier release, which cannot be held to the versions that were shown.
// It repeats the dry run, and fails if a secret has other tokens now.
func (e endpoint) checkUnchanged(ctx context.Context, shown []queue.Run) error {
	for _, x := range shown {
		isHeld := x.Request.Job.Secret() == "" || x.Result.Versions != job.Pin{}
		if isHeld || x.Result.Outcome != job.DryRun {
			continue
		}
		again := previewerOf(e).Run(ctx, "Checking", []job.Request{x.Request})[0].Result
		isSame := func(a, b job.TokenResult) bool { return a.Fingerprint == b.Fingerprint }
		if !slices.EqualFunc(again.Tokens, x.Result.Tokens, isSame) {
			return fmt.Errorf("%s has changed since it was shown, or could not be read again, so nothing was revoked; "+
				"run the command again",
				x.Result.SecretID)
		}
	}
	return nil
}

func (endpoint) refuse(_ context.Context, _ job.Request, preview queue.Run) job.Result {
	return preview.Result
}

// WithAdvice adds nothing, since the endpoint's prefixes are not known here.
func (endpoint) WithAdvice(result job.Result) job.Result { return result }

func (endpoint) searchScope() string {
	return "The endpoint searches only the secrets under its prefixes. Any other secret may still hold a copy."
}

func (endpoint) recoveryDays() int { return 0 }

func (e endpoint) Recorder() *stack.Stack { return e.stack }

// redactReason leaves the reason out: only the endpoint knows the values that may be in it, and its results have it.
func (endpoint) redactReason(context.Context, string) string { return "" }

func (endpoint) hide(text string) string { return redact.Text(text) }
