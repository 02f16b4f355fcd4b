package secret

import (
	"errors"
	"slices"
	"strings"
)

// A PlaceError is a failure in another account or region.
type PlaceError struct {
	Place Place
	Cause error
}

func (e *PlaceError) Error() string { return PlaceErrors{e}.Error() }

// Unwrap returns the cause.
func (e *PlaceError) Unwrap() error { return e.Cause }

// PlaceErrors are the failures of one piece of work in several places.
type PlaceErrors []*PlaceError

// mostCauses keeps a message short when hundreds of places fail.
const mostCauses = 4

// Error names the places that share a cause together. A failure in the zero Place is given as it is.
func (list PlaceErrors) Error() string {
	var causes []string
	places := map[string][]Place{}
	for _, failure := range list {
		cause := failure.Cause.Error()
		if places[cause] == nil {
			causes = append(causes, cause)
		}
		places[cause] = append(places[cause], failure.Place)
	}
	var parts []string
	for _, cause := range causes[:min(len(causes), mostCauses)] {
		if places[cause][0] == (Place{}) {
			parts = append(parts, cause)
		} else {
			parts = append(parts, "in "+NamePlaces(places[cause])+": "+cause)
		}
	}
	if len(causes) > mostCauses {
		parts = append(parts, "and more, which `revoker doctor` names")
	}
	return strings.Join(parts, "; ")
}

// Unwrap returns the failures.
func (list PlaceErrors) Unwrap() (failures []error) {
	for _, failure := range list {
		failures = append(failures, failure)
	}
	return failures
}

// OrNil returns the list as an error, which is nil if the list is empty.
func (list PlaceErrors) OrNil() error {
	if len(list) == 0 {
		return nil
	}
	return list
}

// Places returns where the failures were.
func (list PlaceErrors) Places() (places []Place) {
	for _, failure := range list {
		places = append(places, failure.Place)
	}
	return places
}

// InPlaces returns the failures of named places that an error holds.
func InPlaces(err error) PlaceErrors {
	list, isList := errors.AsType[PlaceErrors](err)
	if one, ok := errors.AsType[*PlaceError](err); ok && !isList {
		list = PlaceErrors{one}
	}
	return slices.DeleteFunc(slices.Clone(list), func(failure *PlaceError) bool { return failure.Place == Place{} })
}

// CauseIn returns a failure without the name of its place.
func CauseIn(err error) error {
	if failure, ok := err.(*PlaceError); ok { //nolint:errorlint // what wraps it would be lost
		return failure.Cause
	}
	return err
}
