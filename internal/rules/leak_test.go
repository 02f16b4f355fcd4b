package rules_test

import (
	"fmt"
	"testing"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/provider/all"
	"revoker/internal/rules"
	"revoker/internal/secret"
	"revoker/internal/token"
)

func leakOf(value string) job.Leak { return job.Leak{Token: all.Providers.Finder.Token(value)} }

func TestALeakSendsTheBeginningOfAValueThatIsLongerThanUsual(t *testing.T) {
	same(t, "the usual shape", names(rules.LeakedTokens(leakOf(values["bot1"]), all.Providers)), "bot1")
	same(t, "a longer value", names(rules.LeakedTokens(leakOf(values["bot1"]+"x"), all.Providers)), "? bot1")
	piece := leakOf(values["cut"])
	piece.Shape = token.Piece
	same(t, "the shape that it came with", rules.LeakedTokens(piece, all.Providers)[0].Looks, token.Piece)
}

func TestSecretsAreSearchedForALongValueOnlyIfTheProviderKnowsIt(t *testing.T) {
	for says, isValue := range map[provider.Evidence]bool{provider.Revoked: true, provider.Live: true, provider.Unknown: false} {
		ts := rules.LeakedTokens(leakOf(values["bot1"]+"x"), all.Providers)
		ts[0] = heard(ts[0], says)
		same(t, string(says), rules.Sought(ts).Fingerprint == ts[0].Fingerprint, isValue)
	}
}

func TestALeakThatAnotherSendsAsItsBeginningIsLeftOut(t *testing.T) {
	requests := []job.Request{{Job: leakOf(values["bot1"]), Origin: job.Origin{ID: "beginning"}}, {Job: leakOf(values["bot1"] + "x"), Origin: job.Origin{ID: "long"}},
		{Job: leakOf(values["bot2"]), Origin: job.Origin{ID: "other"}}, {Job: job.Search{}, Origin: job.Origin{ID: "search"}}}
	var got []string
	for _, req := range rules.WithoutBeginnings(requests) {
		got = append(got, req.ID)
	}
	same(t, "left", got, []string{"long", "other", "search"})
}

func TestALeakThatIsKnownToBeAPieceWaitsForNoOther(t *testing.T) {
	piece := leakOf(values["cut"])
	piece.Shape = token.Piece
	first, _ := rules.LeakRounds([]job.Leak{piece, leakOf(values["bot3"])})
	same(t, "the first round", first, []int{0, 1})
	same(t, "it keeps its shape beside any token", rules.Explained([]job.Leak{piece}, []token.Token{tokenNamed("gh").Value})[0].Shape, token.Piece)
}

func TestWhichVerdictsShowThatTheProviderKnowsALeak(t *testing.T) {
	for verdict, want := range map[job.Verdict]int{
		{Status: job.StatusLive}:                          1,
		{Status: job.StatusRevoked}:                       1,
		{Status: job.StatusPending, Error: job.StillLive}: 1,
		{Status: job.StatusPending}:                       0,
		{Status: job.StatusDead, Error: "invalid_auth"}:   0,
	} {
		result := job.Result{Tokens: []job.TokenResult{{Fingerprint: fill("#bot1"), Verdict: verdict}}}
		same(t, fmt.Sprint(verdict), len(rules.KnownTokens(leakOf(values["bot1"]+"x"), result)), want)
	}
}

func TestASecretIsOutOfScopeAsTheKeysSecretOrByItsName(t *testing.T) {
	set := usual
	set.KeysSecret = "revoker/keys"
	for address, want := range map[secret.Address]job.ScopeLimit{"revoker/keys": job.KeysSecret, "prod/db": job.NoPrefix} {
		same(t, string(address), rules.OutOfScope(set, address).Outside, want)
	}
}

