package simulation

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// This file checks promises 2, 3 and 5: nothing that may be live is lost, nothing else is harmed, and no secret gets out.

func (w *world) checkHarm(p *process, call sandbox.Call) {
	providerOf := map[string]string{"xo": "auth", "xa": "auth", "gh": "github", "gl": "gitlab", "hf": "huggingface"}
	for _, token := range tokensOf(call) {
		if !p.settings.isOn(token) || !strings.Contains(call.Name, providerOf[token[:2]]+".") {
			w.fail("5: %s was sent to %s", token, call.Name)
		}
		if strings.HasSuffix(call.Name, ".revoke") && token != placeholder {
			p.sent = append(p.sent, token)
			w.checkRevocation(p, strings.TrimSuffix(token, runOn))
		}
	}
	switch call.Name {
	case "PutSecretValue":
		w.checkNewValue(*call.Input.SecretString)
	case "DeleteSecret":
		if w.trustedForNeighbour(p, call.Input.SecretID) {
			return
		}
		if token, ok := w.scattered[placeOf(call)+" "+nameIn(call)]; ok {
			w.mustBeDead([]string{token}, p, "when its secret in "+placeOf(call)+" was deleted")
			return
		}
		if !w.isAboutTarget(call) || call.Input.ForceDeleteWithoutRecovery {
			w.fail("3: %s was deleted", call.Input.SecretID)
		}
		if !w.protectedAt.IsZero() && w.protectedAt.Before(p.began) {
			w.fail("3: the protected secret was deleted")
		}
	}
}

func (w *world) checkRevocation(p *process, token string) {
	orphan := strings.HasPrefix(p.name, "rotation") && w.wasDeletedSince(p.began)
	ofUser := p.request != nil && p.request.kind == "user" && slices.Contains(w.tokensOf(ownerOf(p.request.leaked)), token)
	inProtectedTarget := !w.protectedAt.IsZero() && !w.isDeleted() && slices.Contains(w.tokensIn(w.site.Value(target, "AWSCURRENT")), token)
	isGuarded, isInVault := token == w.guardSite.Value(guard, "AWSCURRENT"), token == w.vaultToken
	switch {
	case isGuarded && w.wasUnlisted(w.guardSite), token == w.unreadToken && w.wasUnlisted(w.vaultSite):
	case isGuarded && w.mayGoAheadWithout(w.guardSite, p):
		p.unknown = append(p.unknown, w.guardSite)
	case token == w.unreadToken:
		p.unknown = append(p.unknown, w.vaultSite)
	case isGuarded, isInVault && w.vaultIsKnownTo(p),
		inProtectedTarget && !w.protectedJustNow(p) && !w.protectedSinceTable(p) && !w.wasUnlisted(w.site):
		if w.mayHaveMissedStack(p, token) {
			p.mustWarn = true
			return
		}
		w.fail("3: %s was revoked, though it is protected (%s)", token, p.name)
	case isInVault:
	case !w.mayDie(token) && !orphan && !ofUser:
		w.fail("3: %s was revoked, but no request was about it (%s)", token, p.name)
	}
}

func (w *world) mayDie(value string) bool {
	// With a grace period, so may an access token that a rotation has replaced.
	replaced := w.grace && len(w.renewals) > 0 && strings.HasPrefix(value, "xoxe.") && !strings.Contains(w.site.Value(target, "AWSCURRENT"), value)
	from := w.renewedFrom(value)
	return w.allowed[value] || replaced || from != "" && w.mayDie(from)
}

// renewedFrom returns the refresh token that was spent on the token, or "".
func (w *world) renewedFrom(value string) string {
	for _, token := range w.Tokens() {
		if token.Value == value {
			return token.From
		}
	}
	return ""
}

