package rules_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/rules"
	"revoker/internal/secret/tags"
	"revoker/internal/settings"
	"revoker/internal/token"
)

func TestWhatAProvidersAnswerMeans(t *testing.T) {
	trusting := trustingSettings()
	piece := tokenNamed("cut")
	piece.Looks = token.Piece
	for name, c := range map[string]struct {
		token           rules.TokenState
		says            provider.Evidence
		want, ifTrusted job.TokenStatus
		message         string
	}{
		"revoked":                {tokenNamed("bot1"), provider.Revoked, "revoked", "revoked", "Slack confirmed"},
		"dead":                   {tokenNamed("bot1"), provider.Dead, "dead", "dead", "dead already"},
		"later":                  {tokenNamed("bot1"), provider.Later, "pending", "pending", "code: the host is down"},
		"refused":                {tokenNamed("gitlab"), provider.Refused, "refused", "refused", "GitLab refused"},
		"unknown, usual":         {tokenNamed("bot1"), provider.Unknown, "unconfirmed", "dead", "allow-list"},
		"unknown, cut off":       {tokenNamed("cut"), provider.Unknown, "unconfirmed", "unconfirmed", "may be cut off"},
		"unknown, a placeholder": {tokenNamed("example"), provider.Unknown, "ignored", "ignored", "is a placeholder"},
		"unknown, a piece":       {piece, provider.Unknown, "ignored", "ignored", "beginning of another"},
		"unknown, not Slack's":   {tokenNamed("gitlab"), provider.Unknown, "unconfirmed", "unconfirmed", "GitLab does not know"},
	} {
		answer := provider.Answer{Says: c.says, Code: "code", Cause: "the host is down"}
		judged := rules.Judge(c.token, answer, usual, now)
		message := rules.Conclude(rules.TokenStates{judged}).Written().Message
		same(t, name+": "+message, []any{judged.Status, rules.Judge(c.token, answer, trusting, now).Status, strings.Contains(message, c.message)}, []any{c.want, c.ifTrusted, true})
	}
}

func TestOnlyATokenThatWasSeenLiveAndIsUnknownNowIsProvenRevoked(t *testing.T) {
	for name, c := range map[string]struct {
		token         string
		before, after provider.Evidence
		again         bool
		want          job.TokenStatus
	}{
		"live, then unknown":   {"gh", provider.Live, provider.Unknown, true, "revoked"},
		"still live":           {"gh", provider.Live, provider.Live, true, "pending"},
		"live, then no answer": {"gh", provider.Live, provider.Later, true, "pending"},
		"never seen live":      {"gh", provider.Unknown, provider.Unknown, false, "unconfirmed"},
		"no answer, then gone": {"gh", provider.Later, provider.Unknown, true, "unconfirmed"},
		"behind an allow-list": {"gh", provider.Refused, provider.Refused, true, "refused"},
		"a kind with no probe": {"ghr", provider.NoTest, provider.NoTest, false, "unconfirmed"},
	} {
		probed := heard(tokenNamed(c.token), c.before)
		accepted := heard(probed, provider.Accepted)
		got := []any{rules.MustSend(probed, usual, now), rules.WorthTestingAgain(accepted), heard(accepted, c.after).Status}
		same(t, name, got, []any{true, c.again, c.want})
	}

	accepted := heard(tokenNamed("gh"), provider.Live, provider.Accepted, provider.Live)
	sentAgain := []bool{rules.MustSend(accepted, usual, now.Add(time.Minute)), rules.MustSend(accepted, usual, now.Add(time.Hour))}
	same(t, "sent again", sentAgain, []bool{false, true})
	same(t, "remembered", rules.Remember(job.Progress{}, rules.TokenStates{accepted}).Observed[accepted.Fingerprint].Observations, accepted.Heard[:2])
	same(t, "explained", says(rules.Conclude(rules.TokenStates{accepted}), "accepted the revocation, but the token is not ye"), true)
}

