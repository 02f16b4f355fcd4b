package revoke

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"revoker/internal/cli/display"
	"revoker/internal/cli/session"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/token/redact"
)

// revocationFlags are the flags that revoke, leak and sweep share.
type revocationFlags struct {
	reason, url, keyFile string
	dryRun, yes          bool
}

// A revocation is what revoke, leak and sweep share: show what will happen, ask, do it, and say what came of it.
type revocation struct {
	*session.Session
	revocationFlags

	policy   settings.Settings
	forced   bool // REVOKER_DRY_RUN_SENDERS makes it a dry run
	executor executor
	local    *session.Local // for what only works without --url
	journal  *journal
	keyboard *os.File // the terminal to ask on
	from     job.Origin
	realRun  job.Command // carries out a dry run

	named []string // the fingerprints that revoke was given

	// These are set by leak.
	readsStdin bool
	scopeNote  string // says which secrets are searched
	ifNoToken  string // fails the run with these words, if no value turns out to be a token
}

func (f *revocationFlags) addConfirmFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.BoolVarP(&f.dryRun, "dry-run", "n", false, "show what would happen, and change nothing")
	flags.BoolVarP(&f.yes, "yes", "y", false, "do not ask")
}

func (f *revocationFlags) addRequestFlags(command *cobra.Command) {
	f.addConfirmFlags(command)
	flags := command.Flags()
	flags.StringVar(&f.reason, "reason", "", "free `text` for the record")
	flags.StringVar(&f.url, "url", "", "have the endpoint at this `URL` do the work; \"stack\" is the endpoint of --stack")
	flags.StringVar(&f.keyFile, "key-file", "",
		"`file` with the signing key for --url [$"+settings.SigningKey.Variable+" holds the key itself]")
}

func revocationUse(s *session.Session) session.Use {
	return session.Use{Shown: session.RevokeFlags, Rare: s.ConnectionFlags(), Protects: true}
}

// errInternal is what a run has ended with until its work returns.
var errInternal = errors.New("it ended with an internal error")

// withRevocation connects, does the work, and records how that has ended. keyboard is nil if there is no terminal to ask on.
func (f revocationFlags) withRevocation(
	s *session.Session, command *cobra.Command, keyboard *os.File, work func(context.Context, *revocation) error,
) (err error) {
	r := &revocation{Session: s, revocationFlags: f, keyboard: keyboard, journal: newJournal(), realRun: realCommand(command)}
	if err := r.connect(command); err != nil {
		return err
	}
	r.journal.begin(command, r)
	err = errInternal
	defer func() { r.journal.end(command.Context(), err) }()
	return work(command.Context(), r)
}

func (r *revocation) connect(command *cobra.Command) error {
	if err := session.CheckNotEmpty(command.Flags(), "url", "key", "prefix", "user", "team"); err != nil {
		return err
	}
	if err := job.CheckText("reason", r.reason); err != nil {
		return session.UsageError{Cause: err}
	}
	env, err := r.Environment()
	if err != nil {
		return err
	}
	r.policy, err = env.Policy()
	if err != nil {
		return session.UsageError{Cause: err}
	}
	r.forced = !r.dryRun && slices.Contains(r.policy.DryRunSenders, job.FromCLI)
	if r.keyboard == nil && !r.yes && !r.dryRun && !r.forced {
		return session.Usage("there is no terminal to ask on; add --yes to revoke, or --dry-run to see what would be revoked")
	}
	if r.url == "" {
		r.local, err = r.Connect(command.Context())
		r.executor = localExecutor{Local: r.local, session: r.Session}
	} else {
		r.executor, err = r.connectEndpoint(command, env)
	}
	if err != nil {
		return err
	}
	r.from = r.Origin(r.reason)
	r.from.DryRun = r.dryRun || r.forced
	return nil
}

// carryOut returns session.ErrFailed unless every token is dead, or the dry run has succeeded. failures are what went wrong before it.
func (r *revocation) carryOut(ctx context.Context, requests []job.Request, failures ...job.Result) error {
	requests = r.admit(ctx, rules.WithoutBeginnings(requests))
	if err := r.executor.checkReady(ctx); err != nil {
		return err
	}
	results := failures
	if !r.yes && !r.from.DryRun {
		todo, refused, err := r.confirm(ctx, requests, failures)
		if err != nil {
			return err
		}
		requests = todo
		results = append(results, refused...)
	}
	what := "Revoking"
	if r.from.DryRun {
		what = "Checking"
	}
	done := r.runAll(ctx, r.executor.runner(), what, requests)
	results = r.WithAdvice(append(done.results(), results...))
	display.Results(r.Screen, results)
	r.journal.concluded(r, results)
	return r.conclude(ctx, results)
}

// admit gives the requests this run's origin, with no credential in its free text.
func (r *revocation) admit(ctx context.Context, requests []job.Request) []job.Request {
	var tails []string
	for _, req := range requests {
		if leak, ok := req.Job.(job.Leak); ok {
			tails = append(tails, leak.Token.Tail(), leak.Token.Beginning().Tail())
		}
	}
	from := r.from.Redacted(func(text string) string { return redact.Prose(text, tails...) })
	var admitted []job.Request
	for _, req := range requests {
		reason := cmp.Or(req.Reason, from.Reason) // the sweep gives its own
		req.Origin = from
		req.Reason = reason
		admitted = append(admitted, r.executor.admit(ctx, req))
	}
	return admitted
}

func (r *revocation) WithAdvice(results []job.Result) (advised []job.Result) {
	for _, result := range results {
		advised = append(advised, r.executor.WithAdvice(result))
	}
	return advised
}

func (r *revocation) sayUnreached(failed secret.PlaceErrors) {
	for _, sentence := range r.SayUnreached(failed) {
		r.journal.doubt(sentence)
	}
}

// problem tells of input that gave no request. With --json it is a line of output too, in the form of the API's errors.
func (r *revocation) problem(code, message string) {
	r.journal.doubt(message)
	r.Say("%s", message)
	if r.JSON {
		r.PrintJSON(map[string]string{"error": code, "message": message})
	}
}
