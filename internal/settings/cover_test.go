package settings_test

import (
	"fmt"
	"strings"
	"testing"

	"revoker/internal/settings"
)

func TestDiscoveredSecretsAreCoveredAsNarrowlyAsFits(t *testing.T) {
	many := func(format string) (names []string) {
		for n := range 12 {
			names = append(names, fmt.Sprintf(format, n))
		}
		return names
	}
	for want, c := range map[string][2][]string{ // the names to cover, and the others
		"slack/":                {{"slack/bot"}, {"slack/db"}},
		"slack/,chat/":          {{"chat/a/bot", "chat/b/bot"}, {"prod/db"}},
		"slack/,prod/chat/,bot": {{"prod/chat/bot", "bot"}, {"prod/db"}},
		"slack/,prod/app/slack": {{"prod/app/slack"}, {"prod/app/db"}},
		"slack/,prod/":          {many("prod/%02d/slack"), many("prod/%02d/db")},
		"*":                     {many("%02d/slack"), nil},
	} {
		if got := strings.Join(settings.Cover([]string{"slack/"}, c[0], c[1]), ","); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
