package cli

import (
	"cmp"
	"context"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"revoker/internal/cli/display"
	"revoker/internal/cli/remote"
	"revoker/internal/engine"
	"revoker/internal/job"
	"revoker/internal/rules"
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
	*session
	revocationFlags

	policy   settings.Settings
	forced   bool           // REVOKER_DRY_RUN_SENDERS makes it a dry run
	local    *local         // nil with --url
	remote   *remote.Client // nil without
	keyboard *os.File       // the terminal to ask on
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

// newRevocation checks the call, and connects. keyboard is nil if there is no terminal to ask on.
func (s *session) newRevocation(command *cobra.Command, flags revocationFlags, keyboard *os.File) (*revocation, error) {
	ctx := command.Context()
	if err := checkNotEmpty(command.Flags(), "url", "key", "prefix", "user", "team"); err != nil {
		return nil, err
	}
	if err := job.CheckText("reason", flags.reason); err != nil {
		return nil, usageError{err}
	}
	env, err := s.environment()
	if err != nil {
		return nil, err
	}
	policy, err := env.policy()
	if err != nil {
		return nil, usageError{err}
	}
	dryRun := flags.dryRun || slices.Contains(policy.DryRunSenders, job.FromCLI)
	if keyboard == nil && !flags.yes && !dryRun {
		return nil, usage("there is no terminal to ask on; add --yes to revoke, or --dry-run to see what would be revoked")
	}

	r := &revocation{session: s, revocationFlags: flags, policy: policy, forced: dryRun && !flags.dryRun, keyboard: keyboard}
	if flags.url == "" {
		r.local, err = s.connect(ctx)
	} else {
		if err := s.checkRemoteSettings(env, flags.url, policy); err != nil {
			return nil, err
		}
		r.remote, err = s.connectRemote(ctx, env, flags.url, flags.keyFile)
	}
	if err != nil {
		return nil, err
	}
	r.from = s.origin(ctx, flags.reason)
	r.from.DryRun = dryRun
	s.journal.begin(command, r, env.stack)
	r.realRun = realCommand(command)
	return r, nil
}

// checkNotEmpty keeps an unset shell variable from widening a revocation.
func checkNotEmpty(flags *pflag.FlagSet, names ...string) error {
	for _, name := range names {
		if flags.Changed(name) && strings.TrimSpace(flags.Lookup(name).Value.String()) == "" {
			return usage("--%s is empty", name)
		}
	}
	return nil
}

// carryOut returns errFailed unless every token is dead, or the dry run has succeeded. failures are what went wrong before it.
func (r *revocation) carryOut(ctx context.Context, requests []job.Request, failures ...job.Result) error {
	requests = r.admit(ctx, rules.WithoutBeginnings(requests))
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
	_, done := r.runAll(ctx, r.runner(), what, requests)
	results = r.withAdvice(append(done, results...))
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
		if r.local == nil {
			req.ID = newID() // it is the webhook-id
		} else {
			req = r.local.Engine.Admit(ctx, req)
		}
		admitted = append(admitted, req)
	}
	return admitted
}

// withAdvice adds nothing to an endpoint's results, since it has prefixes of its own.
func (r *revocation) withAdvice(results []job.Result) []job.Result {
	if r.local == nil {
		return results
	}
	var advised []job.Result
	for _, result := range results {
		advised = append(advised, r.local.withAdvice(result))
	}
	return advised
}

// runner returns the runner of the revocation itself.
func (r *revocation) runner() runner {
	if r.local == nil {
		return r.looking(r.remote.Try) // the endpoint does the recording
	}
	return r.local.runner(r.local.policy)
}

// previewer returns the runner of the dry run before the question, which is not recorded.
func (r *revocation) previewer() runner {
	return runner{screen: r.Screen, providers: r.providers, engine: r.runner().engine.Unrecorded(), policy: engine.FirstAnswer}
}
