package demo_test

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"regexp"
	"strings"
	"sync"
	"testing"

	"revoker/internal/cli"
	"revoker/internal/trial"
)

// serveOrganization returns the sandbox's URL.
func serveOrganization(t *testing.T) string {
	ctx, stop := context.WithCancel(t.Context())
	printed, out := io.Pipe()
	var group sync.WaitGroup
	t.Cleanup(func() {
		stop()
		group.Wait()
	})
	group.Go(func() {
		defer out.Close()
		args := strings.Fields("sandbox --port 0 --organization")
		cli.Run(ctx, cli.Process{Args: args, Getenv: func(string) string { return "" }, Stdout: out, Stderr: out})
	})
	line, err := bufio.NewReader(printed).ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	group.Go(func() { _, _ = io.Copy(io.Discard, printed) })
	return regexp.MustCompile(`http://[\d.]+:\d+`).FindString(line)
}

func TestTheSamplesOfAnOrganizationDoWhatTheDocsSay(t *testing.T) {
	url := serveOrganization(t)
	env, config := trial.Env(url), trial.AWS(url, nil)
	for _, c := range []struct{ command, stdin, want string }{
		{"leak", "xoxb-sandbox-kept-in-another-account", `222222222222:secret:slack/shop-\w+ +revoked +deleted`},
		{"revoke --user U0003", "", `(?s)slack/reports-\w+ +revoked.*slack/analyst-\w+ +revoked`},
		{"revoke slack/billing-copy", "", `slack/billing-copy +protected`},
		{"revoke --user U0002", "", `slack/acme +revoked +kept`},
	} {
		var printed bytes.Buffer
		cli.Run(t.Context(), cli.Process{
			Args: strings.Fields(c.command + " --yes --stack revoker"), Getenv: func(name string) string { return env[name] },
			Stdin: strings.NewReader(c.stdin), Stdout: &printed, Stderr: io.Discard, AWS: &config,
		})
		if !regexp.MustCompile(c.want).Match(printed.Bytes()) {
			t.Errorf("%s: got %s, want %s", c.command, &printed, c.want)
		}
	}
}
