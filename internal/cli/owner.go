package cli

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"

	"revoker/internal/cli/catalog"
	"revoker/internal/cli/display"
	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/provider/slack"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/secret/mark"
	"revoker/internal/secret/store"
)

// An id that was typed in small letters is told from a name by its digits.
var slackID = regexp.MustCompile(`^(?:[A-Z0-9]+|[A-Za-z0-9]*\d[A-Za-z0-9]*)$`)

// ownerOf checks the ids of --user and --team. A name in their place would match nothing, which would look like a clean result.
func ownerOf(user, team string) (rules.Owner, error) {
	user, team = strings.Trim(user, " \t\r\n<@>"), strings.TrimSpace(team)
	isID := func(id, initials string) bool {
		return id == "" || slackID.MatchString(id) && strings.Contains(initials, strings.ToUpper(id[:1]))
	}
	switch {
	case !isID(user, "UW"):
		return rules.Owner{}, usage(`--user takes a Slack member ID such as U012AB3CD, not a name; ` +
			`in Slack, open the profile and choose "Copy member ID"`)
	case !isID(team, "TE"):
		return rules.Owner{}, usage("--team takes a workspace ID such as T012AB3CD, not a name; revoker list --check shows the IDs")
	}
	return rules.Owner{Provider: slack.Name, User: strings.ToUpper(user), Team: strings.ToUpper(team)}, nil
}

// revokeOwned revokes the owner's tokens in the secrets, or with none in every secret in scope.
func (r *revocation) revokeOwned(ctx context.Context, owner rules.Owner, ids []secret.Address) error {
	switch {
	case owner.User+owner.Team == "":
		return usage("--user and --team take an ID")
	case !r.policy.Providers.IsOn(slack.Name):
		return usage("--user and --team are for Slack's tokens, and slack is not in --providers")
	}
	if len(ids) == 0 {
		listed, err := catalog.InScope(ctx, r.local.App, store.Filter{Deleted: true})
		if err != nil {
			return err
		}
		for _, d := range listed {
			index := mark.ReadIndex(d)
			neverHadToken := d.Deleted && index.Complete(r.policy.Providers.On()) && len(index.Hashes) == 0
			if !neverHadToken {
				ids = append(ids, secret.Address(d.Name))
			}
		}
	}
	requests, failures, tokens := r.findOwned(ctx, owner, ids)
	if ctx.Err() != nil {
		return terminal.ErrInterrupted
	}
	r.Say("Asked Slack about %s in %s under the prefixes (%s).",
		terminal.Count(tokens, "token"), terminal.Count(len(ids), "secret"), r.policy.Scope())
	if len(requests) == 0 && len(failures) == 0 {
		r.Say("None of them is a live token of %s.", display.Owner(owner.User, owner.Team))
		return nil
	}
	return r.carryOut(ctx, requests, failures...)
}

// findOwned returns the requests that revoke the owner's tokens, those by value first, and a result for each secret that leaves doubt.
func (r *revocation) findOwned(
	ctx context.Context, owner rules.Owner, ids []secret.Address,
) (requests []job.Request, failures []job.Result, tokens int) {
	finder := r.looking(func(ctx context.Context, req job.Request) job.Attempt { return r.local.Verify.Owned(ctx, req, owner) })
	for _, x := range finder.run(ctx, "Asking Slack", checksOf(ids)) {
		tokens += len(x.Result.Tokens)
		requests = append(requests, x.Proposed...)
		if x.Result.Outcome != job.Done && x.Result.Outcome != job.AlreadyRevoked {
			failures = append(failures, x.Result)
		}
	}
	slices.SortStableFunc(requests, func(a, b job.Request) int { return cmp.Compare(a.Job.Secret(), b.Job.Secret()) })
	return requests, failures, tokens
}
