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
	"revoker/internal/engine/queue"
	"revoker/internal/engine/report"
	"revoker/internal/job"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/slice"
	"revoker/internal/token"
	"revoker/internal/token/redact"
)

// A revocation is what revoke, leak and sweep share: show what will happen, ask, do it, and say what came of it.
type revocation struct {
	*session.Session
	reason, url, keyFile string
	dryRun, yes          bool

	policy   settings.Settings
	forced   bool // REVOKER_DRY_RUN_SENDERS makes it a dry run
	executor executor
	setup
	local    *session.Local // for what only works without --url
	journal  journal
	keyboard *os.File // the terminal to ask on; nil if there is none
	from     job.Origin
	realRun  job.Command // carries out a dry run

	fingerprints []string // those that revoke was given

	// These are set by leak.
	readsStdin bool
	scopeNote  string // says which secrets are not searched
	ifNoToken  string // fails the run with these words, if no value turns out to be a token
}

func newRevocation(s *session.Session) *revocation {
	return &revocation{Session: s, keyboard: s.Keyboard(), journal: newJournal()}
}

func (r *revocation) addConfirmFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.BoolVarP(&r.dryRun, "dry-run", "n", false, "show what would happen, and change nothing")
	flags.BoolVarP(&r.yes, "yes", "y", false, "do not ask")
}

func (r *revocation) addRequestFlags(command *cobra.Command) {
	r.addConfirmFlags(command)
	flags := command.Flags()
	flags.StringVar(&r.reason, "reason", "", "free `text` for the record")
	flags.StringVar(&r.url, "url", "", "have the endpoint at this `URL` do the work; \"stack\" is the endpoint of --stack")
	flags.StringVar(&r.keyFile, "key-file", "",
		"`file` with the signing key for --url [$"+settings.SigningKey.Variable+" holds the key itself]")
}

func revocationUse(s *session.Session) session.Use {
	return session.Use{Shown: session.RevokeFlags, Rare: s.ConnectionFlags(), Protects: true}
}

// errInternal is what a run has ended with until its work returns.
var errInternal = errors.New("it ended with an internal error")

// connectAnd connects, does the work, and records the question and how the work has ended.
func (r *revocation) connectAnd(command *cobra.Command, question report.Question, work func(context.Context) error) (err error) {
	if err := r.connect(command); err != nil {
		return err
	}
	r.realRun = r.realCommand(command)
	question.Command = command.Name()
	r.beginJournal(command.Context(), question)
	err = errInternal
	defer func() { r.endJournal(command.Context(), err) }()
	return work(command.Context())
}

