package secret

import (
	"cmp"
	"fmt"
	"strings"
)

// A Place is one region of one account. The zero Place is home, whichever that is.
type Place struct {
	Account string `json:"account,omitempty"`
	Region  string `json:"region,omitempty"`
}

// Organization stands for the places in the organisation's other accounts, while it is not known which those are.
var Organization = Place{Account: "organization"}

// String returns the place as messages name it.
func (p Place) String() string {
	switch p {
	case Place{}:
		return "home"
	case Organization:
		return "the organisation's other accounts"
	}
	return p.Account + "/" + p.Region
}

// Compare orders places by account, and then by region.
func (p Place) Compare(other Place) int {
	return cmp.Or(strings.Compare(p.Account, other.Account), strings.Compare(p.Region, other.Region))
}

// Place returns the place that an ARN names, and the zero Place for a name.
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

// ForAWSCommand returns what follows --secret-id in a command of the AWS CLI, which does not go by an ARN's region.
func (d Description) ForAWSCommand() string {
	if d.Away {
		return string(d.ARN) + " --region " + d.ARN.Place().Region
	}
	return d.Name
}

// mostNamed is how many places a message names.
const mostNamed = 6

// NamePlaces returns the first few places as a list for a message, and how many more there are.
func NamePlaces(places []Place) string {
	var names []string
	for _, at := range places[:min(len(places), mostNamed)] {
		names = append(names, at.String())
	}
	text := strings.Join(names, ", ")
	if len(places) > mostNamed {
		return fmt.Sprintf("%s and %d more", text, len(places)-mostNamed)
	}
	return text
}
