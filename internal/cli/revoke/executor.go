package revoke

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/cli/display"
	"revoker/internal/cli/remote"
	"revoker/internal/cli/session"
	"revoker/internal/cli/stack"
	"revoker/internal/cli/terminal"
	"revoker/internal/engine"
	"revoker/internal/engine/queue"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/slice"
)

// An executor carries requests out: with the user's own credentials, or through an endpoint.
type executor interface {
	setup() setup
	// admit returns the requests as they are to be run. It fails if nothing may be revoked.
	admit(context.Context, []job.Request) ([]job.Request, error)
	// describe looks at the requests' secrets, and returns a function that says what those in a preview are for.
	describe(context.Context, []job.Request) func(previews []job.Result)
	// checkUnchanged fails if the real run would not be held to what was shown.
	checkUnchanged(ctx context.Context, shown []queue.Run) error
	WithAdvice(job.Result) job.Result
}

// A setup is what an executor works with, and what is known of it.
type setup struct {
	runner    session.Runner
	followUps *session.FollowUps
	recorder  *stack.Stack // whose log records the run; may be nil
	// readsSecrets is set if this process reads the secrets. Only then does it know their values, and which hold a leaked token.
	readsSecrets bool
	searchScope  string // says which secrets are searched for a leaked token
	recoveryDays int    // zero if it is not known
}

// previewer returns the runner of the dry run before the question, which is not recorded.
func (s setup) previewer() session.Runner {
	return session.Runner{Session: s.runner.Session, Engine: s.runner.Engine.Unrecorded(), Policy: engine.FirstAnswer}
}

// A localExecutor uses the user's own credentials.
type localExecutor struct {
	*session.Local
	session *session.Session
}

func (l localExecutor) setup() setup {
	where := ""
	if l.Settings.Places.Several() {
		where = ", in the listed accounts and regions"
	}
	return setup{
		runner: session.Runner{Session: l.session, Engine: l.Engine, Policy: l.Policy}, followUps: l.FollowUps,
		recorder: l.Recorder(), readsSecrets: true, recoveryDays: l.Settings.RecoveryDays,
		searchScope: fmt.Sprintf("Only the secrets under the prefixes (%s) are searched%s.", l.Settings.Scope(), where),
	}
}

func (l localExecutor) admit(ctx context.Context, requests []job.Request) ([]job.Request, error) {
	admitted := slice.Map(requests, func(req job.Request) job.Request { return l.Engine.Admit(ctx, req) })
	ctx, cancel := context.WithTimeout(ctx, session.CallTime)
	defer cancel()
	_, err := l.Revoker.Protection.OfOthers(ctx, secret.Place{})
	if err != nil {
		return nil, fmt.Errorf("nothing was revoked, since %w", err)
	}
	return admitted, nil
}

// checkUnchanged has nothing to check, since each request is pinned to the versions that were shown.
func (localExecutor) checkUnchanged(context.Context, []queue.Run) error { return nil }

// mostDescribed bounds the secrets that are described before a question.
const mostDescribed = 20

// describe comes before the preview reads the secrets, which would make today their last read.
func (l localExecutor) describe(ctx context.Context, requests []job.Request) func([]job.Result) {
	var ids []secret.Address
	for _, req := range requests {
		id := req.Job.Secret()
		if id != "" && l.Settings.Covers(id) && len(ids) < mostDescribed {
			ids = append(ids, id)
		}
	}
	limited, cancel := context.WithTimeout(ctx, session.CallTime)
	defer cancel()
	descriptions := flow.Map(ids, func(id secret.Address) secret.Description {
		d, _ := l.Store.Describe(limited, id) // printAbout tries again, and says why it cannot
		return d
	})
	byAddress := map[string]secret.Description{}
	for _, d := range descriptions {
		byAddress[string(d.Address())] = d
	}
	return func(previews []job.Result) { l.printAbout(ctx, previews, byAddress) }
}

func (l localExecutor) printAbout(ctx context.Context, previews []job.Result, earlier map[string]secret.Description) {
	secrets := slice.Where(previews, func(result job.Result) bool { return result.About() == job.AboutSecret })
	secrets = slice.UniqueBy(secrets, display.NameOf)
	ctx, cancel := context.WithTimeout(ctx, session.CallTime)
	defer cancel()
	shown := slice.First(secrets, mostDescribed)
	found, errs := flow.MapWithErrors(shown, func(result job.Result) (session.About, error) {
		if d, wasDescribed := earlier[result.SecretID]; wasDescribed {
			return l.About(ctx, d), nil
		}
		d, err := l.Store.Describe(ctx, secret.Address(result.SecretID))
		return l.About(ctx, d), err
	})
	s := l.session
	for i, a := range found {
		if errs[i] != nil {
			s.Say("%s could not be described: %v.", display.ShortNameOf(shown[i]), errs[i])
			continue
		}
		s.Say("%s, last read: %s", display.ShortNameOf(shown[i]), a.LastReadText())
		terminal.PrintText(s.Stderr, "  description  ", a.Description)
		terminal.PrintText(s.Stderr, "  tags         ", a.TagList())
	}
	if len(secrets) > len(shown) {
		next := job.Command{"show", secrets[len(shown)].SecretID}
		s.Say("To see one of the other %s, run a command such as %s.", terminal.Count(len(secrets)-len(shown), "secret"), l.Command(next))
	}
}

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

func (e endpoint) setup() setup {
	return setup{
		runner:    session.Runner{Session: e.session, Engine: &engine.Engine{Run: e.client.Try}, Policy: engine.AtTerminal},
		followUps: &session.FollowUps{}, recorder: e.stack, searchScope: "The endpoint searches only the secrets under its prefixes.",
	}
}

func (endpoint) admit(_ context.Context, requests []job.Request) ([]job.Request, error) {
	return slice.Map(requests, func(req job.Request) job.Request {
		req.ID = session.NewID() // it is the webhook-id
		return req
	}), nil
}

func (e endpoint) describe(context.Context, []job.Request) func([]job.Result) {
	return func(previews []job.Result) {
		if slices.ContainsFunc(previews, func(result job.Result) bool { return result.About() == job.AboutToken }) {
			e.session.Say("The endpoint will also delete the secrets that hold nothing but these tokens. " +
				"It does not say beforehand which those are.")
		}
	}
}

// checkUnchanged is for an endpoint of an earlier release, which cannot be held to the versions that were shown.
// It repeats the dry run, and fails if a secret has other tokens now.
func (e endpoint) checkUnchanged(ctx context.Context, shown []queue.Run) error {
	for _, x := range shown {
		isHeld := x.Request.Job.Secret() == "" || x.Result.Versions != job.Pin{}
		if isHeld || x.Result.Outcome != job.DryRun {
			continue
		}
		again := e.setup().previewer().Run(ctx, "Checking", []job.Request{x.Request})[0].Result
		isSame := func(a, b job.TokenResult) bool { return a.Fingerprint == b.Fingerprint }
		if !slices.EqualFunc(again.Tokens, x.Result.Tokens, isSame) {
			return fmt.Errorf("%s has changed since it was shown, or could not be read again, so nothing was revoked; "+
				"run the command again", x.Result.SecretID)
		}
	}
	return nil
}

// WithAdvice adds nothing, since the endpoint's prefixes are not known here.
func (endpoint) WithAdvice(result job.Result) job.Result { return result }
