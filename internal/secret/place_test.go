package secret

import "testing"

func TestNamesAreQuotedOnceAndOnlyWhereAShellWouldChangeThem(t *testing.T) {
	for names, want := range map[string]string{
		"slack/,apps/":            "slack/,apps/",
		"apps/*/slack":            "'apps/*/slack'",
		"events!connection/":      "'events!connection/'",
		"#one":                    "'#one'",
		"events!connection/,a/*b": "'events!connection/,a/*b'",
	} {
		if got := ForShell(names); got != want {
			t.Errorf("%s: got %s, want %s", names, got, want)
		}
	}
}
