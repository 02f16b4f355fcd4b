package display

import (
	"fmt"
	"slices"
	"strings"

	"revoker/internal/cli/terminal"
	"revoker/internal/secret"
	"revoker/internal/store"
)

// fewPlaces is how many places are named one by one.
const fewPlaces = 6

// Places names every place, once. Past a few, the accounts that have the same regions are named together.
func Places(places []secret.Area) string {
	places = slices.Compact(slices.SortedFunc(slices.Values(places), secret.Area.Compare))
	if len(places) <= fewPlaces {
		return secret.NameAreas(places)
	}
	var regionLists []string
	accounts := map[string][]string{}
	for _, ofAccount := range store.ByAccount(places) {
		regions := regionsOf(ofAccount)
		if accounts[regions] == nil {
			regionLists = append(regionLists, regions)
		}
		accounts[regions] = append(accounts[regions], ofAccount[0].Account)
	}
	var parts []string
	for _, regions := range regionLists {
		if regions == "" {
			parts = append(parts, secret.OtherAccounts.String())
			continue
		}
		ids := accounts[regions]
		parts = append(parts, fmt.Sprintf("%s of %s (%s)", regions, terminal.Count(len(ids), "account"), strings.Join(ids, ", ")))
	}
	return strings.Join(parts, "; ")
}

func regionsOf(places []secret.Area) string {
	var regions []string
	for _, at := range places {
		regions = append(regions, at.Region)
	}
	return strings.Join(regions, ", ")
}

// A Cause is why some places have failed.
type Cause struct {
	Err    error
	Places []secret.Area // one for each failure
}

// ByCause groups failures, in the order in which their causes first occur.
func ByCause(failures secret.PlaceErrors) (causes []Cause) {
	for _, failure := range failures {
		text := failure.Cause.Error()
		i := slices.IndexFunc(causes, func(c Cause) bool { return c.Err.Error() == text })
		if i < 0 {
			i = len(causes)
			causes = append(causes, Cause{Err: failure.Cause})
		}
		causes[i].Places = append(causes[i].Places, failure.Area)
	}
	return causes
}

// Reach returns the end of a sentence that says in how many places a command has looked. With only home it is empty.
func Reach(reached int, failed secret.PlaceErrors) string {
	switch {
	case len(failed) > 0:
		return ", in the " + terminal.Count(reached, "place") + " that could be listed"
	case reached > 0:
		return ", in " + terminal.Count(reached, "place")
	}
	return ""
}

// InReached returns the end of a sentence that holds only for the places that did not fail. It is empty if none did.
func InReached(failed secret.PlaceErrors) string {
	if len(failed) == 0 {
		return ""
	}
	return ", in the places that could be listed"
}
