package simulation

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"revoker/internal/sandbox"
)

// This file checks promises 1 and 4: nothing calls a live token dead, and every accepted request ends.

// A result is an answer, an event, a line of the log, or a line that a command prints.
type result struct {
	Outcome   string
	RequestID string `json:"request_id"`
	Tokens    []struct{ Fingerprint, Status string }

	Status  string // of the secret, in show
	Deleted bool
}

func (r result) saysDead() bool { return r.Outcome == "revoked" || r.Outcome == "already_revoked" }

// judge holds what a process says of each token against the sandbox.
func (w *world) judge(r result, p *process, when string) {
	for _, said := range r.Tokens {
		if said.Status != "revoked" && said.Status != "dead" {
			continue
		}
		for _, token := range w.Tokens() {
			if fingerprint(token.Value) == said.Fingerprint {
				w.mustBeDead([]string{token.Value}, p, "but called "+said.Status+" "+when)
			}
		}
	}
}

func (w *world) mustBeDead(tokens []string, p *process, when string) {
	for _, token := range tokens {
		if w.Live(token) && !w.mayPassForDead(token, p) {
			w.fail("1: %s was live %s (%s)", token, when, p.name)
		}
	}
}

func (w *world) allDead(r *request, p *process, when string) {
	about := r.about
	if !r.byValue() && r.kind != "previous" {
		about = append(w.withRenewed(about), r.older...)
	}
	about = slices.DeleteFunc(slices.Clone(about), func(token string) bool { return w.leftSinceTurnedOff(r, token) })
	w.mustBeDead(about, p, when+", though a request of the kind "+r.kind+" is about it")
}

// withRenewed adds the pairs that were made from the tokens, but for those that nobody ever held.
func (w *world) withRenewed(values []string) []string {
	all := slices.Clone(values)
	for _, token := range w.Tokens() {
		if token.From != "" && slices.Contains(values, token.From) && !w.lostInTheWindow(token) && !w.lostToADeletion(token) {
			all = append(all, w.withRenewed([]string{token.Value})...)
		}
	}
	return all
}

// providerOff is the ending of a job that failed because its token's provider is off.
const providerOff = "provider off"

// checkRequests reads the function's log at the end of the run.
func (w *world) checkRequests() {
	// A line of the log does not say which process wrote it.
	anyone := &process{name: "the log", settings: settings{trust: w.everTrusted}, since: w.began}
	endings := map[string][]string{}
	for line := range strings.Lines(w.Printed()) {
		var logged result
		if json.Unmarshal([]byte(line), &logged) == nil {
			w.judge(logged, anyone, "in the log")
			endings[logged.RequestID] = append(endings[logged.RequestID], logged.Outcome)
		}
		if logged.Outcome == "failed" && strings.Contains(line, "REVOKER_PROVIDERS") {
			endings[logged.RequestID] = append(endings[logged.RequestID], providerOff)
		}
	}
	w.checkPlaces(endings)
	if n := len(w.Messages(sandbox.QueueName)); n > 0 {
		w.fail("4: %d messages are still in the queue", n)
	}
	for _, r := range w.requests {
		ended := func(outcomes ...string) bool {
			return slices.ContainsFunc(endings[r.id], func(outcome string) bool { return slices.Contains(outcomes, outcome) })
		}
		first := w.deliveriesOf(r.id)[0]
		newer := slices.ContainsFunc(w.versions, func(v version) bool { return v.byPerson && v.stored.After(first.arrived) })
		switch {
		case !r.accepted, strings.Contains(fmt.Sprint(w.Messages(sandbox.DeadLetterName)), `"`+r.id+`"`):
		case ended("protected") && (r.kind == "protected" || w.everProtected):
		case ended(providerOff) && w.turnedOffMeanwhile(r):
		case ended("unconfirmed", "refused", "no_token"), ended("superseded") && (newer || len(w.renewals) > 0):
			// It has been said that a token may be live.
		case !ended("revoked", "already_revoked"):
			w.fail("4: %s was accepted, and never ended: %v", r.id, endings[r.id])
		case w.concluders[r.id] != nil && len(w.deliveriesOf(r.id)) == 1:
			w.allDead(r, w.concluders[r.id], "in the end")
		default:
			w.allDead(r, anyone, "in the end")
		}
	}
}
