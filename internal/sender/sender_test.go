package sender_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider/all"
	"revoker/internal/sender"
)

func delivery(body string, headers ...string) sender.Delivery {
	d := sender.Delivery{Header: http.Header{}, Body: []byte(body)}
	for i := 0; i < len(headers); i += 2 {
		d.Header.Set(headers[i], headers[i+1])
	}
	return d
}

// Each vector is the one that the sender publishes. The keys are split so that no scanner takes them for leaks.
func TestThePublishedSignaturesAreVerified(t *testing.T) {
	for name, vector := range map[string]struct {
		key string
		sender.Delivery
	}{
		"webhook": {"whsec_" + "MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw", delivery(`{"test": 2432232314}`,
			"webhook-id", "msg_p5jXN8AQM9LWM0D4loKWxJek", "webhook-timestamp", "1614265330", "webhook-signature", "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=")},
		"github": {"It's a Secret to Everybody", delivery("Hello, World!",
			"X-Hub-Signature-256", "sha256=757107ea0eb2509fc211221cce984b8a37570b6d7586c22c46f4379c8b043e17")},
		"gitguardian": {"foo", delivery("bar",
			"Timestamp", "0", "Gitguardian-Signature", "sha256=172fe3d694b734aa53dc892fd3b8d62163fc240064de570ba006900bb54a0fc2")},
		"slack": {"8f742231b10e8888" + "abcd99yyyzzz85a5", delivery("token=xyzz0WbapA4vBCDEFasx0q6G&team_id=T1DC2JH3J&team_domain=testteamnow"+
			"&channel_id=G8PSS9T3V&channel_name=foobar&user_id=U2CERLKJA&user_name=roadrunner&command=%2Fwebhook-collect&text=&response_url="+
			"https%3A%2F%2Fhooks.slack.com%2Fcommands%2FT1DC2JH3J%2F397700885554%2F96rGlfmibIGlgcZRskXaIFfN&trigger_id=398738663015.47445629121.803a0bc887a14d10d2c447fce8b6703c",
			"X-Slack-Request-Timestamp", "1531420618", "X-Slack-Signature", "v0=a2114d57b48eac39b9ad189dd8316235a7b4a8d21a10bd27519666489c69b503")},
	} {
		route, _ := sender.Named(name)
		keys, century := []string{"b3RoZXI=", vector.key}, 100*365*24*time.Hour
		if err := route.Authenticate(keys, vector.Delivery, century); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		if err := route.Authenticate(keys, vector.Delivery, time.Hour); errors.Is(err, sender.ErrStale) == (name == "github") {
			t.Errorf("%s, years later: %v", name, err)
		}
		vector.Body = append(vector.Body, ' ')
		if err := route.Authenticate(keys, vector.Delivery, century); !errors.Is(err, sender.ErrSignature) {
			t.Errorf("%s, with another body: %v", name, err)
		}
	}
}

func TestThePublishedHashIsComputed(t *testing.T) {
	if got := all.Providers.Finder.Token("password").HMSLHash(); got != "743d9fde380b7064cc6a8d3071184fc47905cf7440e5615cd46c7b6cbfb46d47" {
		t.Error(got)
	}
}

func TestGitGuardiansTimestampIsReadInAnyOfItsPossibleForms(t *testing.T) {
	route, _ := sender.Named("gitguardian")
	for age, want := range map[time.Duration]error{0: nil, 2 * time.Hour: sender.ErrStale} {
		at := time.Now().Add(-age)
		for _, timestamp := range []string{
			fmt.Sprint(at.Unix()), fmt.Sprint(at.Unix(), ".25"), fmt.Sprint(at.UnixMilli()),
			at.In(time.FixedZone("", 7200)).Format(time.RFC3339Nano), at.UTC().Format("2006-01-02 15:04:05.000000"),
		} {
			mac := hmac.New(sha256.New, []byte(timestamp+"key"))
			d := delivery("", "Timestamp", timestamp, "Gitguardian-Signature", fmt.Sprintf("sha256=%x", mac.Sum(nil)))
			if err := route.Authenticate([]string{"key"}, d, time.Hour); !errors.Is(err, want) {
				t.Errorf("%s: got %v, want %v", timestamp, err, want)
			}
		}
	}
}

func FuzzARequestHasOneTargetOrAnErrorWithNoToken(f *testing.F) {
	const token = "xoxb-fake-token-for-fuzzing"
	for _, seed := range []string{
		`{"secret_id":"slack/a","key":"bot.token","version_stage":"AWSPREVIOUS","reason":"r","dry_run":true}`, `{"token":"` + token + `"}`,
		`{"type":"t","timestamp":"t","data":{"secret_id":"arn:aws:secretsmanager:r:1:secret:a"}}`, `{"` + token + `":1}`, `{"secret_id":"` + token + `"}`,
		`payload=%7B%22action%22%3A%22created%22%7D`, `{"type":"event_callback","team_id":"T1","event":{"type":"tokens_revoked"}}`,
		`{"action":"created","alert":{"number":1,"secret_type":"slack_api_token"},"repository":{"full_name":"a/b"}}`,
		`{"action":"new_occurrence","incident":{"hmsl_hash":"` + strings.Repeat("ab", 32) + `"}}`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, body string) {
		for _, route := range sender.Routes {
			req, reply, err := route.Read(delivery(body, "X-GitHub-Event", "secret_scanning_alert"), all.Providers.Only("slack"))
			leak, _ := req.Job.(job.Leak)
			search, _ := req.Job.(job.Search)
			revocation, _ := req.Job.(job.Revoke)
			targets := 0
			for _, has := range []bool{revocation.SecretID != "", !leak.Token.IsZero(), leak.Alert.Valid(), len(search.Tokens) > 0, search.Team+search.Enterprise != ""} {
				if has {
					targets++
				}
			}
			switch {
			case err != nil && strings.Contains(err.Error(), token):
				t.Fatalf("%s printed the token: %v", route.Name, err)
			case err == nil && reply == nil && (targets != 1 || job.CheckText("reason", req.Reason) != nil):
				t.Fatalf("%s made %+v", route.Name, req)
			}
		}
	})
}
