package secret

import "strings"

// An Address says which secret is meant: by its name, or by its ARN.
type Address string

const (
	arnSeparator = ":secret:"
	// suffixLength is that of the hyphen and six characters that end a whole ARN.
	suffixLength = 7
)

// isARN reports whether the address is an ARN, whole or without its suffix.
func (a Address) isARN() bool { return strings.Contains(string(a), arnSeparator) }

// Path returns a name as it is, and of an ARN the name with whatever suffix the ARN has.
func (a Address) Path() string {
	if _, path, isARN := strings.Cut(string(a), arnSeparator); isARN {
		return path
	}
	return string(a)
}

// Name returns a name as it is, and the name in a whole ARN.
func (a Address) Name() string {
	path := a.Path()
	end := len(path) - suffixLength
	if a.isARN() && end > 0 && path[end] == '-' {
		return path[:end]
	}
	return path
}

// Addresses returns all that the secret is known by.
func (d Description) Addresses() []Address { return []Address{Address(d.Name), d.ARN} }
