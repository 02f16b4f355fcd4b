package simulation

import (
	"slices"
	"strings"
	"time"

	"revoker/internal/sandbox"
)

// This file has every exception to the promises. Each is something that nobody could know, and the manual states it as a limit.

// mayPassForDead reports whether the process may call a live token dead.
func (w *world) mayPassForDead(token string, p *process) bool {
	return w.trustedInvalidAuth(token, p) || w.refusedAfterRevocation(token) ||
		w.cameBackMeanwhile(token, p) || w.cameBackUnseen(token, p) || w.usedUp(token)
}

func (w *world) heard(token, says string, since time.Time) bool {
	return slices.ContainsFunc(w.words[token], func(said word) bool { return said.says == says && !said.at.Before(since) })
}

// trustedInvalidAuth: the user has said that invalid_auth means dead. A refresh token that passed for dead may have made a new pair.
func (w *world) trustedInvalidAuth(token string, p *process) bool {
	cameFromTrusted := func(t sandbox.IssuedToken) bool {
		return t.Value == token && t.From != "" && w.trustedInvalidAuth(t.From, p)
	}
	return p.settings.trust && isSlacks(token) && (w.heard(token, unknown, time.Time{}) || slices.ContainsFunc(w.Tokens(), cameFromTrusted))
}

// refusedAfterRevocation: one host showed the token live, accepted its revocation, and then gave a stray 401.
func (w *world) refusedAfterRevocation(token string) bool {
	shown, revoked := map[string]bool{}, map[string]bool{}
	for _, said := range w.words[token] {
		switch {
		case said.says == live:
			shown[said.host] = true
		case said.says == accepted:
			revoked[said.host] = true
		case said.says == unknown && shown[said.host] && revoked[said.host]:
			return true
		}
	}
	return false
}

// cameBackMeanwhile: the provider called the token dead to this very request, and its account came back afterwards.
func (w *world) cameBackMeanwhile(token string, p *process) bool {
	return w.cameBack[token].After(p.since) && w.heard(token, dead, p.since)
}

// cameBackUnseen: a host called the token dead, and now its answer is unclear, or the secret is deleted and cannot be read.
func (w *world) cameBackUnseen(token string, p *process) bool {
	i := slices.IndexFunc(w.words[token], func(said word) bool { return said.says == dead })
	if i < 0 || w.wasShownLiveTo(p)(token) {
		return false
	}
	host := w.words[token][i].host
	unclear := func(said word) bool { return said.says == unknown && said.host == host && !said.at.Before(p.since) }
	return slices.ContainsFunc(w.words[token], unclear) || w.wasDeletedSince(p.since)
}

// deletedByPerson: people may delete what they like.
func (w *world) deletedByPerson() bool { return w.deleter == nil }

// deletedUnderRotation: a person deleted the secret while the new pair was on its way, and a deleted secret takes no value.
func (w *world) deletedUnderRotation(r *renewal) bool { return w.removedAt.After(r.by.began) }

// lostToADeletion: the same, for a pair that no version holds.
func (w *world) lostToADeletion(token sandbox.IssuedToken) bool {
	r := w.renewals[token.Value]
	return r != nil && w.deletedUnderRotation(r) && !w.everStored(token.Value)
}

// lostInTheWindow is the one loss that cannot be prevented: a crash between Slack's answer and the write.
func (w *world) lostInTheWindow(token sandbox.IssuedToken) bool {
	r := w.renewals[token.Value]
	return r == nil || (r.dropped || r.by.crashed) && !w.everStored(token.Value)
}

// trustedForNeighbour: with invalid_auth trusted, a stray one makes an event from Slack delete any secret of its workspace.
func (w *world) trustedForNeighbour(p *process, secretID string) bool {
	tokens := w.tokensIn(w.Value("slack/neighbour", "AWSCURRENT"))
	return strings.Contains(secretID, "slack/neighbour") && w.trustedInvalidAuth(tokens[0], p)
}

// usedUp: revoker renewed the refresh token, which Slack takes again for a short time.
// Or Slack answered invalid_auth for it, and the next version has another pair in its place.
func (w *world) usedUp(token string) bool {
	wasRenewed := slices.ContainsFunc(w.Tokens(), func(t sandbox.IssuedToken) bool { return t.From == token })
	return wasRenewed || w.isReplacedRefresh(token) && w.heard(token, unknown, time.Time{})
}

