package handler_test

import (
	"strings"
	"testing"
)

func TestANoticeGivesADryRunsCommandWholeOrNotAtAll(t *testing.T) {
	const command = "revoker revoke slack/acme --key bot.token --stack prod"
	checks := map[string]struct{ command, mail, chat string }{
		"plain":    {command, command, "--key bot.''token --stack prod"},
		"markup":   {"revoker revoke slack/a@b", "revoker revoke slack/a@b", "cannot be shown here"},
		"too long": {command + strings.Repeat(" --token 0123456789ab", 40), "cannot be shown here", "cannot be shown here"},
	}
	cases(t, checks, func(w world, c struct{ command, mail, chat string }) {
		mail, chat := w.toldAtOnce(resultEvent("1", fields{"outcome": "dry_run", "secret_id": "slack/acme", "command": c.command}))
		w.contains(mail.Text, c.mail)
		w.contains(chat.Text, c.chat)
	})
}
