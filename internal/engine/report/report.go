// Package report tells of results: one JSON log line with embedded metrics, and one EventBridge event.
package report

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/eventbridge"
	"github.com/aws/aws-sdk-go-v2/service/eventbridge/types"

	"revoker/internal/fault"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/secret"
	"revoker/internal/slice"
)

const (
	batchSize = 10
	// maxTokens keeps an event, and a batch of them, well under EventBridge's 256 KB.
	maxTokens = 50
)

// StackNamespace is what stands before a stack's name in the namespace of its metrics.
const StackNamespace = "revoker/"

// metrics names the metric that counts each topic. Its one dimension is the outcome.
var metrics = map[job.Topic]string{
	job.TopicResult:   "Results",
	job.TopicVerify:   "Results",
	job.TopicRetry:    "Retries",
	job.TopicFinding:  "Findings",
	job.TopicRotation: "Rotations",
	job.TopicRun:      "Runs",
}

// A Reporter logs and publishes. Nothing that fails here may undo or hide a revocation.
type Reporter struct {
	Log       *log.Logger
	Namespace string // of the metrics
	Bus       string // empty to publish nothing
	Client    func() *eventbridge.Client
}

type detail struct {
	job.Report
	Summary       string `json:"summary,omitempty"`
	Stack         string `json:"stack,omitempty"` // lets stacks that share a bus each pick out their own
	TokensOmitted int    `json:"tokens_omitted,omitempty"`
}

func detailOf(report job.Report) detail {
	d := detail{Report: report, TokensOmitted: max(0, len(report.Tokens)-maxTokens)}
	d.Tokens = slice.First(d.Tokens, maxTokens)
	d.Skipped = slice.First(d.Skipped, maxTokens)
	return d
}

// Report logs the results, and then publishes them.
func (r *Reporter) Report(ctx context.Context, reports ...job.Report) {
	for _, report := range reports {
		counted := metric{namespace: r.Namespace, name: metrics[report.Topic], dimensions: []string{"outcome"}}
		r.Log.Print(line(string(report.Topic), counted, detailOf(report)))
	}
	if err := r.Publish(ctx, reports...); err != nil {
		r.Note("A result was logged but not published", "PublishFailures", map[string]string{"message": err.Error()})
	}
}

// Lines returns the results' log lines with no metrics, for the command line:
// its user sees them, and its sweep must not hide a silent schedule.
func Lines(reports []job.Report) []string {
	return slice.Map(reports, func(r job.Report) string { return line(string(r.Topic), metric{}, detailOf(r)) })
}

// Publish puts the results on the bus, if there is one.
func (r *Reporter) Publish(ctx context.Context, reports ...job.Report) error {
	if r.Bus == "" {
		return nil
	}
	var entries []types.PutEventsRequestEntry
	for _, report := range reports {
		d := detailOf(report)
		d.Summary = summary(report)
		if stack, ok := strings.CutPrefix(r.Namespace, StackNamespace); ok {
			d.Stack = stack
		}
		body, _ := json.Marshal(d) // it has no type that can fail
		entries = append(entries, types.PutEventsRequestEntry{
			EventBusName: &r.Bus,
			Source:       aws.String("revoker"),
			DetailType:   aws.String(string(report.Topic)),
			Detail:       aws.String(string(body)),
		})
	}
	batches := slices.Collect(slices.Chunk(entries, batchSize))
	return flow.Try(batches, func(batch []types.PutEventsRequestEntry) error { return r.publish(ctx, batch) })
}

func (r *Reporter) publish(ctx context.Context, entries []types.PutEventsRequestEntry) error {
	// Failed entries are reported inside a success, where the SDK does not retry them.
	for range 2 {
		out, err := r.Client().PutEvents(ctx, &eventbridge.PutEventsInput{Entries: entries})
		if err != nil || out.FailedEntryCount == 0 {
			return fault.AWS("events:PutEvents", err)
		}
		var failed []types.PutEventsRequestEntry
		for i, entry := range entries {
			if i >= len(out.Entries) || out.Entries[i].ErrorCode != nil {
				failed = append(failed, entry)
			}
		}
		entries = failed
	}
	return fmt.Errorf("events:PutEvents failed for %d entries", len(entries))
}

// Note logs what is not a result, and counts it if metricName is not empty.
func (r *Reporter) Note(what, metricName string, fields map[string]string) {
	r.Log.Print(line(what, metric{namespace: r.Namespace, name: metricName}, fields))
}

// A metric is what a log line counts towards. One with no name counts nothing.
type metric struct {
	namespace, name string
	dimensions      []string
}

// line returns the fields of body in CloudWatch's embedded metric format.
func line(what string, counted metric, body any) string {
	type object = map[string]any
	line := object{}
	fields, _ := json.Marshal(body)
	_ = json.Unmarshal(fields, &line)
	line["msg"] = what
	if counted.name != "" {
		line[counted.name] = 1
		dimensions := append([]string{}, counted.dimensions...) // never null
		line["_aws"] = object{"Timestamp": time.Now().UnixMilli(), "CloudWatchMetrics": []object{{
			"Namespace":  counted.namespace,
			"Dimensions": [][]string{dimensions},
			"Metrics":    []object{{"Name": counted.name, "Unit": "Count"}},
		}}}
	}
	text, _ := json.Marshal(line)
	return string(text)
}

// Subject names what a result is about.
func Subject(r job.Report) string {
	switch {
	case r.Alert.Number != 0:
		return fmt.Sprint("alert ", r.Alert.Number, " of ", r.Alert.Repository)
	case r.SecretID != "":
		return r.SecretID
	case r.Account != "":
		return secret.Place{Account: r.Account, Region: r.Region}.String()
	case len(r.Tokens) > 0:
		return "token " + r.Tokens[0].Fingerprint
	}
	return "request " + r.RequestID
}

// summary is the result as one line, which is what the topic for programs sends.
func summary(r job.Report) string {
	outcome := strings.ReplaceAll(string(r.Outcome), "_", " ")
	text := fmt.Sprintf("revoker: %s: %s (sender: %s). %s", Subject(r), outcome, r.Sender, r.Message)
	if r.Actor != "" {
		text += " | Asked by: " + r.Actor
	}
	if r.Reason != "" {
		text += " | Reason given: " + r.Reason
	}
	return strings.Join(strings.Fields(text), " ")
}

const timeToRecord = 30 * time.Second

// A Recorder reports the command line's results: on the bus, and in the stack's log. A failure changes no result.
type Recorder struct {
	Reporter *Reporter
	// WriteLog is nil if there is no stack.
	WriteLog func(ctx context.Context, lines []string) error
	// Warn is told what is not being done to the results, and why.
	Warn func(what string, err error)
}

// Report publishes the results, and writes them to the log. It does so even after Ctrl-C.
func (r Recorder) Report(ctx context.Context, reports ...job.Report) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), timeToRecord)
	defer cancel()
	published := flow.Start(func() error { return r.Reporter.Publish(ctx, reports...) })
	if r.WriteLog != nil {
		r.warn("written to the stack's log", r.WriteLog(ctx, Lines(reports)))
	}
	r.warn("published", published.Wait())
}

func (r Recorder) warn(what string, err error) {
	if err != nil && !errors.Is(err, fault.ErrNoCredentials) { // the result itself says that
		r.Warn(what, err)
	}
}
