package simulation

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"revoker/internal/sandbox"
	"revoker/internal/sandbox/trial"
)

// A version is one value of the target.
type version struct {
	value    string
	stored   time.Time
	byPerson bool
}

// A renewal is Slack's giving out a new pair.
type renewal struct {
	by      *process
	dropped bool // the answer never reached the function
}

// A word is what one host said about a token.
type word struct {
	says, host string
	to         *process
	at         time.Time
}

// What a word can say.
const (
	live     = "live"
	accepted = "accepted"
	dead     = "dead"
	unknown  = "unknown" // invalid_auth, or a 401 in the provider's own words
)

// saying returns what a provider's reply says about its token, or "".
func saying(call sandbox.Call, reply sandbox.Reply) string {
	body, _ := reply.Body.(object)
	switch code := fmt.Sprint(body["error"]); {
	case !isToProvider(call), code == "no_session":
		return ""
	case slices.Contains([]string{"token_revoked", "token_expired", "account_inactive", "invalid_token"}, code):
		return dead
	case code == "invalid_auth", reply.Status == http.StatusUnauthorized:
		return unknown
	case reply.Status == http.StatusAccepted:
		return accepted
	case reply.Status == http.StatusOK && body["error"] == nil && body["revoked"] != true:
		return live
	}
	return ""
}

func tokensOf(call sandbox.Call) []string {
	if len(call.Tokens) == 0 && call.Token != "" {
		return []string{call.Token}
	}
	return call.Tokens
}

func (w *world) hear(p *process, call sandbox.Call, reply sandbox.Reply) {
	for _, token := range tokensOf(call) {
		w.words[token] = append(w.words[token], word{says: saying(call, reply), host: call.Host, to: p, at: time.Now()})
	}
}

// sent sees every call as it leaves its process.
func (w *world) sent(p *process, call sandbox.Call) {
	defer w.lock()()
	// A command first asks who runs it, and dates its request after that.
	if r := p.request; r != nil && r.arrived.IsZero() && call.Name != "GetCallerIdentity" {
		w.arrive(r)
	}
	for _, entry := range call.Input.Entries {
		var published result
		if json.Unmarshal([]byte(entry.Detail), &published) != nil {
			continue
		}
		w.judge(published, p, "in a "+entry.DetailType)
		if published.saysDead() {
			w.concluders[published.RequestID] = p
		}
	}
}

// observe sees every call as it takes effect. It needs the lock.
func (w *world) observe(p *process, call sandbox.Call, reply sandbox.Reply, lost bool) {
	w.hear(p, call, reply)
	w.checkHarm(p, call)
	w.observePlaces(p, call, reply)
	switch {
	case reply.Status != http.StatusOK, call.Input.SecretID != "" && !w.isAboutTarget(call):
	case call.Name == "oauth.v2.access":
		for _, token := range w.tokensIn(trial.JSON(reply.Body)) {
			w.renewals[token] = &renewal{by: p, dropped: lost}
		}
	case call.Name == "PutSecretValue":
		w.versions = append(w.versions, version{value: *call.Input.SecretString, stored: time.Now()})
	case call.Name == "DeleteSecret":
		w.deleter, w.lastDeleted = p, time.Now()
		w.checkDeletion(p.began)
	case call.Name == "RestoreSecret":
		w.lastDeleted = time.Now()
	case call.Name == "TagResource", call.Name == "UntagResource":
		w.noteProtection()
	}
}

func isProtected(s sandbox.Secret) bool { return s.Tags["revoker:protected"] == "true" }

func (w *world) noteProtection() {
	switch {
	case !isProtected(w.site.Secret(target)):
		w.protectedAt = time.Time{}
	case w.protectedAt.IsZero():
		w.protectedAt, w.everProtected = time.Now(), true
	}
}

func (w *world) noteCurrentValue() {
	w.currentAt = time.Now()
	w.successions = append(w.successions, [2]string{w.site.Value(target, "AWSPREVIOUS"), w.site.Value(target, "AWSCURRENT")})
}

func (w *world) isDeleted() bool { return !w.site.Secret(target).Deleted.IsZero() }

func (w *world) wasDeletedSince(t time.Time) bool { return w.isDeleted() || !w.lastDeleted.Before(t) }

// everyToken returns the tokens in all versions of the target.
func (w *world) everyToken() []string { return w.tokensIn(fmt.Sprint(w.site.Values(target))) }

func (w *world) storedByPeople() []string {
	var text strings.Builder
	for _, v := range w.versions {
		if v.byPerson {
			text.WriteString(v.value + " ")
		}
	}
	return w.tokensIn(text.String())
}

func (w *world) wasShownLiveTo(p *process) func(token string) bool {
	return func(token string) bool {
		return slices.ContainsFunc(w.words[token], func(said word) bool { return said.says == live && said.to == p })
	}
}
