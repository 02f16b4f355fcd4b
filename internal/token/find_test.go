package token_test

import (
	"encoding/base64"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"revoker/internal/provider/slack"
	"revoker/internal/token"
)

// A format whose prefix ordinary names have too.
var short = &token.Format{Provider: "test", Prefix: "hf_", Usual: `[A-Za-z0-9]{34}|[A-Za-z0-9]{44}`, Least: `[A-Za-z0-9]{30,}`}

var finder = token.NewFinder(append([]*token.Format{short}, slack.Provider.Formats...)...)

var (
	bot      = "xoxb-" + "123456789012-1234567890123-" + strings.Repeat("fAk3", 6)
	user     = "xoxp-" + "12-34-56-" + strings.Repeat("0fa1", 8)
	rotating = "xoxe.xoxb-" + "1-" + strings.Repeat("fAk3", 41)
	model    = "hf_" + strings.Repeat("fA", 17)
	hook     = "https://hooks.slack.com/" + "services/T0/B0/fake"

	names = strings.NewReplacer(bot, "BOT", user, "USER", rotating, "ROTATING", model, "MODEL", hook, "HOOK")
)

func b64(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }
func raw(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(text)) }

func wrap(text string, width int, lineBreak string) string {
	var out strings.Builder
	for ; len(text) > width; text = text[width:] {
		out.WriteString(text[:width] + lineBreak)
	}
	return out.String() + text
}

func wide(text string) string { return strings.Join(strings.Split(text, ""), "\x00") + "\x00" }

// describe gives each match as its value, then whatever sets it apart from a plain token of the usual shape.
func describe(t *testing.T, text string) string {
	t.Helper()
	var all []string
	for _, m := range checkedFind(t, text) {
		line := names.Replace(m.Token.Reveal())
		for _, note := range []struct {
			is   bool
			name string
		}{{m.Encoded, "encoded"}, {m.Masked, "masked"}, {m.Inside, "inside"}, {m.Shape != token.Usual && !m.Masked, string(m.Shape)}} {
			if note.is {
				line += " " + note.name
			}
		}
		all = append(all, strings.TrimSpace(line))
	}
	return strings.Join(all, ", ")
}

func checkedFind(t *testing.T, text string) []token.Match {
	t.Helper()
	matches, last := finder.Find(text), 0
	for _, m := range matches {
		if m.Start < last || m.End <= m.Start || m.End > len(text) {
			t.Fatalf("%q: a match from %d to %d follows one at %d", text, m.Start, m.End, last)
		}
		last = m.Start
		if !m.Encoded && !m.Token.IsZero() && text[m.Start:m.End] != m.Token.Reveal() {
			t.Fatalf("%q: a match that is not encoded is not its token", text)
		}
	}
	return matches
}

type table map[string][2]string

func (cases table) run(t *testing.T) {
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			if got := describe(t, c[0]); got != c[1] {
				t.Errorf("%q\n got: %s\nwant: %s", c[0], got, c[1])
			}
		})
	}
}

