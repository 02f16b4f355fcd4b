package all_test

import (
	"strings"
	"testing"

	"revoker/internal/provider/all"
	"revoker/internal/token/redact"
)

var fake = strings.Repeat("fAk3", 9)

var export = "xoxe-1111-2222-3333-" + strings.Repeat("0fa1", 8)

func TestKindsThatNoCallRevokesAreFoundHiddenAndExplained(t *testing.T) {
	for _, value := range []string{
		"gldt-" + fake[:20], "glrt-t1_" + fake[:20], "glrt-" + fake + ".01.101234abc", "glptt-" + strings.Repeat("0fa1", 10),
		"gloas-" + strings.Repeat("0fa1", 16), "glcbt-64_" + fake[:20], "glimt-" + fake[:25], "glagent-" + fake, "glsoat-" + fake[:20],
		"glft-" + fake[:20], "glffct-" + fake[:20], "GR1348941" + fake[:20],
		"hf_oauth_" + fake, "hf_jwt_" + "eyJ" + fake + "." + fake + "." + fake, "api_org_" + fake[:34],
		"hf_oauth__refresh_" + fake[:34], "hf_app_" + fake[:32], "hf_s3_" + fake, "oauth_app_secret_" + fake[:34],
		"glrtr-" + fake[:20], "glwt-" + fake[:20], export,
	} {
		for _, before := range []string{"It is ", "\x008"} {
			text := before + value + "."
			found := all.Providers.Finder.Tokens(text)
			if len(found) != 1 || found[0].Reveal() != value {
				t.Fatalf("%q: found %v", text, found)
			}
			if found[0].Revocable() || found[0].Testable() || found[0].Format().Advice == "" {
				t.Errorf("%s has the format %+v", value, found[0].Format())
			}
			if got := redact.Text(text); got != before+"[redacted]." {
				t.Errorf("%q is shown as %q", text, got)
			}
		}
	}
}

func TestNamesAndExamplesWithThosePrefixesAreNoTokens(t *testing.T) {
	for _, name := range []string{
		"ghs_H301", "ghs_H301_H311_H331", "ghs_H300H310", "gho_H301", "glrt-k8s-runner-for-production", "gldt-" + strings.Repeat("x", 20),
		"glft-your-token", "api_org_id", "api_org_membership_invitations_v2", "hf_oauth_expiration_minutes", "hf_jwt_token", "GR1348941",
		"hf_app_id", "hf_app_configurationManager", "hf_s3_bucket_name_for_checkpoints", "hf_s3_checkpointUploaderFactory",
		"oauth_app_secret_name", "oauth_app_secret_encrypted_value_v2", "hf_oauth__refresh_token", "glwt-your-workspace-token", "glrtr-k8s-runner",
	} {
		if found := all.Providers.Finder.Find(name + " "); len(found) > 0 {
			t.Errorf("%s is taken for a token", name)
		}
	}
}

func TestADottedTokenEndsWhereItsStructureSays(t *testing.T) {
	for _, value := range []string{"glpat-" + fake + ".01.101234abc", "glpat-" + fake + ".101234abc", "glrt-" + fake + ".01.101234abc"} {
		for _, suffix := range []string{".json", "-old", "_2", ".tar.gz", "-old\nnext"} {
			found := all.Providers.Finder.Tokens(value + suffix)
			if len(found) != 1 || found[0].Reveal() != value {
				t.Errorf("%q: found %v", value+suffix, found)
			}
		}
	}
}

func TestAnExportsTokenIsNoRefreshToken(t *testing.T) {
	found := all.Providers.Finder.Tokens("https://files.slack.com/a.png?t=" + export + "\nnext line")
	if len(found) != 1 || found[0] != all.Providers.Finder.Token(export) || found[0].Kind() != "export" || found[0].Rotating() {
		t.Errorf("found %v", found)
	}
	if kind := all.Providers.Finder.Token("xoxe-1-" + strings.Repeat(fake, 4)).Kind(); kind != "refresh" {
		t.Errorf("a refresh token has the kind %s", kind)
	}
}
