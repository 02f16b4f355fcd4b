package redact_test

import (
	"encoding/base64"
	"strings"
	"testing"

	"revoker/internal/token/redact"
)

func TestEveryProvidersTokenIsHiddenInEveryEncoding(t *testing.T) {
	b64 := func(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }
	for _, value := range []string{
		"xoxb-" + "12-34-" + strings.Repeat("fAk3", 6), "ghp_" + strings.Repeat("fAk3", 9), "glpat-" + strings.Repeat("fAk3", 5),
		"hf_" + strings.Repeat("fA", 17),
	} {
		for how, text := range map[string]string{
			"as it is":        value,
			"in base64":       b64(value),
			"twice in base64": b64(b64(value)),
			"with colours":    value[:2] + "\x1b[m" + value[2:],
			"in a URL":        strings.NewReplacer("-", "%2D", "_", "%5F").Replace(value),
			"wrapped":         value[:15] + "\n  " + value[15:],
		} {
			if got := redact.Text("got " + text + " here"); got != "got [redacted] here" {
				t.Errorf("%.5s %s: got %q", value, how, got)
			}
		}
	}
}

func TestOrdinaryNamesAreLeftAlone(t *testing.T) {
	for _, text := range []string{
		"hf_hub_download", "ghp_import_from_the_old_site", "slack/myxapp-prod", "arn:aws:iam::123456789012:role/aGVsbG8gd29ybGQgYWdhaW4",
	} {
		if got := redact.Text(text); got != text {
			t.Errorf("%q became %q", text, got)
		}
	}
}
