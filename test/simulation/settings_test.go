package simulation

import (
	"fmt"
	"math/rand/v2"
	"time"

	"revoker/internal/trial"
)

// otherHost is a second Slack, GitHub and Hugging Face, which knows no token. No socket is opened to it.
const otherHost = "127.0.0.2:4599"

// settings are those that people change, in the stack or for one command.
type settings struct {
	trust     bool // REVOKER_TRUST_INVALID_AUTH
	othersOn  bool // the providers other than Slack
	slackAway bool // Slack's URL is the other host's
	restAway  bool // GitHub's and Hugging Face's are
}

func (s settings) isOn(token string) bool { return s.othersOn || isSlacks(token) }

func (s settings) variables() map[string]string {
	home, away := trial.Env("http://"+trial.Address), trial.Env("http://"+otherHost)
	variables := map[string]string{"REVOKER_TRUST_INVALID_AUTH": fmt.Sprint(s.trust), "REVOKER_PROVIDERS": "slack"}
	if s.othersOn {
		variables["REVOKER_PROVIDERS"] = "slack,github,gitlab,huggingface"
	}
	isAway := map[string]bool{"REVOKER_SLACK_URL": s.slackAway, "REVOKER_GITHUB_URL": s.restAway, "REVOKER_HUGGINGFACE_URL": s.restAway}
	for name := range isAway {
		variables[name] = home[name]
		if isAway[name] {
			variables[name] = away[name]
		}
	}
	return variables
}

// changed returns the settings with one of them turned over.
func (s settings) changed(dice *rand.Rand) settings {
	choices := []*bool{&s.trust, &s.trust, &s.slackAway, &s.othersOn}
	if s.othersOn {
		choices = append(choices, &s.restAway, &s.restAway, &s.restAway)
	}
	setting := pick(dice, choices...)
	*setting = !*setting
	return s
}

// deploy changes the function's settings. The invocations that have begun keep theirs.
func (w *world) deploy(set settings) {
	defer w.lock()()
	before := w.settings.variables()
	for name, value := range set.variables() {
		if value == before[name] {
			continue
		}
		if err := w.Set(name, value); err != nil {
			w.fail("the settings were refused: %v", err)
		}
	}
	w.deployment = &deployment{}
	if !set.othersOn {
		w.othersOffAt = time.Now()
	}
	if set.othersOn != w.settings.othersOn {
		w.everReconfigured, w.tabledAt = true, time.Time{}
	}
	w.settings, w.everTrusted = set, w.everTrusted || set.trust
	w.note("the stack's settings are %+v", set)
}
