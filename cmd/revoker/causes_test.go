package main

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/credentials/ssocreds"

	"revoker/internal/cli"
)

const awsProfiles = `[sso-session work]
sso_region = us-east-1
sso_start_url = https://sso.invalid/start
[profile dev]
sso_session = work
sso_account_id = 123456789012
sso_role_name = responder
[profile legacy]
sso_region = us-east-1
sso_start_url = https://sso.invalid/start
sso_account_id = 123456789012
sso_role_name = responder
[profile chained]
role_arn = arn:aws:iam::123456789012:role/admin
source_profile = dev
[profile keys]
aws_access_key_id = dummy
aws_secret_access_key = dummy
[profile role]
role_arn = arn:aws:iam::123456789012:role/admin
source_profile = keys
[profile process]
credential_process = echo do-not-print
[profile empty]
region = us-east-1
`

func TestAFailedCallToAWSNamesItsCause(t *testing.T) {
	const (
		expired = "the SSO session of the profile dev has expired. Run `aws sso login --profile dev`"
	)
	for _, c := range []struct {
		profile, ssoYear string
		status           int
		body, want       string
	}{
		{"dev", "2020", 500, "", expired},
		{"chained", "2020", 500, "", expired},
		{"legacy", "2020", 500, "", "aws sso login --profile legacy"},
		{"process", "2020", 500, "", "the credential_process of the profile process"},
		{"empty", "2020", 500, "", "no usable AWS credentials"},
		{"keys", "2020", 500, "<html>Sorry</html>", "AWS answered HTTP 500"},
		{"keys", "2020", 503, "", "AWS answered HTTP 503"},
		{"keys", "2020", 200, "<html>Sign in</html>", "AWS's answer could not be read"},
	} {
		t.Run(c.profile, func(t *testing.T) {
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				w.WriteHeader(c.status)
				fmt.Fprint(w, c.body)
			}))
			defer server.Close()
			useAWSProfiles(t, server.URL, c.ssoYear)
			var printed bytes.Buffer
			args := []string{"list", "--profile", c.profile, "--region", "us-east-1", "--endpoint-url", server.URL}
			code := cli.Run(t.Context(), cli.Process{Args: args, Getenv: func(string) string { return "" }, Stdout: &printed, Stderr: &printed})
			if code != 1 || !strings.Contains(printed.String(), c.want) || strings.Contains(printed.String(), "do-not-print") {
				t.Errorf("exit code %d, and want %q in:\n%s", code, c.want, &printed)
			}
		})
	}
}

// useAWSProfiles makes a home folder with the profiles, and an SSO session that ends in the year.
func useAWSProfiles(t *testing.T, endpoint, ssoYear string) {
	t.Helper()
	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		if strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	home := t.TempDir()
	config := filepath.Join(home, "config")
	for name, value := range map[string]string{
		"HOME": home, "USERPROFILE": home, "AWS_CONFIG_FILE": config, "AWS_SHARED_CREDENTIALS_FILE": filepath.Join(home, "none"),
		"AWS_ENDPOINT_URL": endpoint, "AWS_EC2_METADATA_DISABLED": "true", "AWS_MAX_ATTEMPTS": "1",
	} {
		t.Setenv(name, value)
	}
	cache, err := ssocreds.StandardCachedTokenFilepath("work")
	if err != nil {
		t.Fatal(err)
	}
	session := `{"accessToken":"do-not-print","expiresAt":"` + ssoYear + `-01-01T00:00:00Z"}`
	for path, text := range map[string]string{config: awsProfiles, cache: session} {
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}
