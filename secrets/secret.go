// Package secrets reads, marks and deletes secrets in AWS Secrets Manager, and finds the Slack tokens in their values.
//
// It is the part of revoker's own store that other programs may rely on.
package secrets

import (
	"time"

	"revoker/internal/fault"
	"revoker/internal/secret"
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
	return secret.Description{Stages: s.Stages}.Version(stage)
}

func exportSecret(d secret.Description) Secret {
	return Secret{
		Name: d.Name, ARN: string(d.ARN), Tags: d.Tags, Stages: d.Stages, Created: d.Created, Deleted: d.Deleted,
		Replica: d.HasReplicas || d.IsReplica, Owner: d.Owner, Rotation: Rotation(d.Rotation),
	}
}
