package job

import (
	"os/exec"
	"strings"
	"testing"
)

func TestAShellTakesEveryWordOfACommandAsItWasMeant(t *testing.T) {
	words := []string{"slack/acme", "*slack,prod/", "events!connection/a", "#1", "a#1", "it's", "$(id) `id`", "", "~", "a b\n", "K=v,W=x"}
	printed, err := exec.Command("sh", "-c", `printf '%s|' `+ForShell(words...)).Output()
	if want := strings.Join(words, "|") + "|"; err != nil || string(printed) != want {
		t.Errorf("got %q, %v; want %q", printed, err, want)
	}
	if got := ForShell("slack/acme", "a!b"); got != "slack/acme 'a!b'" { // an interactive shell acts on the !
		t.Errorf("got %s", got)
	}
}
