package sandbox_test

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"revoker/internal/sandbox"
)

func call(t *testing.T, box *sandbox.Sandbox, target, body string) string {
	t.Helper()
	request, _ := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://sandbox"+target, strings.NewReader(body))
	if !strings.HasPrefix(target, "/") {
		request.URL.Host = "sandbox"
		request.Header.Set("X-Amz-Target", "secretsmanager."+target)
	}
	response, err := box.RoundTrip(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	reply, _ := io.ReadAll(response.Body)
	return string(reply)
}

// These are the ways in which the services are stricter than moto, so the store tests cannot show them.
func TestTheSandboxIsAsStrictAsTheServices(t *testing.T) {
	box := sandbox.New()
	token := box.Token("xoxb-")
	box.Store("a-secret", "1")
	box.Store("gone", "1")
	box.Edit("gone", func(s *sandbox.Secret) { s.Deleted = time.Now() })
	version, arn := box.Secret("a-secret").Stages["AWSCURRENT"], box.Secret("a-secret").ARN
	for _, c := range [][3]string{
		{"TagResource", `{"SecretId":"a-secret","Tags":[{"Key":"k","Value":"a,b"}]}`, "InvalidRequestException"},
		{"TagResource", `{"SecretId":"gone","Tags":[{"Key":"k","Value":"v"}]}`, "InvalidRequestException"},
		{"PutSecretValue", `{"SecretId":"gone","SecretString":"2"}`, "InvalidRequestException"},
		{"CreateSecret", `{"Name":"gone","SecretString":"2"}`, "InvalidRequestException"},
		{"PutSecretValue", `{"SecretId":"a-secret","SecretString":"2","ClientRequestToken":"` + version + `"}`, "ResourceExistsException"},
		{"DescribeSecret", `{"SecretId":"` + arn[:len(arn)-7] + `"}`, "ResourceNotFoundException"},
		{"DeleteSecret", `{"SecretId":"a-secret","RecoveryWindowInDays":6}`, "InvalidParameterException"},
		{"SendMessage", `{"QueueUrl":"retries","MessageBody":"m","DelaySeconds":901}`, "InvalidParameterValue"},
		{"/api/auth.revoke?token=" + token, "", "invalid_auth"},
		{"/api/auth.revoke", "test=1&token=" + token, `"revoked":false`},
		{"/api/auth.test", "token=" + box.Token("xoxc-"), "invalid_auth"},
	} {
		if reply := call(t, box, c[0], c[1]); !strings.Contains(reply, c[2]) {
			t.Errorf("%s %s: got %s, want %s", c[0], c[1], reply, c[2])
		}
	}
}
