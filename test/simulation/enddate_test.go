package simulation

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"time"

	"revoker/internal/sandbox"
)

// This file has what a quarter of the runs add: an end date that has passed.

func (w *world) actOnEndDate() {
	if !w.hasEndDate {
		return
	}
	w.site.Edit(target, func(s *sandbox.Secret) { s.Tags["revoker:revoke-after"] = "2000-01-01" })
	for n := range 2 {
		w.act(fmt.Sprint("dated sweep", n), func(name string, _ *rand.Rand) { w.sweep(name) })
	}
	if w.dice("end date").IntN(3) == 0 {
		w.act("guardian", w.protectForAWhile)
	}
}

func (w *world) protectForAWhile(name string, dice *rand.Rand) {
	w.protect(name+" first", dice)
	time.Sleep(pick(dice, 5*time.Second, 3*time.Minute))
	w.protect(name+" second", dice)
}

// endDate returns the version that the end date has begun on, and whether it is done.
func (w *world) endDate() (version string, done bool) {
	words := strings.Fields(w.site.Secret(target).Tags["revoker:expired"])
	if len(words) < 3 {
		return "", false
	}
	return words[1], words[2] == "done"
}

// allowForEndDate follows a listing. The date is about the value that a sweep finds, until a job has begun on one. It needs the lock.
func (w *world) allowForEndDate() {
	if w.site.Secret(target).Tags["revoker:revoke-after"] == "" {
		return
	}
	w.allow(only(w.everyToken(), isRotating))
	if version, _ := w.endDate(); version == "" {
		w.allow(w.tokensIn(w.site.Value(target, "AWSCURRENT")))
	}
}

// checkEndDate follows two sweeps in calm. Unless something still stands in its way, the date has been carried out.
func (w *world) checkEndDate() {
	defer w.lock()()
	isGuarded := slices.Contains(w.everyToken(), w.guardSite.Value(guard, "AWSCURRENT"))
	if !w.hasEndDate || w.hasLongOutage || w.isDeleted() || isProtected(w.site.Secret(target)) || isGuarded {
		return
	}
	version, done := w.endDate()
	if !done {
		w.fail("4: the end date has passed, and nothing carries it out: %v", w.site.Secret(target).Tags)
	}
	wasDoubted := regexp.MustCompile(`"outcome":"(unconfirmed|refused)".*"sender":"schedule"`).MatchString(w.Printed())
	if done && !wasDoubted && !w.everReconfigured {
		anyone := &process{name: "the end date", settings: settings{trust: w.everTrusted}, since: w.began}
		w.mustBeDead(only(w.tokensIn(w.site.Value(target, version)), w.settings.isOn), anyone, "when its end date was done")
	}
}
