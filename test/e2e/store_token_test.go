//go:build e2e

package e2e

import (
	"strings"
	"testing"
)

func TestStoreTokenChangesOneTokenOrStoresNothing(t *testing.T) {
	r := newReader(t, t.TempDir(), nil)
	fill := strings.NewReplacer("OLD", r.leaked[0], "NEW", r.fresh).Replace
	for _, c := range []struct{ value, key, input, want string }{ // with no want, it must fail
		{"OLD\n", "", " NEW\r\n", "NEW\n"},
		{`{"a": "OLD", "n": 12345678901234567890, "b": [{"c": "OLD"}], "pw": "é\\"}`, "b.0.c", "NEW",
			`{"a": "OLD", "n": 12345678901234567890, "b": [{"c": "NEW"}], "pw": "é\\"}`},
		{"# bot\r\nexport T=\"OLD\" # ours\r\nT2=OLD\r\nPW=$a&b\r\n", "T", "NEW", "# bot\r\nexport T=\"NEW\" # ours\r\nT2=OLD\r\nPW=$a&b\r\n"},
		{"T=OLD\nPW=horse", "", "NEW", ""},
		{"OLD\nhorse", "", "NEW", ""},
		{"T=OLD\nPW=horse", "PW", "NEW", ""},
		{"T=OLD\nT=OLD", "T", "NEW", ""},
		{`{"t":"OLD","pw":"horse"}`, "pw", "NEW", ""},
		{`{"t":"OLD"}`, "t", "", ""},
		{"OLD", "", "OLD", ""},
	} {
		r.box.Store("slack/app", fill(c.value))
		command := r.command("scripts/store-token", "slack/app", c.key)
		command.Stdin = strings.NewReader(fill(c.input))
		output, err := command.CombinedOutput()
		want := c.want
		if want == "" {
			want = c.value
			r.expect(string(output), "was not changed")
		}
		got := r.box.Value("slack/app", "AWSCURRENT")
		if got != fill(want) || (err != nil) != (c.want == "") || strings.Contains(string(output), "xoxb-") {
			t.Errorf("%q at %q became %q: %v\n%s", c.value, c.key, got, err, output)
		}
	}
}
