package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"revoker/internal/cli/display"
	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/settings"
)

// needEveryPlace are the commands that go by what all the stack's places protect, or change it.
var needEveryPlace = []string{"revoke", "leak", "sweep", "protect", "restore"}

// checkPlaces keeps a flag or a variable from getting around what the stack's other places protect.
// A command that only looks may leave places out, with a warning.
func (s *session) checkPlaces(command *cobra.Command) error {
	isGiven := func(setting settings.Setting) bool {
		_, given := s.given(setting)
		return given
	}
	goesToEndpoint := command.Flags().Changed("url") && command.Name() != "doctor"
	if goesToEndpoint || !slices.ContainsFunc(settings.List{settings.Accounts, settings.Regions, settings.Table}, isGiven) {
		return nil
	}
	env, _ := s.environment() // the command itself says if the stack cannot be read
	problem := env.whatIsLeftOut()
	switch {
	case problem == "":
	case slices.Contains(needEveryPlace, command.Name()):
		return usage("%s, so a token that is protected there could be revoked; leave that setting to the stack", problem)
	default:
		s.Say("Warning: %s.", problem)
	}
	return nil
}

// whatIsLeftOut says which setting leaves out places that the stack has, or returns "".
func (e environment) whatIsLeftOut() string {
	theirs, err := e.stackPolicy()
	if err != nil || !theirs.Places.Several() {
		return ""
	}
	ours, err := e.policy()
	if err != nil { // the command itself refuses a wrong setting
		return ""
	}
	accounts := without(theirs.Places.AccountItems(), ours.Places.AccountItems())
	regions := without(theirs.Places.Regions, append([]string{e.stack.Home().Region}, ours.Places.Regions...))
	switch {
	case len(accounts) > 0:
		return "--accounts (or REVOKER_ACCOUNTS) leaves out the stack's " + someOf(accounts)
	case len(regions) > 0:
		return "--regions (or REVOKER_REGIONS) leaves out the stack's " + someOf(regions)
	case ours.Places.Table != "" && ours.Places.Table != theirs.Places.Table: // with none, every place is read
		return "--table (or REVOKER_TABLE) leaves out the stack's table"
	}
	return ""
}

func without(list, others []string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(item string) bool { return slices.Contains(others, item) })
}

// someOf names the first few of a list.
func someOf(list []string) string {
	if len(list) <= mostNamed {
		return strings.Join(list, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(list[:mostNamed], ", "), len(list)-mostNamed)
}

// isAway reports whether the address names another place than home, if there are others.
func (l *local) isAway(id secret.Address) bool {
	return !l.Store.Places.IsKnownHome(id) && id.Place() != l.home()
}

// isInOtherAccount reports whether the secret is reached through the member role.
func (l *local) isInOtherAccount(d secret.Description) bool {
	return d.Away && d.ARN.Place().Account != l.home().Account
}

// aboutUnlisted adds how to list the place of a secret that is out of scope because of it.
func (l *local) aboutUnlisted(result job.Result, at secret.Place) job.Result {
	if !at.IsNamed() {
		return result.Because("Check the region and the account in the ARN.").Written()
	}
	set := l.Settings.Places
	var flags []string
	lacksRegion := at.Region != l.home().Region && !slices.Contains(set.Regions, at.Region)
	mayBeMember := set.Organization && lacksRegion
	if at.Account != l.home().Account && !slices.Contains(set.Accounts, at.Account) && !mayBeMember {
		flags = append(flags, "--accounts", strings.Join(append(set.AccountItems(), at.Account), ","))
	}
	if lacksRegion {
		flags = append(flags, "--regions", strings.Join(append(slices.Clone(set.Regions), at.Region), ","))
	}
	return result.Because("To allow it, add `%s`.", strings.Join(flags, " ")).Written()
}

// An unreached is the line of JSON about a place that could not be listed, in the form of the API's errors.
type unreached struct {
	Error job.Outcome `json:"error"`
	secret.Place
	Message string `json:"message"`
}

// sayUnreached names every place that could not be listed, with its cause, and records that as a doubt.
func (s *session) sayUnreached(failed secret.PlaceErrors) {
	for _, cause := range display.ByCause(failed) {
		message := fmt.Sprintf("The secrets could NOT be listed in %s: %v.", display.Places(cause.Places), cause.Err)
		s.Say("%s", message)
		s.journal.doubt(message)
	}
	if !s.JSON {
		return
	}
	for _, failure := range failed {
		message := fmt.Sprintf("The secrets could not be listed %v.", failure)
		s.PrintJSON(unreached{Error: job.UnreachablePlace, Place: failure.Area.Stored(), Message: message})
	}
}
