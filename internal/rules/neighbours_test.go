package rules_test

import (
	"strings"
	"testing"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/provider/all"
	"revoker/internal/rules"
	"revoker/internal/token"
)

var dotted = "glpat-" + strings.Repeat("Fake1", 7) + ".01.0z1234567"

func TestWhatAnUnknownValueIsBesideAnother(t *testing.T) {
	trusting := trustingSettings()
	const unknown = provider.Unknown
	for name, c := range map[string]struct {
		text string
		says []provider.Evidence
		want string
	}{
		"the beginning is revoked":    {"${bot1}x", []provider.Evidence{unknown, provider.Revoked}, "ignored overlong, revoked"},
		"the beginning is live":       {"${gh}x", []provider.Evidence{unknown, provider.Live}, "ignored overlong, live"},
		"the run is dead":             {"${bot1}x", []provider.Evidence{provider.Dead, unknown}, "dead, ignored piece"},
		"neither is known":            {"${bot1}x", []provider.Evidence{unknown, unknown}, "unconfirmed unusual, unconfirmed unusual"},
		"the beginning must wait":     {"${bot1}x", []provider.Evidence{unknown, provider.Later}, "unconfirmed unusual, pending"},
		"the run must wait":           {"${bot1}x", []provider.Evidence{provider.Later, provider.Revoked}, "pending, revoked"},
		"no fixed length":             {"$access1-old", []provider.Evidence{unknown}, "unconfirmed unusual"},
		"an example that runs on":     {"xoxb-XXXX-XXXX-" + strings.Repeat("X", 24) + "utf8", []provider.Evidence{unknown}, "ignored placeholder"},
		"a mask that shows the end":   {"ghp_" + strings.Repeat("X", 32) + "aB12", []provider.Evidence{unknown}, "unconfirmed unusual"},
		"an example of words":         {"glpat-put-your-own-token-in-this-place", []provider.Evidence{unknown}, "ignored placeholder"},
		"a letter after a dotted one": {dotted + "x", []provider.Evidence{unknown, provider.Revoked}, "ignored overlong, revoked"},
		"a piece of the usual shape":  {dotted[:26] + " " + dotted, []provider.Evidence{unknown, provider.Revoked}, "ignored piece, revoked"},
		"a piece of an unknown one":   {dotted[:26] + " " + dotted, []provider.Evidence{unknown, unknown}, "unconfirmed, unconfirmed"},
	} {
		text := strings.NewReplacer("${bot1}", values["bot1"], "${gh}", values["gh"]).Replace(c.text)
		ts := rules.CurrentTokens(stored(text), rules.Task{})
		if len(ts) != len(c.says) {
			t.Errorf("%s: %d values would be sent", name, len(ts))
			continue
		}
		for i, says := range c.says {
			ts[i] = rules.Judge(ts[i], provider.Answer{Says: says}, trusting, now)
		}
		var got []string
		for _, one := range rules.Compare(ts, trusting) {
			got = append(got, strings.TrimSpace(string(one.Status)+" "+string(one.Shape)))
		}
		same(t, name, strings.Join(got, ", "), c.want)
	}
}

func TestAValueThatGitHubHasExplainedIsNotAskedAboutAgain(t *testing.T) {
	s := stored(values["gh"] + "x")
	ts := rules.CurrentTokens(s, rules.Task{})
	ts = rules.Compare(rules.TokenStates{heard(ts[0], provider.Unknown), heard(ts[1], provider.Live, provider.Accepted)}, usual)
	next := rules.CurrentTokens(s, rules.Task{Progress: rules.Remember(job.Progress{}, ts)})
	same(t, "asked in the next try", names(next.ToAsk()), "gh")
}

func TestALeakThatAnotherMayExplainWaitsForIt(t *testing.T) {
	var leaks []job.Leak
	for _, value := range []string{dotted[:26], dotted, values["gh"] + "x", values["gh"] + "y", values["bot1"]} {
		leaks = append(leaks, job.Leak{Token: all.Providers.Finder.Token(value)})
	}
	first, second := rules.LeakRounds(leaks)
	same(t, "rounds", [][]int{first, second}, [][]int{{1, 2, 4}, {0, 3}})
	explained := rules.Explained(leaks, []token.Token{leaks[1].Token, tokenNamed("gh").Value})
	same(t, "shapes", []token.Shape{explained[0].Shape, explained[3].Shape}, []token.Shape{token.Piece, token.Overlong})
}

func TestRotationDoesNotWriteOverTextThatHasRunIntoAToken(t *testing.T) {
	s := stored("token=" + values["bot1"] + "Other1\nrefresh_token=$refresh1")
	pairs, problems := rules.RenewablePairs(s.Description, s.Current())
	same(t, "pairs and problems", []any{len(pairs), part(job.Join(problems, ""), "longer than usual")}, []any{0, "longer than usual"})
}
