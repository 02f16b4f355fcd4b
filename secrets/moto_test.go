//go:build e2e

package secrets_test

import (
	"testing"

	"revoker/test/moto"
)

// The same tests run against moto, so that the sandbox cannot drift from AWS unseen.
func TestStoreAgainstMoto(t *testing.T) { testStore(t, moto.Start(t)) }