// remembering returns the secret with the tags of a request in which its one token got these answers.
func remembering(value string, set settings.Settings, says ...provider.Evidence) rules.Snapshot {
	s := stored(value)
	t := rules.CurrentTokens(s, task(whole))[0]
	for _, one := range says {
		t = rules.Judge(t, provider.Answer{Says: one}, set, now.Add(-time.Minute))
	}
	s.Description = rules.Record(s, rules.TokenStates{t}).Applied()
	return s
}

func TestMemoryExplainsAnAnswerAndNeverReplacesIt(t *testing.T) {
	const live, accepted, unknown, dead = provider.Live, provider.Accepted, provider.Unknown, provider.Dead
	oldMark := func(value, saw string) rules.Snapshot {
		s := tagged(stored(value), "status", "revoked", "version", "v1")
		if saw != "" {
			tagged(s, "saw", tags.Short("v1 revoked")+" saw:"+saw)
		}
		return s
	}
	trusting := trustingSettings()
	type answers = []provider.Evidence
	for name, c := range map[string]struct {
		secret rules.Snapshot
		says   answers
		want   job.TokenStatus
	}{
		"nothing":                             {stored("$bot1"), answers{unknown}, "unconfirmed"},
		"this host called it dead":            {remembering("$bot1", usual, dead), answers{unknown}, "dead"},
		"but now it is live":                  {remembering("$bot1", usual, dead), answers{live}, "live"},
		"live, and then unknown":              {remembering("$bot1", usual, dead), answers{live, unknown}, "unconfirmed"},
		"a refusal is not unclear":            {remembering("$bot1", usual, dead), answers{provider.Refused}, "refused"},
		"another host called it dead":         {remembering("$bot1", other, dead), answers{unknown}, "unconfirmed"},
		"its death was assumed":               {remembering("$bot1", trusting, unknown), answers{unknown}, "unconfirmed"},
		"a refresh token has no test":         {remembering("$refresh1", usual, provider.Revoked), answers{provider.NoTest}, "dead"},
		"seen live, accepted, unknown":        {remembering("$gh", usual, live), answers{unknown, accepted, unknown}, "revoked"},
		"seen live, but never revoked":        {remembering("$gh", usual, live), answers{unknown}, "unconfirmed"},
		"seen live, unknown before the 202":   {remembering("$gh", usual, live), answers{unknown, accepted}, "pending"},
		"seen live at another host":           {remembering("$gh", other, live), answers{unknown, accepted, unknown}, "unconfirmed"},
		"proved dead here":                    {remembering("$gh", usual, live, accepted, unknown), answers{unknown}, "dead"},
		"a placeholder that was live":         {remembering("$example", usual, live), answers{unknown}, "unconfirmed"},
		"an earlier release's list of deaths": {tagged(stored("$bot1"), "dead:1", "#bot1"), answers{unknown}, "dead"},
		"its list of live tokens":             {tagged(stored("$gh"), "live:1", "#gh"), answers{unknown, accepted, unknown}, "unconfirmed"},
		"the first release's mark":            {oldMark("$bot1", ""), answers{unknown}, "dead"},
		"that mark, for base64":               {oldMark("%bot1", ""), answers{unknown}, "unconfirmed"},
		"that mark, for another provider":     {oldMark("$gh", ""), answers{unknown}, "unconfirmed"},
		"the second's, for base64":            {oldMark("%bot1", "slack"), answers{unknown}, "dead"},
		"the second's, while GitHub was off":  {oldMark("$gh", "slack"), answers{unknown}, "unconfirmed"},
		"seen live, refused before the 202":   {remembering("$gh", usual, live), answers{provider.Refused, accepted}, "refused"},
	} {
		recalled := rules.CurrentTokens(c.secret, task(whole))[0]
		same(t, name, []any{recalled.Settled, recalled.Status, heard(recalled, c.says...).Status}, []any{false, job.TokenStatus(""), c.want})
	}
}

