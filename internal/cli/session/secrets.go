package session

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"revoker/internal/cli/catalog"
	"revoker/internal/cli/display"
	"revoker/internal/cli/terminal"
	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/work/sweep"
)

// OnSecret calls do with the description of a secret in scope, or else says why there is none.
func (s *Session) OnSecret(ctx context.Context, arg string, do func(context.Context, *Local, secret.Description) error) error {
	ids, err := s.SecretIDs([]string{arg})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, CallTime)
	defer cancel()
	l, err := s.Connect(ctx)
	if err != nil {
		return err
	}
	d, result := l.Inspect.Describe(ctx, ids[0])
	if result.Outcome == "" {
		return do(ctx, l, d)
	}
	if result.Unfinished { // nothing tries it again
		result.Outcome = job.Failed
	}
	l.PrintResult(l.Engine.Describe(job.Request{Job: job.Inspect{SecretID: ids[0]}}, result).Result)
	return ErrFailed
}

// PrintResult prints the one result of a command that lists no tokens.
func (l *Local) PrintResult(result job.Result) {
	display.Result(l.session.Screen, l.WithAdvice(result))
}

// WithAdvice adds what only the command line can know to a result about a wrong name: the near name, or the flag to add.
func (l *Local) WithAdvice(result job.Result) job.Result {
	missing := result.IsMissing
	outside := result.Outside == job.NoPrefix || result.Outside == job.UnlistedPlace
	if !missing && !outside {
		return result
	}
	id := secret.Address(result.SecretID)
	if result.Outside == job.UnlistedPlace {
		return l.aboutUnlisted(result, l.Store.Places.Locate(id))
	}
	name := id.Name()
	near := name // the names at home say nothing of another place
	if !l.isAway(id) {
		near = catalog.Nearest(name, l.names())
	}
	if near != name && IsFingerprint(name) {
		return l.aboutFingerprint(result, name)
	}
	if near != "" && near != name {
		result = result.Because("Did you mean %s?", near)
	}
	if outside && settings.IsName(name) {
		list := strings.Join(append([]string{settings.TopFolder(name)}, l.Settings.Prefixes...), ",")
		result = result.Because("To allow it, add `--prefixes %s`.", job.ForShell(list))
	}
	return result.Written()
}

// aboutFingerprint gives a result about a wrong name the advice for a fingerprint, in place of that about prefixes.
func (l *Local) aboutFingerprint(result job.Result, fingerprint string) job.Result {
	result.Wording = job.Wording{}
	result = result.Because("This looks like a token's fingerprint, not a secret's name. "+
		"To find its secret, run %s. If you have the token, paste it into %s.",
		l.Command(job.Command{"history", "--token", fingerprint}), l.Command(job.Command{"leak"}))
	return result.Written()
}

// isAway reports whether the address names another place than home, if there are others.
func (l *Local) isAway(id secret.Address) bool {
	return !l.Store.Places.IsKnownHome(id) && id.Place() != l.Home()
}

// IsInOtherAccount reports whether the secret is reached through the member role.
func (l *Local) IsInOtherAccount(d secret.Description) bool {
	return d.Away && d.ARN.Place().Account != l.Home().Account
}

// aboutUnlisted adds how to list the place of a secret that is out of scope because of it.
func (l *Local) aboutUnlisted(result job.Result, at secret.Place) job.Result {
	if !at.IsNamed() {
		return result.Because("Check the region and the account in the ARN.").Written()
	}
	set := l.Settings.Places
	var flags []string
	lacksRegion := at.Region != l.Home().Region && !slices.Contains(set.Regions, at.Region)
	mayBeMember := set.Organization && lacksRegion
	if at.Account != l.Home().Account && !slices.Contains(set.Accounts, at.Account) && !mayBeMember {
		flags = append(flags, "--accounts", strings.Join(append(set.AccountItems(), at.Account), ","))
	}
	if lacksRegion {
		flags = append(flags, "--regions", strings.Join(append(slices.Clone(set.Regions), at.Region), ","))
	}
	return result.Because("To allow it, add `%s`.", strings.Join(flags, " ")).Written()
}

// An About is what helps to tell who depends on a secret.
type About struct {
	Description string            `json:"description,omitempty"`
	Tags        map[string]string `json:"tags,omitempty"`      // all but revoker's
	LastRead    string            `json:"last_read,omitempty"` // a day, in UTC
}

// About returns the secret's description and tags, with no token, key or stored value in them.
func (l *Local) About(ctx context.Context, d secret.Description) About {
	var a About
	if !d.LastRead.IsZero() {
		a.LastRead = d.LastRead.UTC().Format(time.DateOnly)
	}
	isRevokers := func(key string) bool { return strings.HasPrefix(strings.ToLower(strings.TrimSpace(key)), "revoker:") }
	keys := slices.DeleteFunc(slices.Sorted(maps.Keys(d.Tags)), isRevokers)
	if d.Text == "" && len(keys) == 0 {
		return a
	}
	hideStored := l.Inspect.Redactor(ctx, d)
	redactor := l.Engine.Redactor(ctx)
	hide := func(text string) string { return redactor(hideStored(text)) }
	a.Description = hide(d.Text)
	a.Tags = map[string]string{}
	for _, key := range keys {
		a.Tags[hide(key)] = hide(d.Tags[key])
	}
	return a
}

// TagList returns the tags as one text.
func (a About) TagList() string {
	var tags []string
	for _, key := range slices.Sorted(maps.Keys(a.Tags)) {
		tags = append(tags, key+terminal.Labelled("=", a.Tags[key], ""))
	}
	return strings.Join(tags, ", ")
}

// LastReadText says what the day means.
func (a About) LastReadText() string {
	if a.LastRead == "" {
		return "never in this region"
	}
	return a.LastRead + " (revoker's own reads count)"
}

// An unreached is the line of JSON about a place that could not be listed, in the form of the API's errors.
type unreached struct {
	Error job.Outcome `json:"error"`
	secret.Place
	Message string `json:"message"`
}

// SayUnreached names every place that could not be listed, with its cause, and returns what it has said.
func (s *Session) SayUnreached(failed secret.PlaceErrors) (said []string) {
	for _, same := range failed.ByCause() {
		message := fmt.Sprintf("The secrets could NOT be listed in %s: %v.", display.Places(same.Areas()), same[0].Cause)
		s.Say("%s", message)
		said = append(said, message)
	}
	if !s.JSON {
		return said
	}
	for _, failure := range failed {
		message := fmt.Sprintf("The secrets could not be listed %v.", failure)
		s.PrintJSON(unreached{Error: job.UnreachablePlace, Place: failure.Area.Stored(), Message: message})
	}
	return said
}

// SayProviderIsOff says how to turn on a provider whose tokens were seen.
func (s *Session) SayProviderIsOff(name string, tokens int, first string, on []string) {
	title := display.ProviderTitle(s.Providers, name)
	s.Say("Left alone: %s, the first in %s. To turn %s on, add `--providers %s`, or set REVOKER_PROVIDERS.",
		terminal.Count(tokens, title+" token"), first, title, ProvidersWith(on, name))
}

// ProvidersWith returns the value of --providers that turns one more on.
func ProvidersWith(on []string, name string) string {
	return strings.Join(append(slices.Clone(on), name), ",")
}

// RecordRun records a schedule's findings and totals. The command has run its jobs itself.
func (l *Local) RecordRun(ctx context.Context, from job.Origin, plan sweep.Plan) {
	l.Engine.Sink(ctx, append(slices.Concat(plan.Findings, plan.PlaceFindings()), from.Report(plan.Totals()))...)
}
