// Package secret describes a secret, and finds the tokens in its values. It does no I/O.
package secret

import (
	"maps"
	"slices"
	"strings"
	"time"

	"revoker/internal/slice"
)

// The stages that Secrets Manager gives to versions.
const (
	Current  = "AWSCURRENT"
	Previous = "AWSPREVIOUS"
	Pending  = "AWSPENDING"
)

// A Description is what is known of a secret without reading its value.
type Description struct {
	Name        string
	ARN         Address
	Text        string    // what its owner wrote about it, which may hold anything
	LastRead    time.Time // a day; zero if it was never read in this region
	Tags        map[string]string
	Stages      map[string][]string // by version
	Created     time.Time
	LastChanged time.Time // by a new value, a move of a stage, or any tag
	Deleted     bool      // it is scheduled for deletion
	DeletedAt   time.Time // Secrets Manager's DeletedDate
	Owner       string    // the service that manages it
	Rotation    Rotation
	Away        bool // it is in another place than home
	// ListedPrimary is the ARN of a replica's primary, if that is in a listed place. A listing can tell that only within one account.
	ListedPrimary Address

	// A listing sets neither of these. Both count other accounts as well as other regions.
	HasReplicas, IsReplica bool
}

// Rotation is how Secrets Manager rotates a secret.
type Rotation struct {
	Enabled    bool
	Function   string
	Last, Next time.Time
}

// Version returns the version that has the stage, or "" if none has.
func (d Description) Version(stage string) string {
	for version, stages := range d.Stages {
		if slices.Contains(stages, stage) {
			return version
		}
	}
	return ""
}

// Labelled returns the versions that have a stage.
func (d Description) Labelled() []string {
	return slice.Where(slices.Sorted(maps.Keys(d.Stages)), func(version string) bool { return len(d.Stages[version]) > 0 })
}

// Stage returns a version's first stage, or "" if it has none.
func (d Description) Stage(version string) string {
	if len(d.Stages[version]) == 0 {
		return ""
	}
	return slices.Min(d.Stages[version])
}

// HasListedPrimary reports whether the secret is a replica whose primary revoker can reach.
func (d Description) HasListedPrimary() bool { return d.ListedPrimary != "" }

// InStack reports whether a CloudFormation stack owns the secret.
func (d Description) InStack() bool {
	return d.Tags["aws:cloudformation:stack-id"] != "" || d.Tags["aws:cloudformation:stack-name"] != ""
}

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

// Short returns the address for a sentence, where an ARN would fill the line.
func (a Address) Short() string {
	if !a.Place().IsNamed() {
		return string(a)
	}
	return a.Name() + " in " + a.Place().String()
}

// Addresses returns all that the secret is known by.
func (d Description) Addresses() []Address { return []Address{Address(d.Name), d.ARN} }