func TestALiveTokenCancelsAllMemoryOfItsDeath(t *testing.T) {
	s := tagged(remembering("$bot1", other, provider.Dead), "dead:1", "#bot1 #bot2", "deleting", "v1")
	after := rules.Record(s, rules.TokenStates{heard(tokenNamed("bot1"), provider.Live)}).Applied()
	same(t, "deaths", tags.DeadTokens(after), map[string]bool{fill("#bot2"): true})
	same(t, "the deletion", tags.MeantToDelete(after), false)
}

func TestARequestGoesOnFromItsOwnObservations(t *testing.T) {
	bot, gh := tokenNamed("bot1"), tokenNamed("gh")
	tried := func(t rules.TokenState, says ...provider.Evidence) map[string]job.Observed {
		return rules.Remember(job.Progress{}, rules.TokenStates{heard(t, says...)}).Observed
	}
	handed := func(t rules.TokenState, says ...provider.Evidence) map[string]job.Observed {
		return rules.HandOn(rules.TokenStates{heard(t, says...)})
	}
	stated := func(fingerprint, text string) (known map[string]job.Observed) {
		if err := json.Unmarshal([]byte(`{"`+fingerprint+`":`+text+`}`), &known); err != nil {
			t.Fatal(err)
		}
		return known
	}
	since := fmt.Sprint("t:", now.Add(time.Second).UnixMilli(), " #bot1@", usual.Host("slack"))
	liveLater := map[string]job.Observed{
		bot.Fingerprint: {Observations: provider.Observations{{Host: usual.Host("slack"), Says: provider.Live, At: now.Add(2 * time.Second)}}},
	}
	for name, c := range map[string]struct {
		secret rules.Snapshot
		known  map[string]job.Observed
		want   job.TokenStatus // empty if the provider is asked
	}{
		"an earlier try revoked it":            {stored("$bot1"), tried(bot, provider.Revoked), "revoked"},
		"at a host that is another now":        {with(stored("$bot1"), func(s *rules.Snapshot) { s.Settings = other }), tried(bot, provider.Revoked), ""},
		"it was refused":                       {stored("$bot1"), tried(bot, provider.Refused), ""},
		"it awaits its proof":                  {stored("$gh"), tried(gh, provider.Live, provider.Accepted), ""},
		"it died since the request came":       {tagged(stored("$bot1"), "dead:1", since), nil, "dead"},
		"a leak was refused":                   {stored("$bot1"), handed(bot, provider.Refused), "refused"},
		"a leak is still asking":               {stored("$bot1"), handed(bot, provider.Later), "pending"},
		"unknown to a leak":                    {stored("$gh"), handed(gh, provider.Unknown, provider.Accepted), "unconfirmed"},
		"but verify saw it live":               {remembering("$gh", usual, provider.Live), handed(gh, provider.Unknown, provider.Accepted), ""},
		"an earlier release revoked it":        {stored("$bot1"), stated(bot.Fingerprint, `{"status":"revoked"}`), "revoked"},
		"an earlier release's leak failed":     {stored("$bot1"), stated(bot.Fingerprint, `{"status":"refused","error":"x"}`), "refused"},
		"a leak handed on no answer":           {stored("$bot1"), handed(bot), ""},
		"or is still waiting for its first":    {stored("$bot1"), map[string]job.Observed{bot.Fingerprint: {HandedOn: true, StillAsking: true}}, ""},
		"a death with no host settles nothing": {tagged(stored("$bot1"), "dead:1", fmt.Sprint("t:", now.Add(time.Second).UnixMilli(), " #bot1")), nil, ""},
		"its own revocation stays revoked":     {tagged(stored("$bot1"), "dead:1", since), tried(bot, provider.Revoked), "revoked"},
		"it was live after that death":         {tagged(stored("$bot1"), "dead:1", since), liveLater, ""},
		"it was live in an earlier try":        {stored("$bot1"), tried(bot, provider.Live), ""},
	} {
		request := task(whole)
		request.Progress.Observed = c.known
		recalled := rules.CurrentTokens(c.secret, request)[0]
		same(t, name, []any{recalled.Settled, recalled.Status}, []any{c.want != "", c.want})
	}

	request := task(whole)
	request.Progress.Observed = stated(gh.Fingerprint, `{"seen_live":true,"accepted":"2027-01-15T11:59:00Z"}`)
	same(t, "an earlier release's proof", heard(rules.CurrentTokens(stored("$gh"), request)[0], provider.Unknown).Status, job.StatusRevoked)
}

