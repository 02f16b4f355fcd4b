package report

import (
	"revoker/internal/job"
	"revoker/internal/provider"
)

// These topics are only in the log. They are never published, and count in no metric.
const (
	TopicCommand job.Topic = "Command Run"   // one run of revoke, leak or sweep
	TopicDoubt   job.Topic = "Command Doubt" // a secret or token that such a run could not check, or never got to
)

// The outcomes of a command's run.
const (
	RunSucceeded   job.Outcome = "run_succeeded"
	RunFailed      job.Outcome = "run_failed"
	RunDeclined    job.Outcome = "run_declined"
	RunInterrupted job.Outcome = "run_interrupted"
	RunUnfinished  job.Outcome = "run_unfinished" // written when it begins; a later line with its request id takes its place
)

// These keep a run's line under 256 KB.
const (
	mostTexts     = 100
	mostTextBytes = 25_000 // in one list
	mostRunTokens = 300
)

// A Run is what one command was asked, what it looked through, and what it left in doubt.
type Run struct {
	Question Question `json:"question"`
	Searched []string `json:"searched,omitempty"`
	LeftOut  []string `json:"left_out,omitempty"` // on purpose, so it does not fail the run
	Doubts   []string `json:"doubts,omitempty"`
	// Secrets and Tokens are those in its results, and in the preview before its question.
	Secrets  []string     `json:"secrets,omitempty"`
	Tokens   []OwnedToken `json:"tokens,omitempty"`
	ExitCode *int         `json:"exit_code,omitempty"` // nil until it has ended
	// Omitted counts, by a list's name, the entries that did not fit.
	Omitted map[string]int `json:"omitted,omitempty"`
}

// A Question is a command with the arguments that choose its tokens.
type Question struct {
	Command  string   `json:"command"`
	Secrets  []string `json:"secrets,omitempty"`
	Files    []string `json:"files,omitempty"`
	Exclude  []string `json:"exclude,omitempty"`
	Alert    string   `json:"alert,omitempty"`
	Prefix   string   `json:"prefix,omitempty"`
	User     string   `json:"user,omitempty"`
	Team     string   `json:"team,omitempty"`
	Key      string   `json:"key,omitempty"`
	Previous bool     `json:"previous,omitempty"`
	Strict   bool     `json:"strict,omitempty"`
	DryRun   bool     `json:"dry_run,omitempty"`
	Endpoint bool     `json:"endpoint,omitempty"` // --url was given
	// Prefixes and Providers are the settings that it ran with.
	Prefixes  []string `json:"prefixes,omitempty"`
	Providers []string `json:"providers,omitempty"`
}

// An OwnedToken names a token, and its owner if that is known.
type OwnedToken struct {
	Fingerprint string `json:"fingerprint"`
	provider.Identity
}

// RunLine returns the log line of a run. It has a result's fields too, so that one reader serves for both.
func RunLine(from job.Origin, result job.Result, run Run) string {
	result.Topic = TopicCommand
	body := struct {
		job.Report
		Run Run `json:"run"`
	}{from.Report(result), run.bounded()}
	return line(string(TopicCommand), metric{}, body)
}

func (r Run) bounded() Run {
	r.Omitted = map[string]int{}
	lists := map[string]*[]string{
		"searched": &r.Searched, "left_out": &r.LeftOut, "doubts": &r.Doubts, "secrets": &r.Secrets,
		"arguments": &r.Question.Secrets, "files": &r.Question.Files, "exclude": &r.Question.Exclude,
	}
	for name, list := range lists {
		n := howManyFit(*list)
		if n < len(*list) {
			r.Omitted[name] = len(*list) - n
			*list = (*list)[:n]
		}
	}
	if len(r.Tokens) > mostRunTokens {
		r.Omitted["tokens"] = len(r.Tokens) - mostRunTokens
		r.Tokens = r.Tokens[:mostRunTokens]
	}
	return r
}

func howManyFit(texts []string) int {
	size := 0
	for n, text := range texts {
		size += len(text)
		if n == mostTexts || size > mostTextBytes {
			return n
		}
	}
	return len(texts)
}
