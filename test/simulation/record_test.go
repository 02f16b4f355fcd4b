package simulation

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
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
	if call.Name == "DescribeSecret" && w.isAboutNamed(call) {
		p.describeCalls++
	}
	if w.isAboutTarget(call) || call.Name == "AssumeRole" || isOrganizations(call.Name) {
		p.passedOverPrimary = false
	}
	if isRecord(call) {
		p.recordedAt = cmp.Or(p.recordedAt, time.Now())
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

// isRecord reports whether the call records a webhook-id.
func isRecord(call sandbox.Call) bool {
	return slices.ContainsFunc(call.Input.Tags, func(tag sandbox.Tag) bool { return strings.HasPrefix(tag.Key, "revoker:request:") })
}

// returned sees every call as its answer, or its failure, reaches its process.
func (w *world) returned(p *process, call sandbox.Call, succeeded bool) {
	defer w.lock()()
	if call.Name == "AssumeRole" {
		w.roleAnsweredAt = time.Now()
	}
	switch {
	case succeeded && call.Name == "DescribeSecret" && w.isAboutTarget(call):
		p.describedAt = cmp.Or(p.describedAt, time.Now())
	case succeeded && call.Name == "DescribeSecret" && w.isAboutNamed(call) && p.describeCalls == 1:
		p.passedOverPrimary = true
	case !succeeded && isRecord(call):
		p.recordFailed = true
	}
}

// observe sees every call as it takes effect. It needs the lock.
func (w *world) observe(p *process, call sandbox.Call, reply sandbox.Reply, lost bool) {
	w.hear(p, call, reply)
	w.checkHarm(p, call)
	w.observePlaces(p, call, reply)
	isServed := reply.Status == http.StatusOK
	p.sawTarget = p.sawTarget || isServed && call.Name == "DescribeSecret" && w.isAboutNamed(call) && !lost
	if isServed && call.Name == "ListSecrets" {
		w.allowForEndDate()
	}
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

// noteMove follows a move of AWSCURRENT to a version that was there already. A request that cannot know of it is about what it finds.
func (w *world) noteMove(before string) {
	w.currentAt = time.Now()
	pair := w.atKey(w.site.Value(target, "AWSCURRENT"))
	isRotation := len(pair) == 2 && w.renewedFrom(pair[1]) != "" && strings.Contains(before, w.renewedFrom(pair[1]))
	for _, r := range w.requests {
		isAlike := isRotation && r.kind != "previous" // both values are of one installation
		if r.namesSecret() && (movedBeforeFirstLook(r) && !isAlike || isAlike && movedAndThenRotated(r)) {
			must, may := w.scopeOf(r)
			w.allow(slices.Concat(must, may, w.tokensIn(before)))
			r.about, r.older = nil, nil
			w.note("%s cannot know that AWSCURRENT has moved", r.by.name)
		}
	}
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

func isOrganizations(name string) bool { return name == "ListAccounts" || name == "DescribeAccount" }
