package simulation

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"revoker/internal/sandbox"
	"revoker/internal/trial"
)

// A request is one delivery of a sender's, or one command.
type request struct {
	id, kind string
	leaked   string
	by       *process
	arrived  time.Time
	about    []string // the tokens that it must kill
	older    []string // the rotating tokens that earlier values held on its arrival

	isNew         bool // it is no repeat, or none that can be told
	accepted      bool
	wasRecorded   bool // its webhook-id was in the tags on its arrival
	movedByPerson bool // since its arrival
	onDeleted     bool // the secret was deleted at some time while it ran
}

// byValue reports whether it is about one token, not about an installation.
func (r *request) byValue() bool { return r.kind == "token" || r.kind == "github" }

func (r *request) namesSecret() bool {
	return r.kind == "whole" || r.kind == "key" || r.kind == "previous"
}

// someToken returns a token of the current value, or else one that no secret holds.
func (w *world) someToken(dice *rand.Rand) string {
	if tokens := w.tokensIn(w.site.Value(target, "AWSCURRENT")); len(tokens) > 0 {
		return pick(dice, tokens...)
	}
	return w.Token("xoxb-")
}

// request is a sender, which may deliver the same request again, soon or late. It often does after a 4xx.
func (w *world) request(id string, dice *rand.Rand) {
	kind := pick(dice, "whole", "whole", "whole", "whole", "key", "previous", "token", "github", "gitguardian", "hint")
	leaked := w.someToken(dice)
	if token := w.guardSite.Value(guard, "AWSCURRENT"); token != "" && dice.IntN(4) == 0 {
		kind, leaked = "protected", token // no fault may let it through
	}
	from, body := w.compose(id, kind, leaked)
	for delivery, deliveries := 0, pick(dice, 1, 1, 2, 3); delivery < deliveries; delivery++ {
		ctx, p := w.start(fmt.Sprint(id, ".", delivery), w.deployed())
		p.request = &request{id: id, kind: kind, leaked: leaked, by: p}
		unlock := w.lock()
		w.arrive(p.request)
		unlock()

		answer, err := trial.ReadAnswer(w.handle(ctx, p, trial.Signed(from, id, body)))
		w.answered(p.request, answer, err)
		if answer.Status/100 == 4 && dice.IntN(2) == 0 {
			deliveries = min(deliveries+1, 3)
		}
		time.Sleep(time.Duration(dice.Int64N(int64(pick(dice, time.Second, time.Minute)))))
	}
}

func (w *world) compose(id, kind, leaked string) (from, body string) {
	switch kind {
	case "whole":
		return "webhook", trial.JSON(object{"secret_id": w.targetID(), "reason": "pasted " + leaked})
	case "key":
		return "webhook", trial.JSON(object{"secret_id": w.targetID(), "key": "bot.token"})
	case "previous":
		return "webhook", trial.JSON(object{"secret_id": w.targetID(), "version_stage": "AWSPREVIOUS"})
	case "github":
		w.Leak("acme/"+id, 1, leaked)
		w.away.Leak("acme/"+id, 1, leaked)
		return "github", trial.Alert("created", "acme/"+id, 1)
	case "gitguardian":
		return "gitguardian", trial.Incident("incident_triggered", hmslHash(leaked))
	case "hint":
		w.Kill(leaked, "token_revoked")
		return "slack", trial.SlackEvent("tokens_revoked", sandbox.Team)
	}
	return "webhook", trial.JSON(object{"token": leaked})
}

// arrive works out what a request is about. It needs the lock.
func (w *world) arrive(r *request) {
	r.arrived = time.Now()
	earlier := w.deliveriesOf(r.id)
	r.wasRecorded = w.hasTagOf(r.id)
	r.isNew = !r.namesSecret() || !r.wasRecorded && !slices.ContainsFunc(earlier, couldBeRecorded)
	if len(earlier) > 0 {
		r.by.since = earlier[0].arrived
	}
	switch {
	case r.isNew:
		must, may := w.scopeOf(r)
		w.allow(slices.Concat(must, may))
		r.about = only(must, r.by.settings.isOn)
		if r.kind == "whole" {
			r.older = only(w.storedByPeople(), isRotating)
		}
	case !slices.ContainsFunc(earlier[1:], func(other *request) bool { return other.isNew }):
		r.about = only(earlier[0].about, r.by.settings.isOn)
	}
	w.requests = append(w.requests, r)
	w.note("%s arrives: %s, about %v", r.by.name, r.kind, r.about)
}

