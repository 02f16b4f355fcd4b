package rules_test

import (
	"fmt"
	"go/build"
	"os"
	"slices"
	"strings"
	"testing"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/rules"
)

func TestFindingNothingIsNewsOnlyWhereSomethingWasExpected(t *testing.T) {
	incident, leak := []job.TokenHash{{Hash: "h"}}, []job.TokenHash{{Hash: "h", Fingerprint: "f"}}
	pending := job.Progress{Observed: map[string]job.Observed{"f": {HandedOn: true, StillAsking: true}}}
	for name, c := range map[string]struct {
		search   job.Search
		progress job.Progress
		want     string
	}{
		"a leak":                 {job.Search{Tokens: leak}, job.Progress{}, "prefixes (slack/) has the token"},
		"beside an unread one":   {job.Search{Tokens: leak}, job.Progress{Unread: true}, "could not be read"},
		"an incident":            {job.Search{Tokens: incident}, job.Progress{}, "the incident's token"},
		"an organisation":        {job.Search{Enterprise: "E1"}, job.Progress{}, "found for E1"},
		"a generic incident":     {job.Search{Tokens: incident, Quiet: true}, job.Progress{}, ""},
		"a leak that is pending": {job.Search{Tokens: leak}, pending, ""},
		"something was found":    {job.Search{Tokens: leak}, job.Progress{Found: true}, ""},
	} {
		result, _ := rules.SearchResult(c.search, job.Origin{}, c.progress, usual)
		same(t, name, []bool{result.Topic == job.TopicNone, strings.Contains(result.Written().Message, c.want)}, []bool{c.want == "", true})
	}
}

func TestAnOrganisationsIDCountsOnlyWhereAWorkspaceIsNotNamed(t *testing.T) {
	for c, want := range map[[4]string]bool{ // the secret's workspace and organisation, and the event's
		{"T1", "", "T1", ""}: true, {"T1", "E1", "T2", "E1"}: false, {"", "E1", "T2", "E1"}: true, {"T1", "E1", "", "E1"}: true, {"", "E1", "", "E2"}: false,
	} {
		same(t, fmt.Sprint(c), rules.Serves(strings.Fields(c[0]), strings.Fields(c[1]), job.Search{Team: c[2], Enterprise: c[3]}), want)
	}
}

func TestWhoseTokensAreWhose(t *testing.T) {
	s := stored("$user2", pair(1)+"\nbot=$bot1\ncut=$cut\ngithub=$gh\napp=$app")
	tested := said(rules.EveryToken(s, "slack"), "refresh1=unchecked cut=unconfirmed", job.StatusLive)
	for i, token := range tested {
		tested[i].Identity = map[string]provider.Identity{
			"access1": {UserID: "U1", TeamID: "T1"}, "user2": {UserID: "U1", TeamID: "T2", EnterpriseID: "E1"}, "bot1": {UserID: "U2", TeamID: "T1"},
		}[nameOf(token.Fingerprint)]
	}
	for owner, want := range map[job.Owner]string{
		{User: "U1"}: "access1 refresh1 user2", {Team: "T1"}: "access1 refresh1 bot1", {User: "U1", Team: "T2"}: "user2", {Team: "E1"}: "user2", {User: "U3"}: "",
	} {
		owned, unknown, _ := rules.Owned(s, tested, owner)
		same(t, fmt.Sprint(owner), []any{names(owned), names(unknown), rules.OwnerUnknown(unknown).Outcome}, []any{want, "cut", job.Unconfirmed})
	}
}

func TestTheRulesUseNoContextClientOrClock(t *testing.T) {
	pkg, err := build.ImportDir(".", 0)
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range pkg.Imports {
		if slices.ContainsFunc([]string{"context", "net", "os", "github.com/", "revoker/internal/store"}, func(start string) bool { return strings.HasPrefix(path, start) }) {
			t.Errorf("it imports %s", path)
		}
	}
	for _, file := range pkg.GoFiles {
		source, _ := os.ReadFile(file)
		for _, call := range []string{"time.Now(", "time.Since(", "time.Until("} {
			same(t, file+" has "+call, strings.Contains(string(source), call), false)
		}
	}
}