func TestASearchSaysWhetherItFoundNothingAndWhatItLeftOut(t *testing.T) {
	set := trustingSettings()
	set.Providers = all.Providers.Only("slack")
	leak := []job.TokenHash{{Hash: "h", Fingerprint: "f"}}
	for name, c := range map[string]struct {
		search                   job.Search
		wereOn                   string
		foundNothing, wasLeftOut bool
	}{
		"it read everything":         {job.Search{Tokens: leak}, "slack", true, false},
		"a provider was turned off":  {job.Search{Tokens: leak}, "github", true, true},
		"it is quiet":                {job.Search{Tokens: leak, Quiet: true}, "slack", true, false},
		"it was for one secret only": {job.Search{Tokens: leak, SecretID: "slack/bot"}, "slack", false, false},
	} {
		result, foundNothing := rules.SearchResult(c.search, job.Origin{Providers: []string{c.wereOn}}, job.Progress{}, set)
		same(t, name, []bool{foundNothing, says(result, "REVOKER_PROVIDERS"), says(result, "could not be read")}, []bool{c.foundNothing, c.wasLeftOut, false})
	}
}

func TestARefreshTokenIsWhoeversItsLiveAccessTokenIs(t *testing.T) {
	const twoPairs = "a_token=$access1\na_refresh_token=$refresh1\nb_token=$access2\nb_refresh_token=$refresh2"
	for name, c := range map[string]struct {
		secret       rules.Snapshot
		tested, want string // the owner's, those of no known owner, and how many are skipped
	}{
		"each pair has its own owner":        {stored(twoPairs), "", "access2 refresh2,,0"},
		"a dead access token shows no owner": {stored(pair(2)), "access2=dead", ",refresh2,0"},
		"a used-up one needs none":           {renewedOnce(), "access1=dead", "access2 refresh2,,0"},
		"a replaced one is skipped":          {stored(pair(1), pair(2)), "access1=dead", "access2 refresh2,,1"},
	} {
		tested := said(rules.EveryToken(c.secret, "slack"), c.tested+" refresh1=unchecked refresh2=unchecked", job.StatusLive)
		for i, one := range tested {
			tested[i].UserID = map[string]string{"access1": "U1", "access2": "U2"}[nameOf(one.Fingerprint)]
		}
		owned, unknown, skipped := rules.Owned(c.secret, tested, job.Owner{User: "U2"})
		same(t, name, fmt.Sprint(names(owned), ",", names(unknown), ",", len(skipped)), c.want)
	}
}

func TestOnlyALiveAppTokenThatNamesNobodyIsTheAppsOwn(t *testing.T) {
	answered := func(name string, says provider.Evidence, id provider.Identity) rules.TokenState {
		return rules.Judge(tokenNamed(name), provider.Answer{Says: says, Identity: id}, usual, now)
	}
	for name, one := range map[string]rules.TokenState{
		"a bot token":                       answered("bot1", provider.Live, provider.Identity{}),
		"an app token with no answer":       answered("app", provider.Later, provider.Identity{}),
		"one that names only the user":      answered("app", provider.Live, provider.Identity{UserID: "U1"}),
		"one that names only the workspace": answered("app", provider.Live, provider.Identity{TeamID: "T1"}),
	} {
		_, unknown, _ := rules.Owned(stored(), rules.TokenStates{one}, job.Owner{User: "U1", Team: "T1"})
		same(t, name+" has no known owner", len(unknown), 1)
	}
}

func TestAnIDIsAPersonsOnlyIfItHasAUsersTokenAndNoOther(t *testing.T) {
	of := func(kind token.Kind, user string) job.TokenResult {
		return job.TokenResult{Kind: kind, Identity: provider.Identity{UserID: user}}
	}
	for name, c := range map[string]struct {
		tokens []job.TokenResult
		user   string
		want   bool
	}{
		"a user's token, beside another's bot": {[]job.TokenResult{of(token.User, "U1"), of(token.Bot, "U2")}, "U1", true},
		"a bot's token":                        {[]job.TokenResult{of(token.Bot, "U1")}, "U1", false},
		"both":                                 {[]job.TokenResult{of(token.User, "U1"), of(token.Bot, "U1")}, "U1", false},
		"only a workspace is asked for":        {[]job.TokenResult{of(token.User, "")}, "", false},
	} {
		same(t, name, rules.ShowsPerson(c.tokens, job.Owner{User: c.user}), c.want)
	}
}

func TestOnlyTheTokensOfProgramsAreKnownToBeNoPersons(t *testing.T) {
	s := stored("$bot1\n$app\n$workflow\n$user1\n$session\n" +
		"a_token=$access1\na_refresh_token=$refresh1\nb_token=$config2\nb_refresh_token=$refresh2")
	same(t, "left", names(rules.MayBePersons(s, rules.EveryToken(s, "slack"))), "user1 session config2 refresh2")
}
