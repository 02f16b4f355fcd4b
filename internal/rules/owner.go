package rules

import (
	"slices"

	"revoker/internal/job"
	"revoker/internal/provider"
	"revoker/internal/secret"
	"revoker/internal/token"
)

// An Owner is a user, a workspace or organisation, or a user in one, at a provider. An empty id matches any.
type Owner struct{ Provider, User, Team string }

// EveryToken returns a provider's tokens in all of a secret's versions, but for the rotating ones that are long gone.
func EveryToken(s Snapshot, name string) TokenStates {
	current := s.tokensIn(s.Version(secret.Current)).Without(TokenState.isWebhook)
	ts := slices.Concat(current, s.tokensWhere(s.Now, func(item secret.Item) bool { return item.Stage != secret.Current }))
	ts = ts.unique().Where(func(t TokenState) bool { return t.Provider == name })
	return recall(s, Task{Origin: job.Origin{Arrived: s.Now}}, ts)
}

// Owned sorts tested tokens into the owner's, with their refresh tokens, and those that may be live and whose owner is not known.
// It skips an old refresh token that has another pair in its place: nothing can show its owner, and most are used up.
func Owned(s Snapshot, tested TokenStates, owner Owner) (owned, unknown TokenStates, skipped []job.Skipped) {
	for _, t := range tested.Without(TokenState.Dead).Without(TokenState.Ignored) {
		if t.Renews() { // no test takes it, so it is whoever's its access token is
			t.Identity = s.accessOwner(t, tested)
		}
		switch {
		case owner.excludes(t):
			continue
		case owner.isNamedBy(t.Identity):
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

// excludes reports whether the token is known to be someone else's.
func (o Owner) excludes(t TokenState) bool {
	otherUser := o.User != "" && t.UserID != "" && t.UserID != o.User
	otherTeam := o.Team != "" && t.TeamID != "" && t.TeamID != o.Team && t.EnterpriseID != o.Team
	isAppsOwn := t.Kind == token.App && t.Status == job.StatusLive && t.UserID == "" && t.TeamID == ""
	return otherUser || otherTeam || isAppsOwn
}

func (o Owner) isNamedBy(id provider.Identity) bool {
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
	for _, t := range ts[:min(len(ts), mostNamed)] {
		result = result.Because("The owner of the %s token %s could not be learned (%s), so it was not revoked.",
			t.Kind, t.Fingerprint, t.problem())
	}
	return result
}
