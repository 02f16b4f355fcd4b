package handler_test

import (
	"encoding/base64"
	"net/http"
	"strings"
	"testing"
	"time"

	standard "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"revoker/internal/sandbox"
	"revoker/internal/sender"
	"revoker/internal/trial"
)

const body = `{"secret_id": "slack/bot"}`

// signed returns the headers that the official library makes.
func signed(w world, key string, at time.Time, body string) map[string]string {
	signer, err := standard.NewWebhook(key)
	if err != nil {
		w.Fatal(err)
	}
	id := w.NewID()
	signature, _ := signer.Sign(id, at, []byte(body))
	return map[string]string{"Webhook-Id": id, "Webhook-Timestamp": trial.JSON(at.Unix()), "Webhook-Signature": signature}
}

func restEvent(headers map[string]string, body any) []byte {
	return []byte(trial.JSON(fields{"httpMethod": "POST", "path": "/v1/revoke", "headers": headers, "body": body, "requestContext": fields{"stage": "prod"}}))
}

func TestEveryKindOfGatewayEventIsTaken(t *testing.T) {
	v2 := func(path string, headers map[string]string, body string, encoded bool) []byte {
		return []byte(trial.JSON(fields{
			"version": "2.0", "rawPath": path, "headers": headers, "body": body, "isBase64Encoded": encoded, "requestContext": fields{"http": fields{"method": "POST"}},
		}))
	}
	cases(t, map[string]func(h map[string]string) []byte{
		"REST API":      func(h map[string]string) []byte { return restEvent(h, body) },
		"a named stage": func(h map[string]string) []byte { return v2("/prod/v1/revoke", h, body, false) },
		"base64": func(h map[string]string) []byte {
			return v2("/v1/revoke/", h, base64.StdEncoding.EncodeToString([]byte(body)), true)
		},
		"svix headers": func(h map[string]string) []byte {
			return v2("/v1/revoke", map[string]string{"svix-id": h["Webhook-Id"], "svix-timestamp": h["Webhook-Timestamp"], "svix-signature": h["Webhook-Signature"]}, body, false)
		},
		"several signatures": func(h map[string]string) []byte {
			h["Webhook-Signature"] = "v1a,AAAA v1,AAAA," + h["Webhook-Signature"] + ",v1,BBBB"
			return v2("/v1/revoke", h, body, false)
		},
	}, func(w world, event func(map[string]string) []byte) {
		w.stored(bot)
		w.answers(w.send(event(signed(w, trial.Keys["webhook"], time.Now(), body))), "200 revoked")
	})
}

func TestABadSignatureIsRefusedBeforeAnythingButTheKeysIsRead(t *testing.T) {
	key := trial.Keys["webhook"]
	cases(t, map[string]func(w world) []byte{
		"no headers":      func(world) []byte { return restEvent(nil, nil) },
		"another body":    func(w world) []byte { return restEvent(signed(w, key, time.Now(), body+" "), body) },
		"another key":     func(w world) []byte { return restEvent(signed(w, "b3RoZXI=", time.Now(), body), body) },
		"stale":           func(w world) []byte { return restEvent(signed(w, key, time.Now().Add(-301*time.Second), body), body) },
		"from the future": func(w world) []byte { return restEvent(signed(w, key, time.Now().Add(301*time.Second), body), body) },
		"another route's key": func(world) []byte {
			return []byte(strings.ReplaceAll(string(trial.Signed("github", "id", body)), "/v1/github", "/v1/revoke"))
		},
	}, func(w world, event func(world) []byte) {
		w.stored(bot)
		w.answers(w.send(event(w)), "401 bad_signature")
		w.same(len(w.Calls()), 1)
		w.contains(w.Printed(), `"BadSignatures":1`)
	})
}

func TestASenderWithNoKeyIsOff(t *testing.T) {
	for _, route := range sender.Routes[1:] {
		scenario(t, func(w world) {
			w.Store(trial.KeysSecret, trial.JSON(fields{route.Name: []string{" "}}))
			header, _ := route.Sign("", "id", time.Now(), []byte("{}"))
			w.answers(w.send(sandbox.HTTPEvent("POST", route.Path, header, []byte("{}"))), "401 bad_signature")
		})
	}
}

func TestAKeyIsChangedWithNoGapAndTheOldOneEndsInFiveMinutes(t *testing.T) {
	scenario(t, func(w world) {
		const fresh = "whsec_bmV3IGtleQ=="
		with := func(key string) trial.Answer { return w.send(restEvent(signed(w, key, time.Now(), body), body)) }
		w.answers(with(trial.Keys["webhook"]), "404 not_found")
		time.Sleep(time.Second)
		w.Store(trial.KeysSecret, trial.JSON(fields{"webhook": []string{fresh, trial.Keys["webhook"]}}))
		w.answers(with(fresh), "404 not_found")
		w.answers(with(trial.Keys["webhook"]), "404 not_found")

		w.Store(trial.KeysSecret, trial.JSON(fields{"webhook": fresh}))
		time.Sleep(5 * time.Minute)
		w.answers(with(trial.Keys["webhook"]), "401 bad_signature")
	})
}

func TestAFloodOfBadSignaturesCausesOneExtraReadInTenSeconds(t *testing.T) {
	cases(t, map[string]sandbox.Fault{"keys that can be read": nil, "keys that cannot": awsSays("AccessDeniedException")}, func(w world, fault sandbox.Fault) {
		w.Always("GetSecretValue", fault)
		for range 250 {
			w.send(restEvent(nil, body))
			time.Sleep(100 * time.Millisecond)
		}
		w.same(len(w.Calls("GetSecretValue")), 1+3)
	})
}

