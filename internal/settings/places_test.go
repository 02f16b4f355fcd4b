package settings_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"revoker/internal/settings"
)

func TestAccountsAndRegionsAreReadAsPeoplePasteThem(t *testing.T) {
	got, err := load("ACCOUNTS= Organisation,\"3333-3333-3333\"\n022222222222 333333333333,;REGIONS=US-GOV-WEST-1, eu-west-1,eu-west-1;MEMBER_ROLE=/security/revoker")
	want := settings.Places{
		Accounts: []string{"022222222222", "333333333333"}, Organization: true, Regions: []string{"eu-west-1", "us-gov-west-1"}, MemberRole: "security/revoker",
	}
	if diff := cmp.Diff(want, got.Places); err != nil || diff != "" {
		t.Errorf("%v (-want +got):\n%s", err, diff)
	}
}

func TestAMalformedPlaceIsRefusedByName(t *testing.T) {
	for variables, want := range map[string]string{
		"ACCOUNTS=333333333333,22222222222": `REVOKER_ACCOUNTS has "22222222222"`,
		"ACCOUNTS=2.22222e+11":              `REVOKER_ACCOUNTS has "2.22222e+11"`,
		"ACCOUNTS=all":                      `REVOKER_ACCOUNTS has "all"`,
		"REGIONS=eu-west-1,eu-west":         `REVOKER_REGIONS has "eu-west"`,
		"REGIONS=eu-west-1a":                `REVOKER_REGIONS has "eu-west-1a"`,
		"REGIONS=eu-west.example.test/-1":   `REVOKER_REGIONS has "eu-west.example.test/-1"`,
		"REGIONS=*":                         `REVOKER_REGIONS has "*"`,
		"MEMBER_ROLE=arn:aws:iam::222222222222:role/revoker-member": "REVOKER_MEMBER_ROLE",
		"TABLE=my table": "REVOKER_TABLE",
	} {
		if _, err := load(variables); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", variables, err, want)
		}
	}
}
