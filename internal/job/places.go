package job

import (
	"slices"

	"revoker/internal/secret"
)

// mostPlaces keeps a result well under the size of an event. Its message says how many there are.
const mostPlaces = 20

// A FailedPlace is an account and region that could not be reached, with the cause.
type FailedPlace struct {
	secret.Place
	Cause string `json:"cause"`
}

// In returns the result with the place that it is about.
func (r Result) In(at secret.Place) Result {
	r.Account = at.Account
	r.Region = at.Region
	return r
}

func (r Result) failedIn(failures secret.PlaceErrors) Result {
	for _, failure := range failures {
		failed := FailedPlace{Place: failure.Place, Cause: failure.Cause.Error()}
		if len(r.FailedPlaces) < mostPlaces && !slices.Contains(r.FailedPlaces, failed) {
			r.FailedPlaces = append(slices.Clip(r.FailedPlaces), failed)
		}
	}
	return r
}

// NotKnowing returns the result of a job that went ahead without knowing what these places protect, if there are any.
func (r Result) NotKnowing(places []secret.Place) Result {
	if len(places) == 0 {
		return r
	}
	r.PlacesWithoutList = places[:min(len(places), mostPlaces)]
	return r.Because("What is protected in %s is not known, since no sweep has been able to read all of it. `revoker doctor` says why.",
		secret.NamePlaces(places))
}