func (r *revocation) connect(command *cobra.Command) error {
	if err := session.CheckNotEmpty(command.Flags(), "url", "key", "prefix", "user", "team"); err != nil {
		return err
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
	r.setup = r.executor.setup()
	r.from = r.Origin(r.reason)
	r.from.DryRun = r.dryRun || r.forced
	return nil
}

// carryOut returns session.ErrFailed unless every token is dead, or the dry run has succeeded. failures are what went wrong before it.
func (r *revocation) carryOut(ctx context.Context, requests []job.Request, failures ...job.Result) error {
	requests, err := r.executor.admit(ctx, r.withOrigin(rules.WithoutBeginnings(requests)))
	if err != nil {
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
	done := r.runAll(ctx, r.runner, what, requests)
	results = slice.Map(append(done.results(), results...), r.executor.WithAdvice)
	display.Results(r.Screen, results)
	r.noteResults(results)
	return r.conclude(ctx, results)
}

// withOrigin gives the requests this run's origin, with none of their tokens in its free text.
func (r *revocation) withOrigin(requests []job.Request) []job.Request {
	var tails []string
	for _, req := range requests {
		if leak, ok := req.Job.(job.Leak); ok {
			tails = append(tails, leak.Token.Tail(), leak.Token.Beginning().Tail())
		}
	}
	from := r.from.Redacted(func(text string) string { return redact.Prose(text, tails...) })
	return slice.Map(requests, func(req job.Request) job.Request {
		reason := cmp.Or(req.Reason, from.Reason) // the sweep gives its own
		req.Origin = from
		req.Reason = reason
		return req
	})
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

// A round is what came of some requests, and of the search and the clean-ups that they have handed on.
type round struct {
	runs          []queue.Run  // one for each request
	own, followed []job.Result // those that are worth showing
}

func (r round) results() []job.Result { return slices.Concat(r.own, r.followed) }

func (r *revocation) runAll(ctx context.Context, runner session.Runner, what string, requests []job.Request) round {
	// Tokens that go by their value are first, since a secret's deletion may wait for them.
	secrets := slices.IndexFunc(requests, func(req job.Request) bool { return req.Job.Secret() != "" })
	if secrets < 0 {
		secrets = len(requests)
	}
	done := round{runs: append(runLeaks(ctx, runner, what, requests[:secrets]), runner.Run(ctx, what, requests[secrets:])...)}
	var followed []queue.Run
	for next := r.followUps.Take(); len(next) > 0; next = r.followUps.Take() {
		followed = append(followed, runner.Run(ctx, what+" secrets", next)...)
	}
	r.journal.tried(slices.Concat(done.runs, followed))

	held := heldTokens(followed)
	searchedAll := r.readsSecrets && !slices.ContainsFunc(followed, isIncompleteSearch)
	for _, x := range done.runs {
		leak, isLeak := x.Request.Job.(job.Leak)
		if isLeak {
			x.Result = withToken(x.Result, leak)
		}
		if isLeak && searchedAll && x.Result.HoldersFollow && !isHeld(leak, x.Result, held) {
			x.Result.HoldersFollow = false
			x.Result = x.Result.With(rules.NoHolder(r.policy)).Written()
		}
		if x.Result.Topic != job.TopicNone {
			done.own = append(done.own, x.Result)
		}
	}
	for _, x := range followed {
		_, isSearch := x.Request.Job.(job.Search)
		foundNoHolder := isSearch && x.Result.Outcome == job.NotFound // each leak's own result says that
		if x.Result.Topic != job.TopicNone && !foundNoHolder {
			done.followed = append(done.followed, x.Result)
		}
	}
	return done
}

// heldTokens returns the fingerprints of the tokens that a search has found in a secret.
func heldTokens(followed []queue.Run) map[string]bool {
	held := map[string]bool{}
	for _, x := range followed {
		if cleanUp, ok := x.Request.Job.(job.Revoke); ok {
			for _, fingerprint := range cleanUp.Which.Fingerprints {
				held[fingerprint] = true
			}
		}
	}
	return held
}

// isHeld goes by the result for an alert, whose token is not in its job.
func isHeld(leak job.Leak, result job.Result, held map[string]bool) bool {
	if leak.Token.IsZero() {
		return slices.ContainsFunc(result.Tokens, func(t job.TokenResult) bool { return held[t.Fingerprint] })
	}
	return held[leak.Token.Fingerprint()] || held[leak.Token.Beginning().Fingerprint()]
}

func isIncompleteSearch(followUp queue.Run) bool {
	_, isCleanUp := followUp.Request.Job.(job.Revoke)
	return !isCleanUp && session.IsIncomplete(followUp.Result)
}

// withToken makes sure that a leak's result names its token.
func withToken(result job.Result, leak job.Leak) job.Result {
	t := leak.Token
	if len(result.Tokens) == 0 && !t.IsZero() {
		result.Tokens = []job.TokenResult{{
			Kind: t.Kind(), Fingerprint: t.Fingerprint(), Provider: t.Provider(), Verdict: job.Verdict{Status: job.StatusUnchecked},
		}}
	}
	return result
}

// runLeaks runs requests for tokens by their value, and returns their runs in the same order.
// A value that may be a piece of another, or another with more text, waits for what the provider says of that one.
func runLeaks(ctx context.Context, r session.Runner, what string, requests []job.Request) []queue.Run {
	leaks := slice.Map(requests, func(req job.Request) job.Leak { return req.Job.(job.Leak) })
	first, second := rules.LeakRounds(leaks)
	if len(second) == 0 {
		return r.Run(ctx, what, requests)
	}
	runs := make([]queue.Run, len(requests))
	var known []token.Token
	for n, run := range r.Run(ctx, what, requestsAt(first, requests, leaks)) {
		runs[first[n]] = run
		known = append(known, rules.KnownTokens(leaks[first[n]], run.Result)...)
	}
	for n, run := range r.Run(ctx, what, requestsAt(second, requests, rules.Explained(leaks, known))) {
		runs[second[n]] = run
	}
	return runs
}

// requestsAt returns the requests at these indexes, each with the leak at its index as its job.
func requestsAt(indexes []int, requests []job.Request, leaks []job.Leak) (chosen []job.Request) {
	for _, i := range indexes {
		req := requests[i]
		req.Job = leaks[i]
		chosen = append(chosen, req)
	}
	return chosen
}
