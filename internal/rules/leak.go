package rules

import (
	"cmp"
	"slices"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/slice"
	"revoker/internal/token"
)

// LeakedTokens returns what a leak sends: its value, and then that value's beginning if it is longer than usual.
func LeakedTokens(j job.Leak, providers provider.Set) TokenStates {
	found := secret.StoredToken{Token: j.Token, Shape: shapeOfLeak(j)}
	ts := TokenStates{NewTokenState(found, providers)}
	beginning, shape := token.BeginningOf(found.Token, found.Shape)
	if beginning.IsZero() {
		return ts
	}
	return append(ts, NewTokenState(secret.StoredToken{Token: beginning, Shape: shape}, providers))
}

func shapeOfLeak(j job.Leak) token.Shape {
	if j.Shape == "" {
		return token.ShapeOf(j.Token)
	}
	return j.Shape
}

func beginningOfLeak(j job.Leak) token.Token {
	beginning, _ := token.BeginningOf(j.Token, shapeOfLeak(j))
	return beginning
}

// Sought returns the one of a leak's tokens that the secrets are searched for: the value if the provider knows it, and otherwise
// its beginning, which every secret that holds the value holds too.
func Sought(ts TokenStates) TokenState {
	value, beginning := ts[0], ts[len(ts)-1]
	if value.Dead() || value.IsLive() {
		return value
	}
	return beginning
}

// WithoutBeginnings leaves out the leaks whose token another of them sends, as its beginning.
func WithoutBeginnings(requests []job.Request) []job.Request {
	sent := map[token.Token]bool{}
	for _, req := range requests {
		if leak, ok := req.Job.(job.Leak); ok {
			sent[beginningOfLeak(leak)] = true
		}
	}
	return slice.Without(requests, func(req job.Request) bool {
		leak, _ := req.Job.(job.Leak)
		return !leak.Token.IsZero() && sent[leak.Token]
	})
}

// LeakRounds orders the leaks of one input, and returns their indexes. A leak is in the second round if a token of the first
// may explain it: it begins another value, or has the same beginning as one.
func LeakRounds(leaks []job.Leak) (first, second []int) {
	values := slice.Map(leaks, func(leak job.Leak) token.Token { return leak.Token })
	all := sortValues(values)
	sent := map[token.Token]bool{}
	for i, leak := range leaks {
		beginning := beginningOfLeak(leak)
		mayBePiece := leak.Shape != token.Piece && all.hasLonger(leak.Token)
		if mayBePiece || !beginning.IsZero() && sent[beginning] {
			second = append(second, i)
			continue
		}
		first = append(first, i)
		sent[beginning] = true
	}
	return first, second
}

// KnownTokens returns the tokens of a leak that its result shows the provider to know.
func KnownTokens(leak job.Leak, result job.Result) (known []token.Token) {
	for _, t := range []token.Token{leak.Token, beginningOfLeak(leak)} {
		isKnown := func(said job.TokenResult) bool {
			return said.Fingerprint == t.Fingerprint() && showsKnown(said.Verdict)
		}
		if slices.ContainsFunc(result.Tokens, isKnown) {
			known = append(known, t)
		}
	}
	return known
}

// showsKnown is for a verdict whose observations are not at hand. Only an assumption makes a leak dead on invalid_auth.
func showsKnown(v job.Verdict) bool {
	return v.Status == job.StatusLive || v.AwaitsProof() || v.Dead() && v.Error != "invalid_auth"
}

// Explained returns the leaks with the shapes that they have beside the known tokens.
func Explained(leaks []job.Leak, known []token.Token) []job.Leak {
	sorted := sortValues(known)
	leaks = slices.Clone(leaks)
	for i, leak := range leaks {
		shape := shapeBeside(leak.Token, sorted)
		if shape != "" {
			leaks[i].Shape = shape
		}
	}
	return leaks
}

// OutOfScope says why a secret that is known by these names and ARNs may not be a target.
func OutOfScope(set settings.Settings, ids ...secret.Address) job.Result {
	if set.IsKeysSecret(ids...) {
		result := job.Result{Outcome: job.OutOfScope, Outside: job.KeysSecret}
		return result.Because("This is revoker's keys secret, which it never changes.")
	}
	result := job.Result{Outcome: job.OutOfScope, Outside: job.NoPrefix}
	return result.Because("The secret is outside the prefixes (%s), which REVOKER_PREFIXES sets.", set.Scope())
}

// Serves reports whether a secret that names these workspaces and organisations may be the one that a Slack event is about.
// Workspaces of one organisation share its id, so that counts only where the event or the secret names no workspace.
func Serves(teams, enterprises []string, event job.Search) bool {
	namesNoWorkspace := event.Team == "" || len(teams) == 0
	return slices.Contains(teams, event.Team) || namesNoWorkspace && slices.Contains(enterprises, event.Enterprise)
}

// NoHolder says that no secret holds a leaked token.
func NoHolder(set settings.Settings) job.Reason {
	return job.Because("No secret under the prefixes (%s) has the token in its current value. "+
		"No other secret was searched.", set.Scope())
}

// SearchResult returns the result of a search that has read all that it could, and whether it found nothing.
func SearchResult(j job.Search, from job.Origin, p job.Progress, set settings.Settings) (result job.Result, foundNothing bool) {
	anotherFollows := len(j.Tokens) == 1 && p.Observed[j.Tokens[0].Fingerprint].StillAsking
	switch {
	case p.Found, j.SecretID != "", anotherFollows:
		return job.NothingToDo(), false
	case j.Quiet:
		return job.NothingToDo(), true
	}
	result = notFound(j, p, set)
	for _, name := range from.Providers {
		if !set.Providers.IsOn(name) {
			result = result.Because("No token of %s was looked for, since it is not in REVOKER_PROVIDERS.", name)
		}
	}
	if p.Unread {
		result = result.Because("Some secrets could not be read, and get a search of their own.")
	}
	return result, true
}

