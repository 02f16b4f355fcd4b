package cli

import (
	"context"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/engine"
	"revoker/internal/job"
	"revoker/internal/settings"
	"revoker/internal/token/redact"
)

// A revocation is what revoke, leak and sweep share: show what will happen, ask, do it, and say what came of it.
type revocation struct {
	*session
	reason, url, keyFile string
	dryRun, yes          bool

	policy settings.Settings
	forced bool     // REVOKER_DRY_RUN_SENDERS makes it a dry run
	local  *local   // nil with --url
	remote *remote  // nil without
	answer *os.File // the terminal to ask on
	from   job.Origin
}

func (r *revocation) addFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.BoolVarP(&r.dryRun, "dry-run", "n", false, "show what would happen, and change nothing")
	flags.BoolVarP(&r.yes, "yes", "y", false, "do not ask")
}

func (r *revocation) addRequestFlags(command *cobra.Command) {
	r.addFlags(command)
	flags := command.Flags()
	flags.StringVar(&r.reason, "reason", "", "free `text` for the record")
	flags.StringVar(&r.url, "url", "", "have the endpoint at this `URL` do the work; \"stack\" is the endpoint of --stack")
	flags.StringVar(&r.keyFile, "key-file", "", "`file` with the signing key for --url [$"+keyVariable+" holds the key itself]")
}

// open checks the call, and connects. piped says that standard input is taken up by a report.
func (r *revocation) open(command *cobra.Command, piped bool) (err error) {
	ctx := command.Context()
	for _, name := range []string{"url", "key", "prefix", "user", "team"} { // an unset shell variable must not widen a revocation
		if flag := command.Flags().Lookup(name); flag != nil && flag.Changed && strings.TrimSpace(flag.Value.String()) == "" {
			return usage("--%s is empty", name)
		}
	}
	if err := job.CheckText("reason", r.reason); err != nil {
		return usageError{err}
	}
	if err := r.readStack(ctx); err != nil {
		return err
	}
	if r.policy, err = policyOf(r.getenv); err != nil {
		return usageError{err}
	}
	r.forced = !r.dryRun && slices.Contains(r.policy.DryRunSenders, job.FromCLI)
	if r.answer = r.terminal(piped); r.answer == nil && !r.yes && !r.dryRun && !r.forced {
		return usage("there is no terminal to ask on; add --yes to revoke, or --dry-run to see what would be revoked")
	}
	if r.url == "" {
		r.local, err = r.connect(ctx)
	} else if err = r.checkRemoteSettings(r.url, r.policy); err == nil {
		r.remote, err = r.newRemote(ctx, r.url, r.keyFile)
	}
	if err == nil {
		r.from = r.origin(ctx, r.reason)
		r.from.DryRun = r.dryRun || r.forced
	}
	return err
}

// carryOut returns errFailed unless every token is dead, or the dry run has succeeded. failures are what went wrong before it.
func (r *revocation) carryOut(ctx context.Context, requests []job.Request, failures ...job.Result) error {
	requests, results := r.admit(ctx, requests), failures
	if !r.yes && !r.from.DryRun {
		var (
			refused []job.Result
			err     error
		)
		if requests, refused, err = r.confirm(ctx, requests, failures); err != nil {
			return err
		}
		results = append(results, refused...)
	}
	what := "Revoking"
	if r.from.DryRun {
		what = "Checking"
	}
	_, done := r.runAll(ctx, r.runner(), what, requests)
	results = r.withAdvice(append(done, results...))
	r.printResults(results)
	return r.conclude(ctx, results)
}

// admit gives the requests this run's origin, with no credential in its free text.
func (r *revocation) admit(ctx context.Context, requests []job.Request) []job.Request {
	var tails []string
	for _, req := range requests {
		if leak, ok := req.Job.(job.Leak); ok {
			tails = append(tails, leak.Token.Tail())
		}
	}
	if r.local != nil && r.reason != "" { // a key that was pasted into it can be hidden only if it is known
		ctx, cancel := context.WithTimeout(ctx, identityTime)
		defer cancel()
		_, _ = r.local.Keys.Get(ctx)
	}
	from := r.from.Redacted(func(text string) string { return redact.Prose(text, tails...) })
	for i, req := range requests {
		if requests[i].Origin = from; req.Reason != "" { // the sweep's own
			requests[i].Reason = req.Reason
		}
		if r.local == nil {
			requests[i].ID = newID() // it is the webhook-id
		} else {
			requests[i] = r.local.Engine.Admit(requests[i])
		}
	}
	return requests
}

// runner returns the runner of the revocation itself.
func (r *revocation) runner() runner {
	if r.local == nil {
		return r.looking(r.remote.try) // the endpoint does the recording
	}
	return r.local.runner()
}

// previewer returns the runner of the dry run before the question, which is not recorded.
func (r *revocation) previewer() runner {
	return runner{screen: &r.screen, engine: r.runner().engine.Unrecorded(), policy: engine.FirstAnswer}
}