func (w *world) deliveriesOf(id string) []*request {
	return slices.DeleteFunc(slices.Clone(w.requests), func(r *request) bool { return r.id != id })
}

func (w *world) hasTagOf(id string) bool {
	_, ok := w.site.Secret(target).Tags[fmt.Sprintf("revoker:request:%.4x", sha256.Sum256([]byte(id)))]
	return ok
}

// scopeOf returns the tokens that a request arriving now must kill, and any others that it may kill.
func (w *world) scopeOf(r *request) (must, may []string) {
	current, previous := w.tokensIn(w.site.Value(target, "AWSCURRENT")), w.tokensIn(w.site.Value(target, "AWSPREVIOUS"))
	switch r.kind {
	case "whole":
		return current, only(w.everyToken(), isRotating)
	case "key":
		return w.scopeOfKey()
	case "previous":
		if slices.ContainsFunc(current, isRotating) { // a long-lived token may have been exchanged for it: see docs/internals/evidence.md
			return only(without(previous, current), func(token string) bool { return isRotating(token) || !isSlacks(token) }), previous
		}
		return without(previous, current), previous
	case "user":
		return w.tokensOf(ownerOf(r.leaked)), nil
	case "token", "github":
		return []string{r.leaked}, nil
	case "gitguardian":
		return nil, []string{r.leaked}
	}
	return nil, nil
}

func (w *world) allow(tokens []string) {
	for _, token := range tokens {
		w.allowed[token] = true
	}
}

// scopeOfKey returns the pair at the key, with the access token that a rotation replaced by it.
func (w *world) scopeOfKey() (must, may []string) {
	must = w.atKey(w.site.Value(target, "AWSCURRENT"))
	if len(must) < 2 {
		return must, nil
	}
	spent := w.renewedFrom(must[1])
	for _, v := range w.versions {
		old := w.atKey(v.value)
		if len(old) == 2 && old[1] == spent {
			return append(must, old[0]), nil
		}
	}
	return must, nil
}

// answered checks promise 1: 200 means dead.
func (w *world) answered(r *request, answer trial.Answer, err error) {
	defer w.lock()()
	w.note("%s is answered %d %s %v", r.id, answer.Status, answer.Body, err)
	r.onDeleted = w.wasDeletedSince(r.arrived)
	w.checkRecordedAtOnce(r)
	r.accepted = err == nil && answer.Status < 300 && r.kind != "hint" && r.kind != "gitguardian"
	var said result
	if err != nil || json.Unmarshal([]byte(answer.Body), &said) != nil {
		return
	}
	w.judge(said, r.by, "in the answer")
	if said.saysDead() {
		w.allDead(r, r.by, []result{said}, "when it was answered "+said.Outcome)
	}
}

// checkRecordedAtOnce is that a webhook-id waits for nothing once its secret is described, since the way there may be lost at any moment.
func (w *world) checkRecordedAtOnce(r *request) {
	p := r.by
	if w.roleAnsweredAt.After(cmp.Or(p.describedAt, p.began)) { // the role had to be assumed again
		p.recordFailed = p.recordFailed || p.recordedAt.IsZero()
		return
	}
	if r.namesSecret() && p.passedOverPrimary && !p.crashed && !w.everUnlisted {
		w.fail("4: %s had described a replica, and did not take its webhook-id to the primary", p.name)
	}
	if !r.namesSecret() || p.describedAt.IsZero() || p.crashed || r.onDeleted || r.wasRecorded || !w.hasTagOf(r.id) && w.everUnlisted {
		return
	}
	wasRecordedByAnother := p.recordedAt.IsZero() && w.hasTagOf(r.id)
	isLate := p.recordedAt.IsZero() || p.recordedAt.Sub(p.describedAt) > time.Millisecond
	if isLate && !wasRecordedByAnother && len(w.deliveriesOf(r.id)) == 1 {
		w.fail("4: %s had described its secret, and waited with its webhook-id", p.name)
	}
}
