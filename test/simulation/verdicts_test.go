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
	Secret    string
	Tokens    []struct{ Fingerprint, Status string }
	Skipped   []struct{ Fingerprint string }

	Status  string // of the secret, in show
	Deleted bool
}

func (r result) saysDead() bool { return r.Outcome == "revoked" || r.Outcome == "already_revoked" }

func isQueued(r result) bool { return r.Secret == "queued" }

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

// allDead checks what a request is about, when these results of it have said that it is done.
func (w *world) allDead(r *request, p *process, results []result, when string) {
	about := r.about
	if !r.byValue() && r.kind != "previous" {
		about = append(w.withRenewed(about), only(r.older, func(token string) bool { return !w.isSaidToBeLeft(r, token, results) })...)
	}
	w.mustBeDead(about, p, when+", though a request of the kind "+r.kind+" is about it")
}

// isSaidToBeLeft reports whether a result names an older version's token as skipped, and has a cause:
// the queue is still to send it, or another value has become current.
func (w *world) isSaidToBeLeft(r *request, token string, results []result) bool {
	return slices.ContainsFunc(results, func(said result) bool {
		isNamed := slices.Contains(said.Skipped, struct{ Fingerprint string }{fingerprint(token)})
		return isNamed && (said.Secret == "queued" && isRefresh(token) || w.currentAt.After(r.arrived))
	})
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
	endings, last := map[string][]string{}, map[string][]result{}
	for line := range strings.Lines(w.Printed()) {
		var logged result
		if json.Unmarshal([]byte(line), &logged) == nil {
			w.judge(logged, anyone, "in the log")
			endings[logged.RequestID] = append(endings[logged.RequestID], logged.Outcome)
		}
		if logged.saysDead() {
			last[logged.RequestID] = append(slices.DeleteFunc(last[logged.RequestID], isQueued), logged)
		}
		if logged.Outcome == "superseded" && !strings.Contains(line, "`revoker show ") {
			w.fail("doubt: a request was superseded, and does not say how to check the secret: %s", line)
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
		final := slices.DeleteFunc(slices.Clone(last[r.id]), isQueued)
		switch {
		case !r.accepted, w.hasLongOutage && strings.Contains(fmt.Sprint(w.Messages(sandbox.DeadLetterName)), `"`+r.id+`"`):
		case ended("protected") && (r.kind == "protected" || w.everProtected):
		case ended(providerOff) && w.othersOffAt.After(r.arrived), ended("out_of_scope") && w.wasUnlisted(w.named):
		case ended("unconfirmed", "refused", "no_token"), ended("superseded") && w.mayBeSuperseded(r.id):
			// It has been said that a token may be live.
		case !ended("revoked", "already_revoked"):
			w.fail("4: %s was accepted, and never ended: %v", r.id, endings[r.id])
		case w.concluders[r.id] != nil && len(w.deliveriesOf(r.id)) == 1:
			w.allDead(r, w.concluders[r.id], final, "in the end")
		default:
			w.allDead(r, anyone, final, "in the end")
		}
	}
}
