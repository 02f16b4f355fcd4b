package revoke

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"revoker/internal/cli/catalog"
	"revoker/internal/cli/display"
	"revoker/internal/cli/session"
	"revoker/internal/cli/terminal"
	"revoker/internal/engine/queue"
	"revoker/internal/job"
	"revoker/internal/provider/slack"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/slice"
)

// ownerOf checks the ids of --user and --team. A name in their place would match nothing, which would look like a clean result.
func ownerOf(user, team string) (job.Owner, error) {
	user, team = strings.Trim(user, " \t\r\n<@>"), strings.TrimSpace(team)
	isID := func(id, initials string) bool {
		return id == "" || session.IsSlackID(id) && strings.Contains(initials, strings.ToUpper(id[:1]))
	}
	switch {
	case !isID(user, "UW"):
		return job.Owner{}, session.Usage(`--user takes a Slack member ID such as U012AB3CD, not a name; ` +
			`in Slack, open the profile and choose "Copy member ID"`)
	case !isID(team, "TE"):
		return job.Owner{}, session.Usage("--team takes a workspace ID such as T012AB3CD, not a name; revoker list --check shows the IDs")
	}
	return job.Owner{Provider: slack.Name, User: strings.ToUpper(user), Team: strings.ToUpper(team)}, nil
}

// revokeOwned revokes the owner's tokens in the secrets, or with none in every secret in scope.
func (r *revocation) revokeOwned(ctx context.Context, owner job.Owner, ids []secret.Address) error {
	switch {
	case owner.User+owner.Team == "":
		return session.Usage("--user and --team take an ID")
	case !r.policy.Providers.IsOn(slack.Name):
		return session.Usage("--user and --team are for Slack's tokens, and slack is not in --providers")
	}
	if len(ids) > 0 {
		return r.revokeOwnedIn(ctx, owner, ids, "")
	}
	found, err := catalog.InScope(ctx, r.local.App)
	if err != nil {
		return err
	}
	for _, d := range found.Secrets {
		if !rules.NeverHadToken(d, r.policy) {
			ids = append(ids, d.Address())
		}
	}
	r.sayUnreached(found.Failed)
	reach := display.Reach(len(found.Places), found.Failed)
	if len(ids) == 0 {
		return fmt.Errorf("there is no secret under the prefixes (%s) in %s%s, so nothing was searched; "+
			"check --region, --profile and --stack", r.policy.Scope(), r.local.Home().InWords(), reach)
	}
	for _, other := range r.local.FoundWithOtherScope() {
		sentence := fmt.Sprintf("The stack %s has other prefixes, accounts or regions, and only this run's are searched.", other.Name)
		r.Say("Warning: %s To search the stack's, add --stack %s.", sentence, other.Name)
		r.journal.leftOut(sentence)
	}
	err = r.revokeOwnedIn(ctx, owner, ids, reach)
	if len(found.Failed) > 0 {
		r.Say("Tokens of %s may still be live in %s. Fix the cause, and run the same command again.",
			display.Owner(owner.User, owner.Team), secret.NameAreas(found.Failed.Areas()))
	}
	return cmp.Or(err, session.FailedIf(len(found.Failed) > 0))
}

// revokeOwnedIn revokes the owner's tokens in these secrets. reach says in how many places they were looked for.
func (r *revocation) revokeOwnedIn(ctx context.Context, owner job.Owner, ids []secret.Address, reach string) error {
	jobs := slice.Map(ids, func(id secret.Address) job.Inspect { return job.Inspect{SecretID: id, Owner: owner} })
	looks := r.local.Look(ctx, "Asking Slack", r.reason, jobs)
	r.journal.sawReasons(looks)
	if ctx.Err() != nil {
		return terminal.ErrInterrupted
	}
	requests, failures, tokens := sortOut(looks, owner)
	asked := fmt.Sprintf("Asked Slack about %s in %s under the prefixes (%s)%s.",
		terminal.Count(tokens, "token"), terminal.Count(len(ids), "secret"), r.policy.Scope(), reach)
	r.Say("%s", asked)
	r.journal.searched(asked)
	r.journal.unreported = append(r.journal.unreported, failures...)
	r.sayPassedOver(looks)
	if len(requests) == 0 {
		none := fmt.Sprintf("None of them is known to be a live token of %s. If you expected one, check the ID.",
			display.Owner(owner.User, owner.Team))
		r.Say("%s", none)
		r.journal.searched(none)
	}
	if len(requests)+len(failures) == 0 {
		return nil
	}
	return r.carryOut(ctx, requests, failures...)
}

// sortOut returns the requests that revoke the owner's tokens, those by value first, and a result for each secret that leaves doubt.
func sortOut(looks []queue.Run, owner job.Owner) (requests []job.Request, failures []job.Result, tokens int) {
	var tested []job.TokenResult
	for _, x := range looks {
		tested = append(tested, x.Tested...)
		requests = append(requests, x.Proposed...)
	}
	slices.SortStableFunc(requests, func(a, b job.Request) int { return catalog.Compare(a.Job.Secret(), b.Job.Secret()) })
	isPerson := rules.ShowsPerson(tested, owner)
	isClear := func(x queue.Run) bool {
		return x.Result.Outcome == job.Done || x.Result.Outcome == job.AlreadyRevoked || isPerson && x.IsClearForPerson
	}
	return requests, session.ResultsOf(slice.Without(looks, isClear)), len(tested)
}

// sayPassedOver names the tokens of other providers, whose owners a Slack ID says nothing about.
func (r *revocation) sayPassedOver(looks []queue.Run) {
	fingerprints, holders := map[string][]string{}, map[string][]string{} // by provider
	for _, x := range looks {
		for _, t := range x.Result.Skipped {
			fingerprints[t.Provider] = append(fingerprints[t.Provider], t.Fingerprint)
			holders[t.Provider] = append(holders[t.Provider], x.Result.SecretID)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(holders)) {
		secrets := slice.SortedSet(holders[name])
		if name == slack.Name {
			r.sayReplaced(len(slice.SortedSet(fingerprints[name])), secrets)
			continue
		}
		command := job.Command{"show", secrets[0], "--check"}
		if !r.policy.Providers.IsOn(name) {
			command = command.With("--providers", session.ProvidersWith(r.policy.Providers.On(), name))
		}
		count := terminal.Count(len(slice.SortedSet(fingerprints[name])), display.ProviderTitle(r.Providers, name)+" token")
		sentence := fmt.Sprintf("Passed over %s in %s: --user and --team cover only Slack's.", count, terminal.SomeOf(secrets))
		r.Say("%s To see the owners, run %s.", sentence, r.local.Command(command))
		r.journal.leftOut(sentence)
	}
}

func (r *revocation) sayReplaced(tokens int, secrets []string) {
	sentence := fmt.Sprintf("Passed over %s in older versions of %s: no call shows who owns one, or whether it is used up.",
		terminal.Count(tokens, "replaced refresh token"), terminal.SomeOf(secrets))
	r.Say("%s Revoking a whole secret revokes them.", sentence)
	r.journal.leftOut(sentence)
}
