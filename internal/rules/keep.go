package rules

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/secret/tags"
	"revoker/internal/slice"
	"revoker/internal/token"
)

// A Keep says why a secret is not deleted. The zero Keep lets it be deleted.
type Keep struct {
	Reason job.Reason
	Advice []job.Advice // what a person can do about it
}

// IsZero reports whether nothing keeps the secret.
func (k Keep) IsZero() bool { return k.Reason == "" }

func keep(format string, details ...any) Keep { return Keep{Reason: job.Because(format, details...)} }

// WhyKeep says why the secret stays even if every token of the job is dead.
func WhyKeep(s Snapshot, t Task, v Verdicts) Keep {
	why := whyKeepCurrent(s, t, v)
	older := v.Others.Without(TokenState.isHarmless)
	forItems := keepForItems(s, s.Items())
	if forItems.IsZero() {
		forItems = keepForRest(s, v)
	}
	switch {
	case !why.IsZero():
		return why
	case len(v.Older.Later) > 0:
		return keep("its older refresh tokens have not all been sent yet")
	case wantedByEarlierRequest(s, v):
		return keep("an older version holds a token that an earlier request has not yet revoked")
	case len(older) > 0 && forItems.IsZero():
		return keepForToken(s, older[0]).withHowToDelete(s)
	case len(older) > 0: // a token that may be live is the more urgent news
		also := fmt.Sprintf("It is also kept because %s.", forItems.Reason)
		return keepForToken(s, older[0]).and(job.Advice{Before: also}).withHowToDelete(s)
	}
	return forItems
}

// mayDelete reports whether the other versions decide the deletion, if the job's tokens turn out to be dead.
func mayDelete(s Snapshot, t Task, v Verdicts) bool {
	return len(v.Tokens) > 0 && whyKeepCurrent(s, t, v).IsZero()
}

// whyKeepCurrent says why the secret stays, whatever its other versions hold.
func whyKeepCurrent(s Snapshot, t Task, v Verdicts) Keep {
	policy := tags.ReadOwnerTags(s.Description).OnRevoked
	remaining := remainingTokens(s, v)
	switch {
	case t.Which.IsReplaced():
		return keep("its current value is in use")
	case !s.pinnedIsCurrent():
		return Keep{Reason: storedSinceRequest}
	case len(remaining) > 0:
		return keep("%s holds other tokens%s, which were not revoked", secret.Current, s.keysText(remaining.keys()...)).withHowToDelete(s)
	case policy == "mark":
		return keep("its tag revoker:on-revoked says so")
	case policy == "" && !s.Settings.Delete:
		return keep("REVOKER_ON_REVOKED is mark")
	case s.IsReplica:
		return Keep{Reason: isReplica}
	case s.HasReplicas:
		return keep("it has replicas")
	case s.Owner != "":
		return Keep{Reason: ServiceOwns(s.Description)}
	case s.InStack():
		return keep("a CloudFormation stack owns it")
	}
	return keepForItems(s, s.ItemsIn(s.Version(secret.Current)))
}

// mayGoUnasked reports whether the item itself is no cause to keep the secret. A token is judged by its verdict instead.
func (s Snapshot) mayGoUnasked(item secret.Item) bool {
	return item.Is == secret.OnToken || item.Is == secret.Detail || item.IsWord && s.tokenTookItsPlace(item)
}

// tokenTookItsPlace reports whether the item is in an older version, and a later one has a token at its key.
// Any token takes the place of a value that was nothing but the item.
func (s Snapshot) tokenTookItsPlace(item secret.Item) bool {
	if item.Stage == secret.Current || item.Stage == secret.Pending {
		return false
	}
	wasWholeValue := item.Key == "" && len(s.ItemsIn(item.Version)) == 1
	tookPlace := func(found secret.StoredToken) bool { return wasWholeValue || item.Key != "" && found.Key == item.Key }
	return slices.ContainsFunc(s.After(item.Version), func(version string) bool {
		return slices.ContainsFunc(s.Values[version].Tokens, tookPlace)
	})
}

