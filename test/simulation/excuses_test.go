package simulation

import (
	"slices"
	"strings"
	"time"

	"revoker/internal/sandbox"
)

// This file has every exception to the promises: what the docs allow, and what nobody could know.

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

// usedUp: revoker renewed the refresh token, or the next version has another pair in its place.
func (w *world) usedUp(token string) bool {
	if !isRefresh(token) {
		return false
	}
	successions := slices.Clone(w.successions)
	for i := 1; i < len(w.versions); i++ {
		successions = append(successions, [2]string{w.versions[i-1].value, w.versions[i].value})
	}
	replaces := func(values [2]string) bool {
		return strings.Contains(values[0], token) && !strings.Contains(values[1], token) && len(w.atKey(values[1])) == 2
	}
	return slices.ContainsFunc(successions, replaces) || slices.ContainsFunc(w.Tokens(), func(t sandbox.IssuedToken) bool { return t.From == token })
}

// couldBeRecorded is false for a delivery that could leave no trace of its webhook-id. A repeat of that cannot be told from a new request.
func couldBeRecorded(r *request) bool {
	return !r.onDeleted && !r.unverified && !r.unreached && !r.by.crashed && !r.by.tagFailed && !r.by.describeFailed
}

// turnedOffMeanwhile: a person turned the leaked token's provider off while the request waited in the queue.
func (w *world) turnedOffMeanwhile(r *request) bool {
	return r.byValue() && !isSlacks(r.leaked) && w.othersOffAt.After(r.arrived)
}

// leftSinceTurnedOff: the same for a token in a secret, which the result then names as that of a provider that is off.
func (w *world) leftSinceTurnedOff(r *request, token string) bool {
	return !r.byValue() && !isSlacks(token) && w.othersOffAt.After(r.arrived) && !w.heard(token, live, r.arrived)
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

// trustedForNeighbour: with invalid_auth trusted, a stray one makes an event from Slack delete any secret of its workspace.
func (w *world) trustedForNeighbour(p *process, secretID string) bool {
	tokens := w.tokensIn(w.Value("slack/neighbour", "AWSCURRENT"))
	return strings.Contains(secretID, "slack/neighbour") && w.trustedInvalidAuth(tokens[0], p)
}

// protectedJustNow: a listing lags for five minutes, and revoker keeps it for one more. A deleted secret protects nothing.
// A request that names the secret reads its tags, and so misses only a protection that is newer than itself.
func (w *world) protectedJustNow(p *process) bool {
	if p.request != nil && p.request.namesSecret() {
		return w.protectedAt.After(p.began)
	}
	return time.Since(w.protectedAt) < 6*time.Minute || time.Since(w.currentAt) < 6*time.Minute || w.wasDeletedSince(time.Now().Add(-6*time.Minute))
}

// unknownElsewhere: a place's protected tokens count in other places only once the table has its list.
// Home, and the place of a secret that the request names, are read each time. So is every place, by a command with no table.
func (w *world) unknownElsewhere(place *sandbox.Place, p *process) bool {
	isNamed := place == w.site && p.request != nil && p.request.namesSecret()
	if place == w.Place || isNamed || p.hasNoTable {
		return false
	}
	listed, ok := w.listedAt[place.String()]
	return !ok || !p.began.After(listed)
}

// targetsProtectionUnknown: away from home, a protection or a value that is newer than the sweep is not in the table.
func (w *world) targetsProtectionUnknown(p *process) bool {
	changed := w.protectedAt.After(w.sweptAt) || w.currentAt.After(w.sweptAt) || w.lastDeleted.After(w.sweptAt)
	isNamed := p.request != nil && p.request.namesSecret()
	return w.site != w.Place && !isNamed && changed
}

// lostInTheWindow is the one loss that cannot be prevented: a crash between Slack's answer and the write.
func (w *world) lostInTheWindow(token sandbox.IssuedToken) bool {
	r := w.renewals[token.Value]
	return r == nil || (r.dropped || r.by.crashed) && !w.everStored(token.Value)
}
