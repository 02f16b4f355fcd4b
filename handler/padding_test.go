package handler_test

import (
	"testing"

	"revoker/internal/job"
)

func TestAPaddedEncodingKeepsASecretAndAnEmptyVariableDoesNot(t *testing.T) {
	cases(t, map[string]job.SecretAction{
		"MZXW6YTBOI======": job.Marked, "MZXW6YQ=": job.Marked, "MFRGGZDFMZTWQYI=": job.Marked, "QUJDREVGRQ==": job.Marked,
		"QUJDREU=": job.Marked, "MZXW-6YTB-OI=": job.Marked, "Q7J_X9K2M4A=": job.Marked, "X7K2P9QW=": job.Marked,
		`"MZXW6YQ="`: job.Marked, "TOTP=MZXW6YQ=": job.Marked, "SOME_KEY==": job.Marked, "SECRETS=": job.Marked,

		"SOME_KEY=": job.Deleted, "API_KEY=": job.Deleted, "DEBUG=": job.Deleted, `export S3_BUCKET=""`: job.Deleted,
	}, func(w world, want job.SecretAction) {
		w.Store(bot, "SLACK_TOKEN="+w.Token("xoxb-")+"\n"+w.row+"\n")
		w.same(w.answers(w.revoke(bot), "200 revoked").Secret, want)
	})
}