// checkNewValue is promise 2 for rotation: the new value has the long-lived tokens of a value that it can have come from.
func (w *world) checkNewValue(value string) {
	longLived := func(text string) []string { return only(w.tokensIn(text), isLongLived) }
	for _, token := range w.Tokens() {
		cameFrom := func(old string) bool {
			return strings.Contains(old, token.From) && slices.Equal(longLived(old), longLived(value))
		}
		isNew := token.From != "" && strings.Contains(value, token.Value)
		if isNew && !slices.ContainsFunc(slices.Collect(maps.Values(w.site.Values(target))), cameFrom) {
			w.fail("2: rotation wrote over a long-lived token, in %s", value)
		}
	}
}

// checkCurrentValue follows every call. If the call made another value current, that must differ only by a renewed pair.
func (w *world) checkCurrentValue(before string) {
	now := w.site.Value(target, "AWSCURRENT")
	if now == before {
		return
	}
	w.noteMove(before)
	carried := w.tokensIn(now)
	for i := 0; i < len(carried); i++ {
		if from := w.renewedFrom(carried[i]); from != "" {
			carried = append(carried, from)
		}
	}
	lost := only(without(w.tokensIn(before), carried), func(token string) bool { return isLongLived(token) || isRefresh(token) })
	if len(lost) > 0 || !maps.Equal(otherFields(before), otherFields(now)) {
		w.fail("2: rotation wrote over a person's value: %s became %s", before, now)
	}
}

// checkDeletion looks at the versions that were stored before a time. It is promise 2, and promise 3 for the rest of a value.
func (w *world) checkDeletion(before time.Time) {
	if !w.isDeleted() || w.deletedByPerson() {
		return
	}
	for _, v := range w.versions {
		if !v.stored.Before(before) {
			continue
		}
		for _, token := range w.tokensIn(v.value) {
			if w.Live(token) && !w.mayPassForDead(token, w.deleter) {
				w.fail("2: the secret is deleted, but %s is live (%s)", token, w.deleter.name)
			}
		}
		for _, credential := range []string{password, totpSeed, runOn} {
			if strings.Contains(v.value, credential) {
				w.fail("3: another credential was deleted: %s", credential)
			}
		}
	}
}

// checkRotation is that no installation is lost: a live pair that reached a function that lived on is stored.
func (w *world) checkRotation() {
	for _, token := range w.Tokens() {
		if token.From == "" || !isRefresh(token.Value) || !w.Live(token.Value) || w.lostInTheWindow(token) {
			continue
		}
		by := w.renewals[token.Value].by
		switch {
		case w.deletedUnderRotation(w.renewals[token.Value]):
		case !w.everStored(token.Value):
			w.fail("rotation: the new pair of %s was never stored", token.Value)
		case strings.Contains(w.site.Value(target, "AWSCURRENT"), token.From) && !by.crashed && !w.switchedAt.After(by.began):
			w.fail("rotation: the current value still has the pair that %s replaced", token.Value)
		}
	}
}

func (w *world) everStored(token string) bool {
	return slices.ContainsFunc(w.versions, func(v version) bool { return strings.Contains(v.value, token) })
}

// checkSecrecy is promise 5.
func (w *world) checkSecrecy() {
	printed := w.Printed() + w.terminal + fmt.Sprint(w.Events())
	var queued string
	for _, call := range w.Calls("TagResource", "SendMessage", "SendMessageBatch") {
		printed += fmt.Sprint(call.Input.Tags)
		if !strings.Contains(call.Input.MessageBody, `"task":"leak"`) {
			queued += fmt.Sprint(call.Input.MessageBody, call.Input.Entries)
		}
	}
	for _, call := range w.Calls("PutItem") {
		printed += trial.JSON(call.Input.Item)
	}
	secrets := []string{password, strings.TrimRight(totpSeed, "="), sandbox.ClientSecret}
	for _, issued := range w.Tokens() {
		secrets = append(secrets, issued.Value[len(issued.Value)-16:])
	}
	for _, key := range trial.Keys {
		secrets = append(secrets, key)
	}
	for _, secret := range secrets {
		if strings.Contains(printed+queued, secret) {
			w.fail("5: %s was printed or queued", secret)
		}
	}
}
