package secret

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"revoker/internal/slice"
)

// A Place is one region of one account.
type Place struct {
	Account string `json:"account,omitempty"`
	Region  string `json:"region,omitempty"`
}

// String returns the place as messages name it.
func (p Place) String() string {
	return p.Account + "/" + p.Region
}

// InWords returns the place for a sentence, with as much of it as is known.
func (p Place) InWords() string {
	switch {
	case p.Region == "":
		return "this account and region"
	case p.Account == "":
		return "this account's region " + p.Region
	}
	return "the account " + p.Account + ", region " + p.Region
}

// IsNamed reports whether there is a place at all. A secret's name, unlike its ARN, names none.
func (p Place) IsNamed() bool { return p != Place{} }

// Compare orders places by account, and then by region.
func (p Place) Compare(other Place) int {
	return cmp.Or(strings.Compare(p.Account, other.Account), strings.Compare(p.Region, other.Region))
}

// Place returns the place that an ARN names.
func (a Address) Place() Place {
	front, _, isARN := strings.Cut(string(a), arnSeparator)
	parts := strings.Split(front, ":") // arn:partition:service:region:account
	if !isARN || len(parts) != 5 {
		return Place{}
	}
	return Place{Account: parts[4], Region: parts[3]}
}

// Address returns what results and commands call the secret: its name at home, and its ARN in any other place.
func (d Description) Address() Address {
	if d.Away {
		return d.ARN
	}
	return Address(d.Name)
}

// An Area is one place, or the organisation's other accounts while it is not known which those are.
type Area struct {
	Place
	IsOtherAccounts bool
}

// Area returns the area of this place alone.
func (p Place) Area() Area { return Area{Place: p} }

// OtherAccounts is the area that has no one place.
var OtherAccounts = Area{IsOtherAccounts: true}

// String returns the area as messages name it.
func (a Area) String() string {
	if a.IsOtherAccounts {
		return "the organisation's other accounts"
	}
	return a.Place.String()
}

// Compare orders areas as their stored forms are ordered.
func (a Area) Compare(other Area) int { return a.Stored().Compare(other.Stored()) }

// storedOtherAccounts is how results, messages and the table spell OtherAccounts.
var storedOtherAccounts = Place{Account: "organization"}

// Stored returns the area as it is stored and published.
func (a Area) Stored() Place {
	if a.IsOtherAccounts {
		return storedOtherAccounts
	}
	return a.Place
}

// ReadArea undoes Stored.
func ReadArea(stored Place) Area {
	if stored == storedOtherAccounts {
		return OtherAccounts
	}
	return stored.Area()
}

// MarshalJSON writes the stored form.
func (a Area) MarshalJSON() ([]byte, error) { return json.Marshal(a.Stored()) }

// UnmarshalJSON reads the stored form.
func (a *Area) UnmarshalJSON(data []byte) error {
	var stored Place
	err := json.Unmarshal(data, &stored)
	*a = ReadArea(stored)
	return err
}

// mostNamed is how many areas a message names.
const mostNamed = 6

// NameAreas returns the first few areas as a list for a message, and how many more there are.
func NameAreas(areas []Area) string {
	names := slice.Map(slice.First(areas, mostNamed), Area.String)
	text := strings.Join(names, ", ")
	if len(areas) > mostNamed {
		return fmt.Sprintf("%s and %d more", text, len(areas)-mostNamed)
	}
	return text
}

// A PlaceError is a failure in another account or region.
type PlaceError struct {
	Area  Area
	Cause error
}

func (e *PlaceError) Error() string { return PlaceErrors{e}.Error() }

// Unwrap returns the cause.
func (e *PlaceError) Unwrap() error { return e.Cause }

// PlaceErrors are the failures of one piece of work in several places.
type PlaceErrors []*PlaceError

// mostCauses keeps a message short when hundreds of places fail.
const mostCauses = 4

// ByCause puts together the failures that have the same cause.
func (list PlaceErrors) ByCause() []PlaceErrors {
	return slice.GroupBy(list, func(failure *PlaceError) string { return failure.Cause.Error() })
}

// Error names the places that share a cause together.
func (list PlaceErrors) Error() string {
	groups := list.ByCause()
	var parts []string
	for _, group := range slice.First(groups, mostCauses) {
		parts = append(parts, "in "+NameAreas(group.Areas())+": "+group[0].Cause.Error())
	}
	if len(groups) > mostCauses {
		parts = append(parts, "and more")
	}
	return strings.Join(parts, "; ")
}

// Unwrap returns the failures.
func (list PlaceErrors) Unwrap() []error {
	return slice.Map(list, func(e *PlaceError) error { return e })
}

// OrNil returns the list as an error, which is nil if the list is empty.
func (list PlaceErrors) OrNil() error {
	if len(list) == 0 {
		return nil
	}
	return list
}

// Areas returns where the failures were.
func (list PlaceErrors) Areas() []Area {
	return slice.Map(list, func(e *PlaceError) Area { return e.Area })
}

// InPlaces returns the failures of places that an error holds.
func InPlaces(err error) PlaceErrors {
	if list, ok := errors.AsType[PlaceErrors](err); ok {
		return list
	}
	if one, ok := errors.AsType[*PlaceError](err); ok {
		return PlaceErrors{one}
	}
	return nil
}

// CauseIn returns a failure without the name of its place.
func CauseIn(err error) error {
	if failure, ok := err.(*PlaceError); ok { //nolint:errorlint // what wraps it would be lost
		return failure.Cause
	}
	return err
}