func (w *world) isReplacedRefresh(token string) bool {
	for i := 1; i < len(w.versions); i++ {
		old, next := w.versions[i-1].value, w.versions[i].value
		if strings.Contains(old, token) && !strings.Contains(next, token) && len(w.atKey(next)) == 2 {
			return isRefresh(token)
		}
	}
	return false
}

// isSaidToHaveNoOwner: no call shows who owns a refresh token. An offboarding says that it has passed over the replaced ones.
func (w *world) isSaidToHaveNoOwner(token string, p *process) bool {
	return w.isReplacedRefresh(token) && strings.Contains(p.printed, "replaced refresh token")
}

// couldBeRecorded is false for a delivery that could leave no trace of its webhook-id. A repeat of that cannot be told from a new request.
func couldBeRecorded(r *request) bool {
	return !r.by.describedAt.IsZero() && !r.onDeleted && !r.by.crashed && !r.by.recordFailed
}

// movedBeforeFirstLook: AWS does not say when AWSCURRENT moved, so a first try is about what it finds.
func movedBeforeFirstLook(r *request) bool {
	const callsInATry = 3
	return r.isNew && !r.by.ended && !r.by.sawTarget && r.by.describeCalls <= callsInATry
}

// movedAndThenRotated: a request has not seen its secret yet, a person makes another version current, and rotation renews that one.
// What the request then finds is the same as if that version had been current all along.
func movedAndThenRotated(r *request) bool { return r.isNew && !r.by.sawTarget && r.movedByPerson }

// mayBeSuperseded: the secret has another value, or the request had not seen it when something changed it, if only a tag.
func (w *world) mayBeSuperseded(id string) bool {
	deliveries := w.deliveriesOf(id)
	first := deliveries[0]
	sawNothing := func(r *request) bool { return r.by.describedAt.IsZero() }
	changedUnseen := slices.ContainsFunc(deliveries, sawNothing) && w.site.Secret(target).LastChanged.After(first.arrived)
	return w.currentAt.After(first.arrived) || changedUnseen || w.gaveStaleDescription
}

// protectedJustNow: a function keeps what a place protects for a minute, and a deleted secret protects nothing.
// A request that names the secret reads its tags, and so misses only a protection that is newer than itself.
func (w *world) protectedJustNow(p *process) bool {
	if p.namesTarget() {
		return w.protectedAt.After(p.began)
	}
	readSince := p.began.Add(-time.Minute)
	return w.protectedAt.After(readSince) || w.currentAt.After(readSince) || w.wasDeletedSince(readSince)
}

// mayHaveMissedStack: a command that names no stack, and cannot find or describe it, knows only what home protects. It must warn.
func (w *world) mayHaveMissedStack(p *process, token string) bool {
	protectedIn := w.site
	switch token {
	case w.guardSite.Value(guard, "AWSCURRENT"):
		protectedIn = w.guardSite
	case w.vaultToken:
		protectedIn = w.vaultSite
	}
	return p.forgotStack && protectedIn != w.Place
}

// protectedSinceTable: away from home, a protection or a value counts once a sweep, or `revoker protect`, has written it to the table.
func (w *world) protectedSinceTable(p *process) bool {
	changed := w.protectedAt.After(w.tabledAt) || w.currentAt.After(w.tabledAt) || w.lastDeleted.After(w.tabledAt)
	return w.site != w.Place && !p.namesTarget() && (changed || w.tabledAt.After(p.began))
}

// mayGoAheadWithout: a revocation does not wait for ever to learn what a place protects. Its answer must name the place.
// Home, and the place of a secret that the request names, are read each time. So is every place, by a command with no table.
func (w *world) mayGoAheadWithout(place *sandbox.Place, p *process) bool {
	if place == w.Place || place == w.named && p.namesTarget() || p.hasNoTable {
		return false
	}
	hasWaited := !w.filledAt.IsZero() && time.Since(w.filledAt) >= 5*time.Minute
	return hasWaited || w.wasShutOut
}

// wasUnlisted: an account that is not listed protects nothing, and is not searched. It counts again after a sweep.
func (w *world) wasUnlisted(place *sandbox.Place) bool {
	return w.everUnlisted && strings.HasPrefix(place.String(), sandbox.OtherAccount)
}
