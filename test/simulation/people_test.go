package simulation

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"revoker/internal/sandbox"
)

// person does a few things in a row, with pauses between them.
func (w *world) person(name string, dice *rand.Rand) {
	for _, step := range []string{"a", "b", "c"}[:1+dice.IntN(3)] {
		do := pick(dice, w.command, w.command, w.command, w.command,
			w.store, w.switchVersion, w.remove, w.restore, w.protect, w.reconfigure, w.deactivate)
		do(name+step, dice)
		w.pause(dice)
	}
}

func (w *world) pause(dice *rand.Rand) {
	time.Sleep(time.Duration(dice.Int64N(int64(pick(dice, 5*w.latency, 5*time.Second, time.Minute)))))
}

// stepAside keeps a write out of the moment after a request's arrival.
// AWS dates a value to the millisecond, so no function could order the two.
func (w *world) stepAside() {
	for {
		unlock := w.lock()
		tooClose := slices.ContainsFunc(w.requests, func(r *request) bool { return time.Since(r.arrived) < 2*time.Millisecond })
		unlock()
		if !tooClose {
			return
		}
		time.Sleep(2 * time.Millisecond)
	}
}

// store gives the secret new tokens, or edits something else in it.
func (w *world) store(name string, dice *rand.Rand) {
	if dice.IntN(4) == 0 {
		w.edit(name, dice)
		return
	}
	value := w.newValue(dice)
	w.stepAside()
	defer w.lock()()
	w.put(name, value)
}

// edit changes something other than the tokens.
func (w *world) edit(name string, dice *rand.Rand) {
	w.stepAside()
	defer w.lock()()
	w.put(name, edited(w.site.Value(target, "AWSCURRENT"), dice))
}

// put needs the lock.
func (w *world) put(name, value string) {
	stages := w.site.Secret(target).Stages
	if w.site.Store(target, value) {
		w.versions = append(w.versions, version{value: value, stored: time.Now(), byPerson: true})
		w.currentAt, w.storedAt, w.stagesBefore = time.Now(), time.Now(), stages
		w.note("%s stores %s as %s", name, value, w.site.Secret(target).Stages["AWSCURRENT"])
	}
}

// stage stores a value that is to become current later.
func (w *world) stage(name, value string) {
	defer w.lock()()
	w.versions = append(w.versions, version{value: value, stored: time.Now(), byPerson: true})
	w.note("%s stages %s as %s", name, value, w.site.Stage(target, "NEXT", value))
}

// switchVersion promotes the value that is staged, or goes back to an older one.
func (w *world) switchVersion(name string, dice *rand.Rand) {
	w.stepAside()
	defer w.lock()()
	stages := w.site.Secret(target).Stages
	anyVersion := pick(dice, slices.Sorted(maps.Keys(w.site.Values(target)))...)
	to := cmp.Or(pick(dice, stages["NEXT"], stages["NEXT"], ""), pick(dice, stages["AWSPREVIOUS"], stages["AWSPREVIOUS"], ""), anyVersion)
	before := w.site.Value(target, "AWSCURRENT")
	if to == stages["AWSCURRENT"] || !w.site.MakeCurrent(target, to) {
		return
	}
	w.note("%s makes %s current", name, to)
	w.noteMove(before)
	w.switchedAt = time.Now()
	for _, r := range w.requests {
		r.movedByPerson = true
	}
}

// changeUnseen changes something while the requests wait in the queue, and none has seen the secret.
func (w *world) changeUnseen(name string, dice *rand.Rand) {
	time.Sleep(time.Until(w.hiddenUntil) - 10*time.Second)
	set := w.deployed()
	switch {
	case set.othersOn && dice.IntN(2) == 0:
		set.othersOn = false
		w.deploy(set)
	case dice.IntN(4) == 0:
		w.site.Edit(target, func(s *sandbox.Secret) { s.Tags["team"] = "platform" })
	default:
		pick(dice, w.switchVersion, w.switchVersion, w.store)(name, dice)
	}
	time.Sleep(time.Until(w.hiddenUntil))
}

func (w *world) remove(name string, _ *rand.Rand) {
	defer w.lock()()
	if w.site.Delete(target) {
		w.deleter, w.lastDeleted, w.removedAt = nil, time.Now(), time.Now()
		w.note("%s deletes the secret", name)
	}
}

// restore uses the command, or the console.
func (w *world) restore(name string, dice *rand.Rand) {
	if dice.IntN(2) == 0 {
		w.run(name, w.deployed(), "restore", w.targetID())
		return
	}
	defer w.lock()()
	if w.isDeleted() {
		w.lastDeleted = time.Now()
		w.site.Edit(target, func(s *sandbox.Secret) { s.Deleted = time.Time{} })
		w.note("%s restores the secret", name)
	}
}

// protect turns the secret's protection on or off.
func (w *world) protect(name string, _ *rand.Rand) {
	args := []string{"protect", w.site.Secret(target).ARN}
	if isProtected(w.site.Secret(target)) {
		args = append(args, "--off")
	}
	ctx, p := w.start(name, w.deployed())
	unlock := w.lock()
	w.protecting++
	turn, isAlone := w.protecting, w.protecting == w.protected+1
	unlock()
	code, _ := w.execute(ctx, p, "", args)
	defer w.lock()()
	w.protected++
	wasAlone := isAlone && w.protecting == turn && w.currentAt.Before(p.began) && !w.wasDeletedSince(p.began)
	if code == 0 && !p.crashed && wasAlone && p.settings == w.settings && !w.everReconfigured {
		w.tabledAt = time.Now()
	}
}

// reconfigure deploys another setting, and often takes it back.
func (w *world) reconfigure(_ string, dice *rand.Rand) {
	before := w.deployed()
	w.deploy(before.changed(dice))
	if dice.IntN(2) == 0 {
		w.pause(dice)
		w.deploy(before)
	}
}

// deactivate closes the account behind the long-lived Slack tokens, and later opens it again.
func (w *world) deactivate(name string, dice *rand.Rand) {
	unlock := w.lock()
	tokens := only(w.tokensIn(w.site.Value(target, "AWSCURRENT")), func(t string) bool { return isSlacks(t) && isLongLived(t) && w.Live(t) })
	for _, token := range tokens {
		w.Kill(token, "account_inactive")
	}
	w.note("%s deactivates %v", name, tokens)
	unlock()

	w.pause(dice)
	defer w.lock()()
	for _, token := range w.Tokens() {
		if token.Dead == "account_inactive" && slices.Contains(tokens, token.Value) {
			w.Kill(token.Value, "")
			w.cameBack[token.Value] = time.Now()
			w.note("%s brings back %s", name, token.Value)
		}
	}
}

// lookBack is a person who comes when all is calm, puts the settings right, and checks what revoker remembers.
func (w *world) lookBack(name string, dice *rand.Rand) {
	set := settings{othersOn: w.deployed().othersOn}
	w.deploy(set)
	if dice.IntN(2) == 0 {
		w.restore(name+" restore", dice)
	}
	switch dice.IntN(4) {
	case 0:
		w.run(name, set, "show", w.targetID(), "--check")
	case 1:
		w.verifyAndShow(name, set)
	case 2:
		w.revokeByHand(name, set, pick(dice, "whole", "previous", "user"), "")
	case 3:
		w.request(name, dice)
	}
}