// keepForItems names the first of the items that keeps the secret, if one does.
func keepForItems(s Snapshot, items []secret.Item) Keep {
	items = slices.DeleteFunc(items, s.mayGoUnasked)
	if len(items) == 0 {
		return Keep{}
	}
	first := items[0]
	version := versionName(first.Stage, first.Version)
	switch first.Is {
	case secret.Unread:
		return keep("its older versions could not all be read (%v)", first.Err).withHowToDelete(s)
	case secret.OffToken:
		title := s.Settings.Providers.Named(first.Token.Provider()).Title
		return keep("%s holds a %s token%s, and that provider is off", version, title, s.keysText(first.Key)).withHowToDelete(s)
	}
	inVersion := slice.Where(items, func(item secret.Item) bool { return item.Version == first.Version })
	keys := slice.Map(inVersion, func(item secret.Item) string { return item.Key })
	return keep("%s holds more than %s tokens%s", version, s.Settings.Providers.Titles(), s.keysText(keys...)).withHowToDelete(s)
}

// keepForRest keeps a secret for the text that follows a token in the same run of characters, which may be another credential.
func keepForRest(s Snapshot, v Verdicts) Keep {
	runs := slices.Concat(v.Tokens, v.Others).Where(func(t TokenState) bool { return t.Ignored() && t.Looks == token.Overlong })
	if len(runs) == 0 {
		return Keep{}
	}
	run := runs[0]
	version := secret.Current
	if run.Stage != "" || run.Version != "" {
		version = versionName(run.Stage, run.Version)
	}
	return keep("%s holds other text after a token%s", version, s.keysText(run.Key)).withHowToDelete(s)
}

func keepForToken(s Snapshot, older TokenState) Keep {
	version := versionName(older.Stage, older.Version)
	why := keep("%s holds a %s token%s, %s, that is not known to be dead (%s)",
		version, older.Kind, s.keysText(older.Key), older.Fingerprint, older.problem())
	return why.and(howToRevoke(s, older))
}

func (k Keep) and(advice job.Advice) Keep {
	k.Advice = append(k.Advice, advice)
	return k
}

func (k Keep) withHowToDelete(s Snapshot) Keep {
	deletion := AWSCommand("delete-secret", s.Description, "--recovery-window-in-days", fmt.Sprint(s.Settings.RecoveryDays))
	return k.and(job.Advice{Before: "Once nothing in it is live or needed, delete it with", AWS: deletion, After: "."})
}

// isHarmless reports whether nothing is lost with the value.
func (t TokenState) isHarmless() bool { return t.Dead() || t.Ignored() || t.Spent }

// remainingTokens returns the tokens in the current value that the job is not about, and that may be live.
func remainingTokens(s Snapshot, v Verdicts) TokenStates {
	harmless := v.Others.Where(TokenState.isHarmless)
	return s.tokensIn(s.Version(secret.Current)).Without(func(t TokenState) bool {
		return t.isWebhook() || v.Tokens.holds(t.Value) || harmless.holds(t.Value)
	})
}

// wantedByEarlierRequest reports whether another request is still trying to revoke a token that a deletion would take along.
func wantedByEarlierRequest(s Snapshot, v Verdicts) bool {
	wanted := tags.WantedTokens(s.Description)
	for _, t := range slices.Concat(v.Tokens, v.Others.Where(TokenState.Dead), v.Others.Where(TokenState.Ignored)) {
		delete(wanted, t.Fingerprint)
	}
	return len(wanted) > 0
}

// howToRevoke gives the command for an older token that keeps the secret.
func howToRevoke(s Snapshot, older TokenState) job.Advice {
	version := cmp.Or(older.Version, s.Version(older.Stage))
	revoke := job.Command{"revoke", NameInCommand(s.Description)}
	if older.Stage == secret.Previous && !exchanged(older, s.Values[version], s.Current()) {
		return job.Advice{Before: "To revoke that token, run", Command: revoke.With("--previous"), After: "."}
	}
	if older.Renews() && !s.isProtected(older) {
		return job.Advice{Before: "To revoke the secret with its old refresh tokens, run", Command: revoke, After: "."}
	}
	field := "SecretString"
	if s.Values[version].Binary {
		field = "SecretBinary"
	}
	read := AWSCommand("get-secret-value", s.Description, "--version-id", version, "--query", field, "--output", "text")
	return job.Advice{Before: "To revoke that version's tokens, run", AWS: read, IsPiped: true, Command: job.Command{"leak"}, After: "."}
}

func versionName(stage, version string) string { return cmp.Or(stage, "the version "+version) }

// keysText names the first few keys, in brackets after a space. Text with no key gives nothing.
func (s Snapshot) keysText(keys ...string) string {
	const mostKeys = 3
	keys = slices.DeleteFunc(slices.Compact(keys), func(key string) bool { return key == "" })
	if len(keys) == 0 {
		return ""
	}
	list := s.Redact(strings.Join(slice.First(keys, mostKeys), ", "))
	return fmt.Sprintf(" (%.120s)", list)
}
