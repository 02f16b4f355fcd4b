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

// NotKnowing returns the attempt of a job that went ahead without knowing what these places protect, if there are any.
func (a Attempt) NotKnowing(places []secret.Place) Attempt {
	if len(places) == 0 {
		return a
	}
	a.PlacesWithoutList = places[:min(len(places), mostPlaces)]
	a.Progress.WithoutList = a.PlacesWithoutList
	a.Result = a.Because("What is protected in %s is not known, since the sweep could not read all of it. `revoker doctor` says why.",
		secret.NamePlaces(places))
	return a
}
