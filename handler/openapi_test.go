package handler_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/google/go-cmp/cmp"

	"revoker/internal/provider/all"
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// loadSpec returns docs/openapi.yaml, made strict: an answer may have no field that it does not describe.
func loadSpec(t *testing.T) (*openapi3.Operation, openapi3.Schemas) {
	t.Helper()
	spec, err := openapi3.NewLoader().LoadFromFile("../docs/openapi.yaml")
	if err == nil {
		err = spec.Validate(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	for _, schema := range spec.Components.Schemas {
		schema.Value.WithoutAdditionalProperties()
	}
	return spec.Paths.Value("/v1/revoke").Post, spec.Components.Schemas
}

// samples has a way to get each answer, by its status and its outcome or error.
var samples = map[string]func(w world) trial.Answer{
	"200 revoked": func(w world) trial.Answer {
		for range 3 { // the first version loses its label
			w.Store(bot, trial.Rotating(w.Pair("xoxb-")))
			time.Sleep(time.Second)
		}
		w.same(w.rotate(), nil)
		return w.revoke(bot)
	},
	"200 already_revoked": func(w world) trial.Answer {
		w.Kill(w.stored(bot), "token_revoked")
		return w.revoke(bot)
	},
	"200 dry_run": func(w world) trial.Answer {
		tokens := []string{w.Add(sandbox.IssuedToken{Value: "xoxp-", Enterprise: "E0001"}), w.Token("ghp_"), "https://hooks.slack.com/services/T1/B1/x1"}
		w.Store(bot, trial.JSON(append(tokens, w.Token("ghs_"))))
		return w.ask(fields{"secret_id": bot, "dry_run": true})
	},
	"202 pending": func(w world) trial.Answer {
		w.Always("auth.revoke", sandbox.Hang)
		return w.ask(fields{"token": w.Token("xoxb-")})
	},
	"400 bad_request": func(w world) trial.Answer { return w.ask(fields{}) },
	"401 bad_signature": func(w world) trial.Answer {
		return w.send([]byte(strings.Replace(string(trial.Signed("webhook", "id", "{}")), "v1,", "v1,A", 1)))
	},
	"403 out_of_scope": func(w world) trial.Answer { return w.revoke("prod/database") },
	"404 not_found":    func(w world) trial.Answer { return w.revoke("slack/none") },
	"409 protected": func(w world) trial.Answer {
		w.stored(bot, "revoker:protected", "true")
		return w.revoke(bot)
	},
	"409 superseded": func(w world) trial.Answer {
		w.stored(bot, "revoker:on-revoked", "mark")
		event := trial.Signed("webhook", "id", trial.JSON(fields{"secret_id": bot}))
		w.send(event)
		w.stored(bot)
		return w.send(event)
	},
	"413 too_large": func(w world) trial.Answer { return w.post("webhook", strings.Repeat(" ", 1<<20+1)) },
	"422 refused": func(w world) trial.Answer {
		w.Always("auth.revoke", slackSays("access_denied"))
		return w.ask(fields{"token": w.Token("xoxb-")})
	},
	"422 unconfirmed": func(w world) trial.Answer { return w.ask(fields{"token": w.Token("xoxb-")[:30]}) },
	"422 unsupported": func(w world) trial.Answer { return w.ask(fields{"token": w.Token("xoxc-")}) },
	"422 no_token":    func(w world) trial.Answer { return w.ask(fields{"token": "xoxb-your-token"}) },
	"500 access_denied": func(w world) trial.Answer {
		w.Always("DescribeSecret", awsSays("AccessDeniedException"))
		return w.revoke(bot)
	},
	"500 misconfigured": func(w world) trial.Answer {
		w.Store(trial.KeysSecret, "no JSON")
		return w.revoke(bot)
	},
	"503 not_queued": func(w world) trial.Answer {
		w.Always("DescribeSecret", broken)
		w.Always("SendMessage", broken)
		return w.revoke(bot)
	},
	"503 unavailable": func(w world) trial.Answer {
		w.Always("GetSecretValue", broken)
		return w.revoke(bot)
	},
}

func TestTheOpenAPIFileDescribesEveryAnswerAndNoOther(t *testing.T) {
	operation, schemas := loadSpec(t)
	var bodies string
	check := func(w world, get func(world) trial.Answer) {
		answer := w.answers(get(w), w.row)
		response := operation.Responses.Status(answer.Status).Value
		if err := response.Content.Get(answer.Header["Content-Type"]).Schema.Value.VisitJSON(decode[any](w, answer.Body)); err != nil {
			w.Error(err)
		}
		for name := range response.Headers {
			w.same(answer.Header[name] != "", true)
		}
		bodies += answer.Body
	}
	cases(t, samples, check, "REVOKER_PROVIDERS=slack,github")
	cases(t, samplesWithPlaces, check, "REVOKER_ACCOUNTS="+sandbox.OtherAccount, "REVOKER_TABLE="+sandbox.Table)

	var described []string
	for status, response := range operation.Responses.Map() {
		if status == "default" {
			continue
		}
		for _, field := range response.Value.Content.Get("application/json").Schema.Value.AllOf[1].Value.Properties {
			for _, value := range field.Value.Enum {
				described = append(described, fmt.Sprint(status, " ", value))
			}
		}
	}
	if diff := cmp.Diff(slices.Sorted(maps.Keys(samples)), slices.Sorted(slices.Values(described))); diff != "" {
		t.Errorf("(-answered +described):\n%s", diff)
	}
	for _, schema := range []string{"Result", "Token", "Skipped", "Error"} {
		for field := range schemas[schema].Value.Properties {
			if !strings.Contains(bodies, `"`+field+`":`) {
				t.Errorf("no answer has %s.%s", schema, field)
			}
		}
	}
}

func TestTheOpenAPIFileHasEveryProviderAndKindOfToken(t *testing.T) {
	_, schemas := loadSpec(t)
	for _, provider := range all.Providers.All {
		for _, format := range provider.Formats {
			if !slices.Contains(schemas["Provider"].Value.Enum, any(provider.Name)) || !slices.Contains(schemas["Kind"].Value.Enum, any(string(format.Kind))) {
				t.Errorf("%s's %s tokens are not described", provider.Name, format.Kind)
			}
		}
	}
}

func TestTheOpenAPIFileAndTheHandlerTakeTheSameBodies(t *testing.T) {
	operation, _ := loadSpec(t)
	schema := operation.RequestBody.Value.Content.Get("application/json").Schema.Value
	cases(t, map[string]bool{
		`{"secret_id": "slack/a"}`: true,
		`{"secret_id": "slack/a", "key": "k", "version_stage": "AWSPREVIOUS", "reason": "", "actor": "", "dry_run": false}`: true,
		`{"token": "xoxb-your-token", "reason": "r", "actor": "a", "dry_run": true}`:                                        true,
		`{"type": "token.revoke", "timestamp": "2027-01-15T12:00:00Z", "data": {"secret_id": "slack/a"}}`:                   true,

		`{}`: false,
		`{"secret_id": "slack/a", "token": "xoxb-your-token"}`:       false,
		`{"secret_id": "slack/a", "dryrun": true}`:                   false,
		`{"secret_id": "slack/a", "dry_run": "true"}`:                false,
		`{"secret_id": "slack/a", "key": ""}`:                        false,
		`{"secret_id": "slack/a", "key": null}`:                      false,
		`{"secret_id": "slack/a", "version_stage": "AWSPENDING"}`:    false,
		`{"data": {"secret_id": "slack/a"}, "secret_id": "slack/a"}`: false,
	}, func(w world, valid bool) {
		w.same(fields{"handler": w.post("webhook", w.row).Status != 400, "file": schema.VisitJSON(decode[any](w, w.row)) == nil}, fields{"handler": valid, "file": valid})
	})
}
