// Package secrets reads, marks and deletes secrets in AWS Secrets Manager, and finds the Slack tokens in their values.
package secrets

import (
	"slices"
	"time"

	"revoker/internal/fault"
)

// The kinds of failure that a Store tells apart, for errors.Is. Any other is worth a retry.
var (
	// ErrNotFound means that there is no such secret, or that the version has no value.
	ErrNotFound = fault.ErrNotFound
	// ErrDenied means that a permission is missing. The error names it.
	ErrDenied = fault.ErrDenied
	// ErrRejected means that the call does not fit the secret's state. Being scheduled for deletion is one cause.
	ErrRejected = fault.ErrRejected
)

// The stages that Secrets Manager gives to versions.
const (
	Current  = "AWSCURRENT"
	Previous = "AWSPREVIOUS"
	Pending  = "AWSPENDING"
)

// A Secret is what is known of a secret without reading its value.
type Secret struct {
	Name, ARN string
	Tags      map[string]string
	Stages    map[string][]string // by version
	Created   time.Time
	Deleted   bool   // scheduled for deletion
	Replica   bool   // has replicas or is one; not set by List
	Owner     string // the service that manages it

	Rotation Rotation
}

// Rotation is how Secrets Manager rotates a secret.
type Rotation struct {
	Enabled    bool
	Function   string
	Last, Next time.Time
}

// Version returns the version that has the stage, or "" if none has.
func (s Secret) Version(stage string) string {
	for version, stages := range s.Stages {
		if slices.Contains(stages, stage) {
			return version
		}
	}
	return ""
}