func notFound(j job.Search, p job.Progress, set settings.Settings) job.Result {
	if len(j.Tokens) == 0 {
		return job.Ended(job.NotFound, "No secret under the prefixes (%s) was found for %s.", set.Scope(), cmp.Or(j.Team, j.Enterprise))
	}
	if j.Tokens[0].Fingerprint == "" {
		result := job.Ended(job.NotFound, "No secret under the prefixes (%s) holds the incident's token, so nothing was revoked.",
			set.Scope())
		return result.Advise("Paste the token into", job.Command{"leak"}, ".")
	}
	result := job.Result{Outcome: job.NotFound}.With(NoHolder(set))
	for _, hash := range j.Tokens {
		verdict := verdictFrom(p.Observed[hash.Fingerprint], nil, set)
		result.Tokens = append(result.Tokens, job.TokenResult{Fingerprint: hash.Fingerprint, Provider: hash.Provider, Verdict: verdict})
	}
	return result
}

// EveryToken returns a provider's tokens in all of a secret's versions, but for the rotating ones that are long gone.
func EveryToken(s Snapshot, name string) TokenStates {
	current := s.tokensIn(s.Version(secret.Current)).Without(TokenState.isWebhook)
	ts := slices.Concat(current, s.tokensWhere(s.Now, func(item secret.Item) bool { return item.Stage != secret.Current }))
	ts = ts.unique().Where(func(t TokenState) bool { return t.Provider == name })
	return recall(s, Task{Origin: job.Origin{Arrived: s.Now}}, ts)
}

// Owned sorts tested tokens into the owner's, with their refresh tokens, and those that may be live and whose owner is not known.
// It skips an old refresh token that has another pair in its place: nothing can show its owner, and most are used up.
func Owned(s Snapshot, tested TokenStates, owner job.Owner) (owned, unknown TokenStates, skipped []job.Skipped) {
	for _, t := range tested.Without(TokenState.Dead).Without(TokenState.Ignored) {
		if t.Renews() { // no test takes it, so it is whoever's its access token is
			t.Identity = s.accessOwner(t, tested)
		}
		switch {
		case isSomeoneElses(t, owner):
			continue
		case isOwners(t.Identity, owner):
			owned = append(owned, t)
		case t.Spent:
			continue
		case t.isReplaced:
			skipped = append(skipped, t.skipped("it has been replaced, and no call shows who owns it"))
		default:
			unknown = append(unknown, t)
		}
	}
	return owned, unknown, skipped
}

// isSomeoneElses reports whether the token is known to be someone else's.
func isSomeoneElses(t TokenState, o job.Owner) bool {
	otherUser := o.User != "" && t.UserID != "" && t.UserID != o.User
	otherTeam := o.Team != "" && t.TeamID != "" && t.TeamID != o.Team && t.EnterpriseID != o.Team
	isAppsOwn := t.Kind == token.App && t.Status == job.StatusLive && t.UserID == "" && t.TeamID == ""
	return otherUser || otherTeam || isAppsOwn
}

func isOwners(id provider.Identity, o job.Owner) bool {
	isUser := o.User == "" || id.UserID == o.User
	isTeam := o.Team == "" || id.TeamID == o.Team || id.EnterpriseID == o.Team
	return isUser && isTeam
}

// accessOwner returns whom a live access token that is stored with the refresh token speaks for.
func (s Snapshot) accessOwner(refresh TokenState, tested TokenStates) provider.Identity {
	for _, version := range slices.Backward(s.OldestFirst()) {
		for _, pair := range s.Values[version].Tokens {
			isLiveAccess := func(t TokenState) bool { return t.Value == pair.Token && t.Status == job.StatusLive }
			if pair.Refresh == refresh.Value && slices.ContainsFunc(tested, isLiveAccess) {
				return tested.Where(isLiveAccess)[0].Identity
			}
		}
	}
	return provider.Identity{}
}

// OwnerUnknown returns the result for tokens whose owner could not be learned.
func OwnerUnknown(ts TokenStates) job.Result {
	result := ts.Result(job.Unconfirmed)
	for _, t := range slice.First(ts, mostNamed) {
		result = result.Because("The owner of the %s token %s could not be learned (%s), so it was not revoked.",
			t.Kind, t.Fingerprint, t.problem())
	}
	return result
}

// ShowsPerson reports whether the tokens show that the owner is a person: the id has a user's token, and none of another kind.
func ShowsPerson(tokens []job.TokenResult, owner job.Owner) bool {
	kinds := map[token.Kind]bool{}
	for _, t := range tokens {
		if t.UserID != "" && t.UserID == owner.User {
			kinds[t.Kind] = true
		}
	}
	return kinds[token.User] && len(kinds) == 1
}

// MayBePersons leaves out the tokens of bots, apps and workflows, with their refresh tokens.
func MayBePersons(s Snapshot, ts TokenStates) TokenStates {
	isProgramsKind := func(t token.Token) bool {
		return t.Kind() == token.Bot || t.Kind() == token.App || t.Kind() == token.Workflow
	}
	return ts.Without(func(t TokenState) bool {
		renewsPrograms := func(item secret.Item) bool { return item.Refresh == t.Value && isProgramsKind(item.Token) }
		return isProgramsKind(t.Value) || slices.ContainsFunc(s.Items(), renewsPrograms)
	})
}
