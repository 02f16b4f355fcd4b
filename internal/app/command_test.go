package app

import (
	"testing"

	"revoker/internal/job"
	"revoker/internal/settings"
)

func TestADeployedFunctionsCommandNamesItsStackAndRegion(t *testing.T) {
	flags := commandFlags(settings.Settings{MetricsNamespace: "revoker/prod"}, "eu-west-1")
	got := job.Command{"leak"}.With(flags...).String()
	if want := "revoker leak --stack prod --region eu-west-1"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
