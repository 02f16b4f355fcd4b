package handler_test

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"strings"
	"testing"

	"revoker/internal/job"
	"revoker/internal/trial"
)

func gzipInBase64(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(strings.Repeat(text+"\n", 9))) // it writes to memory
	_ = w.Close()
	return base64.StdEncoding.EncodeToString(packed.Bytes())
}

func TestCompressedDataInAStoredValueIsSearchedOrDoubted(t *testing.T) {
	type damage struct {
		cut  int
		want job.Outcome
	}
	cases(t, map[string]damage{"whole": {0, job.Revoked}, "cut off": {8, job.Unconfirmed}}, func(w world, d damage) {
		plain, packed := w.Token("xoxb-"), w.Token("xoxb-")
		release := gzipInBase64(packed)
		w.Store(bot, trial.JSON(fields{"token": plain, "release": release[:len(release)-d.cut]}))
		w.same(w.ask(fields{"secret_id": bot}).Outcome, d.want)
		w.dead(plain)
		w.dead(packed)
		w.same(w.State(bot), "kept, "+string(d.want))
	})
}

func TestATokenThatNoCallRevokesIsUnsupportedAndKeepsItsSecret(t *testing.T) {
	cases(t, map[string]string{"GitLab": "gldt-", "Hugging Face": "api_org_"}, func(w world, prefix string) {
		value := prefix + strings.Repeat("fAk3", 8)
		w.Store(bot, trial.JSON(fields{"token": w.Token("xoxb-"), "other": value}))
		result := w.ask(fields{"secret_id": bot, "reason": "saw " + value})
		w.same([]any{result.Outcome, w.State(bot)}, []any{job.Unsupported, "kept, partial"})
		w.same(strings.Contains(trial.JSON(result), value), false)
	}, allOn)
}
