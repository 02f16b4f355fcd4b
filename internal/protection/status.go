package protection

import "revoker/internal/secret"

// WithoutList returns the places of which the table had no list when the survey began. seen has places that it may not know yet.
func (s Survey) WithoutList(seen []secret.Place) (places []secret.Place) {
	for _, at := range s.Store.Places.Expected(s.before.home, append(s.before.places(), seen...)) {
		if !s.before.hasList[at] {
			places = append(places, at)
		}
	}
	return places
}

// IsOfOtherScope reports whether a sweep with other prefixes or providers had filled the table when the survey began.
func (s Survey) IsOfOtherScope() bool {
	return s.before.scope != "" && !s.before.hasScopeOf(s.Settings)
}

// Narrows reports whether the table has what a survey of these places cannot renew: another scope, or another place.
func (s Survey) Narrows(lists map[secret.Place]List) bool {
	for at := range s.before.hasList {
		if _, isVisited := lists[at]; !isVisited {
			return true
		}
	}
	return s.IsOfOtherScope()
}