func TestAValueThatNoCallTakesIsUnsupportedUnlessItIsAnExample(t *testing.T) {
	for name, want := range map[string]job.Outcome{"hook": job.Unsupported, "session": job.Unsupported, "docs": job.NoToken} {
		same(t, name, rules.Conclude(rules.TokenStates{heard(tokenNamed(name), provider.NoRevocation)}).Outcome, want)
	}
}

func TestARefusalThatShowsTheTokenWorksCountsAsSeeingItLive(t *testing.T) {
	for name, c := range map[string]struct {
		token rules.TokenState
		want  bool
	}{
		"a refusal that shows it":   {rules.Judge(tokenNamed("gh"), provider.Answer{Says: provider.Refused, Authenticated: true}, usual, now), true},
		"any other refusal":         {heard(tokenNamed("gh"), provider.Refused), false},
		"it was live, and has died": {heard(tokenNamed("bot1"), provider.Live, provider.Revoked), false},
	} {
		same(t, name, c.token.IsLive(), c.want)
	}
}

func TestAnAcceptedRevocationKeepsTheDelayOfTheTestBeforeIt(t *testing.T) {
	limited := rules.Judge(tokenNamed("gh"), provider.Answer{Says: provider.Later, Cause: "busy", Wait: time.Minute}, usual, now)
	accepted := heard(limited, provider.Accepted)
	same(t, "cause and wait", []any{accepted.Cause, accepted.Wait}, []any{"busy", time.Minute})
	stillLive := heard(accepted, provider.Live)
	same(t, "a token that is still live is not tested again at once", stillLive.Wait > 0, true)
}

func TestOnlyALiveAnswerNamesTheOwner(t *testing.T) {
	owner := provider.Identity{UserID: "U1"}
	for says, want := range map[provider.Evidence]provider.Identity{provider.Live: owner, provider.Refused: {}} {
		same(t, string(says), rules.Judge(tokenNamed("bot1"), provider.Answer{Says: says, Identity: owner}, usual, now).Identity, want)
	}
}

func TestAShapeCountsOnlyIfTheProviderHasNeverKnownTheValue(t *testing.T) {
	unusual := tokenNamed("ghr")
	unusual.Looks = token.Unusual
	for name, c := range map[string]struct {
		token  rules.TokenState
		status job.TokenStatus
	}{
		"a short value that was live":          {heard(tokenNamed("cut"), provider.Live, provider.Unknown), "unconfirmed"},
		"a placeholder that was live":          {heard(tokenNamed("example"), provider.Live, provider.Unknown), "unconfirmed"},
		"a placeholder with no answer yet":     {heard(tokenNamed("example"), provider.Later), "pending"},
		"a placeholder that can still be sent": {heard(tokenNamed("example"), provider.NoTest), "unchecked"},
		"an odd value that no call tests":      {heard(unusual, provider.NoTest, provider.Accepted), "unconfirmed"},
		"an example of a URL that was refused": {heard(tokenNamed("docs"), provider.Refused), "refused"},
	} {
		same(t, name, []any{c.token.Status, c.token.Shape}, []any{c.status, token.Shape("")})
	}
	same(t, "an example that no call takes", heard(tokenNamed("docs"), provider.NoTest).Status, job.StatusIgnored)
}