func TestATokenIsFoundThroughEscapes(t *testing.T) {
	grep := "TOKEN=\x1b[01;31m\x1b[K" + bot[:4] + "\x1b[m\x1b[K" + bot[4:] + "\n"
	table{
		"plain text needs no decoding":    {"Use " + bot + ". Or " + user, "BOT, USER"},
		"grep colours the prefix":         {grep, "BOT encoded"},
		"the colours are in JSON":         {strings.ReplaceAll(strconv.Quote(grep), `\x1b`, `\u001b`), "BOT encoded"},
		"the colours are quoted twice":    {strconv.Quote(strconv.Quote(grep)), "BOT encoded"},
		"the colours are in a URL":        {url.QueryEscape(grep), "BOT encoded"},
		"words touch a coloured token":    {"is\x1b[1m" + bot + "\x1b[0mnext", "BOT"},
		"a word touches a rotating token": {"is\x1b[1m" + rotating + "\x1b[0mnext", "ROTATING unusual"},
		"a word touches an unusual token": {"is\x1b[1mxoxb-12-fake\x1b[0mnext", "xoxb-12-fake unusual"},
		"a colour is late in a rotating one": {
			rotating[:150] + "\x1b[1m" + rotating[150:153] + "\x1b[0m" + rotating[153:], "ROTATING encoded",
		},
		"a sequence is cut off before it":    {"\x1b[0" + bot, "BOT"},
		"escaped separators stand around it": {`a\n` + bot + `\tb%3D` + user + `%2526c`, "BOT, USER"},
		"its hyphens are escaped": {
			strings.ReplaceAll(bot, "-", "%2D") + " " + strings.ReplaceAll(user, "-", `\\u002d`), "BOT encoded, USER encoded",
		},
		"PHP escapes a webhook's slashes":     {strings.ReplaceAll(hook, "/", `\/`), "HOOK encoded unusual"},
		"a webhook is in a URL in a URL":      {url.QueryEscape(url.QueryEscape(hook)), "HOOK encoded unusual"},
		"a cookie keeps its percent signs":    {"d=xoxd-a1%2Fb%2Bc%3D; x", "xoxd-a1%2Fb%2Bc%3D unusual"},
		"a cookie is escaped once more":       {url.QueryEscape("d=xoxd-a1%2Fb%3D; x"), "xoxd-a1%2Fb%3D encoded unusual"},
		"shoutrrr writes a colon":             {"slack://xoxb:" + bot[5:] + "@channel", "BOT encoded"},
		"a binary file has it in UTF-16":      {"\x01\x02" + wide("t="+bot) + "\x00\x00", "BOT encoded"},
		"a zero byte ends it":                 {"A=xoxb-12-fake\x00B=1\x00", "xoxb-12-fake unusual"},
		"a longer word has the prefix inside": {"myxapp-password", "xapp-password inside placeholder"},
	}.run(t)
}

func TestATokenIsFoundThroughBase64(t *testing.T) {
	docker := `{"auths":{"r":{"auth":"` + b64("ci:"+bot) + `"}}}`
	table{
		"it is alone":                      {b64(bot), "BOT encoded"},
		"it is in Basic auth":              {"Authorization: Basic " + b64("me:"+bot), "BOT encoded"},
		"it is in a docker config":         {"data:\n  .dockerconfigjson: " + b64(docker) + "\nkind: Secret\n", "BOT encoded"},
		"it is wrapped and indented":       {"token: |\n  " + wrap(b64(rotating), 64, "\r\n  ") + "\nkind: Secret", "ROTATING encoded"},
		"it is wrapped in a JSON string":   {`"` + wrap(b64("a="+rotating+"\n"), 76, `\n`) + `\n"`, "ROTATING encoded"},
		"a key follows with no padding":    {"a: " + raw(rotating) + "\napiVersion: v1\n", "ROTATING encoded"},
		"a word follows with no padding":   {raw(" "+bot) + "\nand so on", "BOT encoded"},
		"a path follows with no padding":   {"/v1/" + raw(" "+bot) + "QUJD/items", "BOT encoded"},
		"stray bytes follow a known token": {rotating + " /v1/" + raw("  "+rotating) + "QU_/x", "ROTATING, ROTATING encoded"},
		"a word runs into it":              {"dataQUJD" + b64(bot), "BOT encoded"},
		"two follow each other": {
			raw(" "+bot) + "\n" + raw(user) + "\n" + raw(model), "BOT encoded, USER encoded, MODEL encoded",
		},
		"PowerShell encoded a command":    {"pwsh -enc " + b64(wide("$t='"+bot+"'")), "BOT encoded"},
		"binary data stands around it":    {b64("\xff\xfe\x80" + bot + "\x92\xff\x01\x02"), "BOT encoded"},
		"it has escapes inside":           {b64(url.QueryEscape(hook)), "HOOK encoded unusual"},
		"it is in a URL":                  {"?s=" + url.QueryEscape(b64("???>>>"+bot)) + "&x", "BOT encoded"},
		"it is masked inside":             {b64("token=xoxb-12345…"), "xoxb-12345 encoded masked"},
		"the base64 is cut off":           {b64(rotating)[:200] + "...", rotating[:150] + " encoded unusual"},
		"three layers are beyond the end": {b64(b64(b64(bot))), ""},
	}.run(t)
}