func TestKeysThatCannotBeUsedAreNamed(t *testing.T) {
	cases(t, map[string]func(world){
		"500 misconfigured": func(w world) { w.Store(trial.KeysSecret, trial.Keys["webhook"]) },
		"500 access_denied": func(w world) { w.Always("GetSecretValue", awsSays("AccessDeniedException")) },
		"503 unavailable":   func(w world) { w.Always("GetSecretValue", sandbox.Hang) },
	}, func(w world, arrange func(world)) {
		arrange(w)
		w.answers(w.revoke(bot), w.row)
	})
}

func TestABadRequestNamesItsCauseAndRevokesNothing(t *testing.T) {
	cases(t, map[string][2]string{
		"a mistyped field":      {`{"secret_id":"slack/bot","dryRun":true}`, `"dryRun" is unknown`},
		"a field in other case": {`{"Secret_ID":"slack/bot"}`, `"Secret_ID" is unknown`},
		"a repeated field":      {`{"secret_id":"slack/bot","dry_run":true,"dry_run":false}`, `"dry_run" is given twice`},
		"a wrong type":          {`{"secret_id":"slack/bot","dry_run":"true"}`, "dry_run must be true or false"},
		"null":                  {`{"secret_id":"slack/bot","key":null}`, "key must be a string"},
		"an empty key":          {`{"secret_id":"slack/bot","key":""}`, "key must have"},
		"no target":             {`{"reason":"x"}`, "exactly one of"},
		"two targets":           {`{"secret_id":"slack/bot","token":"TOKEN"}`, "exactly one of"},
		"a token as secret_id":  {`{"secret_id":"TOKEN"}`, "field token"},
		"a token in a name":     {`{"secret_id":"slack/TOKEN"}`, "field token"},
		"a token as a field":    {`{"secret_id":"slack/bot","TOKEN":1}`, "is unknown"},
		"no token in token":     {`{"token":"hunter2"}`, "one Slack token"},
		"a masked token":        {`{"token":"xoxb-1234-****"}`, "masked or cut off"},
		"another stage":         {`{"secret_id":"slack/bot","version_stage":"AWSPENDING"}`, "version_stage"},
		"a long reason":         {`{"secret_id":"slack/bot","reason":"` + strings.Repeat("é", 1001) + `"}`, "1001 characters"},
		"text after the object": {body + `{}`, "not a JSON object"},
		"an array":              {`[` + body + `]`, "not a JSON object"},
		"beside the envelope":   {`{"type":"x","dry_run":true,"data":` + body + `}`, `"dry_run" is unknown`},
		"deep nesting":          {`{"secret_id":` + strings.Repeat("[", 400000) + strings.Repeat("]", 400000) + `}`, "not a JSON object"},
	}, func(w world, c [2]string) {
		token := w.stored(bot)
		w.contains(w.answers(w.post("webhook", strings.ReplaceAll(c[0], "TOKEN", token)), "400 bad_request").Message, c[1])
		w.live(token)
	})
}

func TestBodiesAsPeopleSendThemAreTaken(t *testing.T) {
	cases(t, map[string]string{
		"the standard's envelope": `{"type":"token.leaked","timestamp":"2027-01-15T12:00:00Z","data":` + body + `}`,
		"a byte-order mark":       "\ufeff" + body + "\r\n",
		"space around the name":   `{"secret_id":" slack/bot\n","version_stage":"AWSCURRENT","reason":"` + strings.Repeat("é", 1000) + `"}`,
		"exactly 1 MiB":           body + strings.Repeat(" ", 1<<20-len(body)),
	}, func(w world, body string) {
		w.stored(bot)
		w.answers(w.post("webhook", body), "200 revoked")
	})
}

func TestRequestsThatReachNoSenderAreRefused(t *testing.T) {
	scenario(t, func(w world) {
		w.answers(w.post("webhook", body+strings.Repeat(" ", 1<<20)), "413 too_large")
		w.answers(w.send(sandbox.HTTPEvent("GET", "/v1/revoke", http.Header{}, nil)), "405 method_not_allowed")
		w.answers(w.send(sandbox.HTTPEvent("POST", "/v2/revoke", http.Header{}, nil)), "404 unknown_route")
		w.same(len(w.Calls()), 0)
	})
}

func TestAnEventOfNoKnownShapeIsAnError(t *testing.T) {
	scenario(t, func(w world) {
		for _, event := range []string{
			`{}`, `null`, `[]`, `{"secret_id":"slack/bot"}`, `{"action":"purge"}`, `{"action":"sweep","dry_run":true}`, `{"Records":[{"eventSource":"aws:s3"}]}`,
			`{"detail-type":"Object Created","detail":{}}`, `{"Step":"undoSecret","SecretId":"slack/bot","ClientRequestToken":"v"}`,
		} {
			w.contains(w.invoke(event), "error: ")
		}
		w.same(len(w.Calls()), 0)
	})
}

func TestTheAnswerComesWithinTenSecondsWhateverHangs(t *testing.T) {
	cases(t, map[string]string{
		"auth.revoke": "202 pending", "DescribeSecret": "202 pending", "ListSecrets": "202 pending",
		"TagResource": "200 revoked", "DeleteSecret": "200 revoked", "PutEvents": "200 revoked", sandbox.Any: "503 not_queued",
	}, func(w world, want string) {
		w.revoke("other/warm-up")
		token, call := w.stored(bot), w.row
		w.Always(call, sandbox.Hang)
		start := time.Now()
		w.answers(w.revoke(bot), want)
		w.same(time.Since(start) < 10*time.Second, true) // virtual time, so this is the sum of the deadlines

		w.Always(call, nil)
		if w.drain(); call != sandbox.Any {
			w.dead(token)
			w.same(w.State(bot), "deleted, revoked")
		}
	})
}