func TestARevocationIsSentUnlessThisHostHasProvedTheTokenDead(t *testing.T) {
	gh := tokenNamed("gh")
	hostless := gh
	hostless.Memory = provider.Observations{{Says: provider.Dead}}
	for name, c := range map[string]struct {
		token rules.TokenState
		want  bool
	}{
		"this host proved it dead":                   {heard(remembered(gh, usual, provider.Dead), provider.Unknown), false},
		"but it is live again":                       {heard(remembered(gh, usual, provider.Dead), provider.Live), true},
		"an earlier release called it dead":          {heard(hostless, provider.Unknown), true},
		"and this host has only seen it live":        {heard(remembered(hostless, usual, provider.Live), provider.Unknown), true},
		"it was accepted, and no test shows it live": {heard(gh, provider.Live, provider.Accepted, provider.Later), false},
	} {
		same(t, name, rules.MustSend(c.token, usual, now.Add(time.Hour)), c.want)
	}
}

func TestASecondTestFollowsOnlyARevocationThatWasJustAccepted(t *testing.T) {
	for name, c := range map[string]struct {
		token rules.TokenState
		want  bool
	}{
		"it was just accepted":   {heard(tokenNamed("gh"), provider.Later, provider.Accepted), true},
		"it was not accepted":    {heard(tokenNamed("gh"), provider.Live, provider.Later), false},
		"no call tests its kind": {heard(tokenNamed("ghr"), provider.Later, provider.Accepted), false},
	} {
		same(t, name, rules.WorthTestingAgain(c.token), c.want)
	}
}

func TestWhatATryLeavesForASharedRequest(t *testing.T) {
	unsent := heard(tokenNamed("gh"), provider.Live)
	unsent.Unsent = true
	settled := heard(tokenNamed("bot1"), provider.Refused)
	settled.Settled = true
	for name, c := range map[string]struct {
		token           rules.TokenState
		unsent, answers int
	}{
		"a token that is held back is sent":     {unsent, 1, 0},
		"a refusal is not asked for again":      {heard(tokenNamed("bot1"), provider.Refused), 0, 1},
		"a dead token needs nothing":            {heard(tokenNamed("bot1"), provider.Revoked), 0, 0},
		"an accepted one still needs its proof": {heard(tokenNamed("gh"), provider.Live, provider.Accepted), 0, 0},
		"a settled one needs nothing":           {settled, 0, 0},
	} {
		held := rules.HeldBack(rules.TokenStates{c.token})
		same(t, name, []int{len(held.Unsent), len(held.Answers)}, []int{c.unsent, c.answers})
	}
	answer := provider.Answer{Says: provider.Later, Code: provider.RateLimited, Cause: "busy", Wait: time.Minute}
	limited := rules.Judge(tokenNamed("bot1"), answer, usual, now)
	same(t, "the answer is kept whole", rules.HeldBack(rules.TokenStates{limited}).Answers[limited.Value], answer)
}

func TestOnlyAnUnknownValueIsExplainedAndOnlyByAKnownToken(t *testing.T) {
	set := trustingSettings()
	ts := rules.CurrentTokens(stored(values["bot1"]+"x"), rules.Task{})
	long, short := ts[0], tokenNamed("bot1")
	unknown := func(t rules.TokenState) rules.TokenState {
		return rules.Judge(t, provider.Answer{Says: provider.Unknown}, set, now)
	}
	dead := heard(long, provider.Dead)
	for name, c := range map[string]struct {
		value, beside rules.TokenState
		want          string // its status, and what it looks like
	}{
		"an assumed death gives way":        {unknown(short), dead, "ignored " + string(token.Piece)},
		"a death on record stands":          {unknown(remembered(short, usual, provider.Dead)), dead, "dead " + string(token.Usual)},
		"a value that was live is a token":  {heard(short, provider.Live, provider.Unknown), dead, "unconfirmed " + string(token.Usual)},
		"a refused value is not unknown":    {heard(short, provider.Refused), dead, "refused " + string(token.Usual)},
		"an assumed death explains nothing": {unknown(long), unknown(short), "unconfirmed " + string(token.Unusual)},
	} {
		got := rules.Compare(rules.TokenStates{c.value, c.beside}, set)[0]
		same(t, name, fmt.Sprint(got.Status, " ", got.Looks), c.want)
	}
}