func TestAWrappedTokenIsPutTogetherOrLeftInDoubt(t *testing.T) {
	table{
		"the break follows the prefix":        {"xoxb-\n" + bot[5:], "BOT encoded"},
		"the break is in the prefix":          {"xo\r\n  xb" + bot[4:], "BOT encoded"},
		"the break is near the end":           {"--token " + bot[:45] + "\n" + bot[45:] + " --quiet\n", "BOT encoded"},
		"a shell continues the line":          {bot[:20] + "\\\n" + bot[20:], "BOT encoded"},
		"it takes many lines":                 {wrap(bot, 10, "\n") + "\nDone", "BOT encoded"},
		"a plain word makes up the length":    {bot[:52] + "\nDone", bot[:52] + "Done encoded unusual"},
		"a key would make up the length":      {bot[:52] + "\nname: x", bot[:52] + " unusual"},
		"a word makes up a longer shape":      {model + "\neverything", "MODEL"},
		"a hash makes up a longer shape":      {model + "\n0fa10fa10f", "MODEL unusual, MODEL0fa10fa10f encoded"},
		"a word follows a whole token":        {bot + "\nDone", "BOT"},
		"a rotating token is wrapped":         {wrap(rotating, 120, "\n") + "\nDone", rotating[:120] + " unusual, ROTATING encoded"},
		"its rest is behind a time":           {rotating[:120] + "\n12:00:01 " + rotating[120:], rotating[:120] + " unusual"},
		"its rest is behind a quote mark":     {rotating[:120] + "\n> " + rotating[120:], rotating[:120] + " unusual"},
		"a variable follows a rotating token": {rotating + "\nOTHER=1\n", "ROTATING"},
		"an exported one follows":             {rotating + "\nexport S3_KEY=\"a\"\n", "ROTATING"},
		"a token follows a rotating token":    {rotating + "\n" + rotating + "\n" + bot + "\n", "ROTATING, ROTATING, BOT"},
		"nothing follows a rotating token":    {rotating + "\r\n", "ROTATING"},
		"the rest is missing":                 {"token xoxb-\n[12:00] " + bot[5:], "masked"},
		"the rest is prose":                   {"token xoxb-\nand so on", "masked"},
		"the rest has no usual shape":         {"xwfp-\n12-fake1", "xwfp-12-fake1 encoded unusual"},
		"two words only look like a prefix":   {"size x\napp-name", ""},
		"a short prefix has lost its rest":    {model[:20] + "\n> " + model[20:], "masked"},
	}.run(t)
}

func TestMasksAreToldFromPlaceholdersAndNames(t *testing.T) {
	cases := table{
		"Markdown's bold is no mask": {"**" + bot + "**", "BOT"},
		"a token has a short prefix": {"HF_TOKEN=" + model, "MODEL"},
	}
	for _, text := range []string{"xoxb-****", "xoxb-...", "xoxb-[REDACTED]", "hf_********", "hf_...AbCd", "hf_aB3x...", "hf_REDACTED"} {
		cases[text+" is a mask"] = [2]string{text, "masked"}
	}
	for _, text := range []string{"xoxb-12…", "xoxb-12-*", `xoxb-12\u2026`} {
		cases[text+" is cut off"] = [2]string{text, "xoxb-12 masked"}
	}
	for _, text := range []string{"xoxb-REDACTED", "xoxb-12-XXXXXXXX"} {
		cases[text+" has a mask inside"] = [2]string{text, text + " masked"}
	}
	for _, text := range []string{"xoxb-XXXXXXXX", "xoxb-xxxx-xxxx", "xoxb-your-token"} {
		cases[text+" is a placeholder"] = [2]string{text, text + " placeholder"}
	}
	for _, text := range []string{
		"hf_hub_download", "hf_*", "hf_...", "f(hf_args...)", "hf_size**2", "hf_\n", "hf_modelName\n", "xoxb-*", `"xoxb-"`, "xoxb:\n",
	} {
		cases[fmt.Sprintf("%q is nothing", text)] = [2]string{text, ""}
	}
	cases.run(t)
}
