package signin_test

import (
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/ssocreds"

	"revoker/internal/cli/signin"
	"revoker/internal/fault"
)

const profiles = `[sso-session work]
sso_region = us-east-1
sso_start_url = https://sso.invalid/start
[profile dev]
sso_session = work
sso_account_id = 123456789012
sso_role_name = responder
[profile keys]
aws_access_key_id = dummy
aws_secret_access_key = dummy
[profile role]
role_arn = arn:aws:iam::123456789012:role/admin
source_profile = keys
`

// A refusal answers every call without a socket. A local server would not do: the clients that get credentials ignore AWS_ENDPOINT_URL.
type refusal struct {
	status int
	body   string
}

func (r refusal) Do(*http.Request) (*http.Response, error) {
	return &http.Response{StatusCode: r.status, Header: http.Header{}, Body: io.NopCloser(strings.NewReader(r.body))}, nil
}

func TestCredentialsThatAWSRefusesNameTheCause(t *testing.T) {
	for _, c := range []struct {
		profile, year string
		answer        refusal
		want          string
	}{
		{"dev", "2999", refusal{401, `{"__type":"UnauthorizedException"}`}, "Run `aws sso login --profile dev`"},
		{"dev", "2020", refusal{400, `{"__type":"InvalidGrantException"}`}, "Run `aws sso login --profile dev`"},
		{"dev", "2999", refusal{403, `{"__type":"ForbiddenException"}`}, "Check its sso_account_id and sso_role_name"},
		{
			"role", "2020", refusal{403, "<ErrorResponse><Error><Code>AccessDenied</Code></Error></ErrorResponse>"},
			"role/admin could not be assumed (AccessDenied)",
		},
	} {
		file := makeHome(t, c.year)
		loaded, err := config.LoadDefaultConfig(t.Context(), config.WithHTTPClient(c.answer), config.WithRegion("us-east-1"),
			config.WithSharedConfigProfile(c.profile), config.WithSharedConfigFiles([]string{file}), config.WithSharedCredentialsFiles([]string{}))
		if err != nil {
			t.Fatal(err)
		}
		_, err = signin.Explained(loaded).Retrieve(t.Context())
		if !errors.Is(err, fault.ErrNoCredentials) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

// makeHome makes a home folder with an SSO session that ends in the year, and returns the file with the profiles.
func makeHome(t *testing.T, year string) string {
	t.Helper()
	home := t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("USERPROFILE", home)
	t.Setenv("AWS_CA_BUNDLE", "")
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	file := filepath.Join(home, "config")
	cache, err := ssocreds.StandardCachedTokenFilepath("work")
	session := `{"accessToken":"a","refreshToken":"r","clientId":"i","clientSecret":"s","expiresAt":"` + year + `-01-01T00:00:00Z"}`
	err = errors.Join(err, os.MkdirAll(filepath.Dir(cache), 0o700),
		os.WriteFile(cache, []byte(session), 0o600), os.WriteFile(file, []byte(profiles), 0o600))
	if err != nil {
		t.Fatal(err)
	}
	return file
}
