package handler_test

import (
	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// samplesWithPlaces has the answers whose fields only a stack with more accounts gives.
var samplesWithPlaces = map[string]func(w world) trial.Answer{
	"200 revoked": func(w world) trial.Answer {
		sweepWithAnUnreachableMember(w)
		w.stored(bot)
		return w.revoke(bot)
	},
	"202 pending": func(w world) trial.Answer {
		sweepWithAnUnreachableMember(w)
		return w.revoke("arn:aws:secretsmanager:" + sandbox.Region + ":" + sandbox.OtherAccount + ":secret:slack/bot-AbCdEf")
	},
}

func sweepWithAnUnreachableMember(w world) {
	w.Organize(sandbox.Organization{Accounts: []string{sandbox.OtherAccount}})
	w.BreakAccount(sandbox.OtherAccount, sandbox.NoRole)
	if _, err := w.Invoke(w.Context(), []byte(`{"action":"sweep"}`)); err != nil {
		w.Fatal(err)
	}
}
